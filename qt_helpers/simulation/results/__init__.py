"""What a run measured, under the same names as the numeric models use."""
