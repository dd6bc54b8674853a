"""The numeric route: exact measures in floating point."""
