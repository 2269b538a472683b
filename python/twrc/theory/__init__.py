"""Beamformers, solvers, bounds and regions. No GNU Radio."""
