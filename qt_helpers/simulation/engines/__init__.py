"""The loops that move customers and states through time."""
