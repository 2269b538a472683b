"""Simulations, sweeps, figures and plots."""
