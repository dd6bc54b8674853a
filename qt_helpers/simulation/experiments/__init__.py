"""For each kind of model: size the run, draw its random input and hand that to an engine."""
