"""From the rates of a birth-death chain to its steady state."""
