"""Beamformers, solvers, bounds and regions. No GNU Radio.

Start at `twrc.model.paper`, which has the paper's SINR, relay power and optimisation problems.
Numbers in brackets, such as (15), are the paper's equations'.
"""
