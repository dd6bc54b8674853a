"""What each model is, checked but not solved. This is all that the simulator reads of a model."""
