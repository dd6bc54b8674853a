"""Figures, diagrams and the explorer widget."""
