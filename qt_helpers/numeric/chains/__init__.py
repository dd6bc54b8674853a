"""Markov chains in discrete and continuous time."""
