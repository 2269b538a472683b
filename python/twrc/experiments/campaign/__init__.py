"""Sweeps: the grid, one point, where points run, and the results."""
