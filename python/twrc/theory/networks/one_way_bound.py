"""An upper bound for any network, after the paper's (26) to (33).

Give each direction a relay matrix of its own, and count only the signals in the relay's power. Each
is then a one-way link, at its best on the two hops' eigenmodes, strongest with strongest. A mode
with the hop SNRs a and b has the SNR `ab / (a + b)`, which is concave. So for any Lagrange
multipliers on the powers, the dual function bounds the weighted sum:

    sum(multipliers) + the sum over modes of  max over snr of  weight log(1 + snr) - cost snr

A hop whose SNR is g at full power has `root cost = sqrt(multiplier / g)`, and the two hops' roots
add up to that of the mode's cost. The maximum is water-filling: `snr = weight / cost - 1`, or 0.
The dual's derivative in a multiplier is 1 less the share of that power which is in use, so each
multiplier is moved by a power of that share. A smallest rate lies under any weighted mean of rates.
"""

import numpy as np

from twrc.model.paper import NATS_PER_ANC_BIT
from twrc.theory.task import Task

_STEPS = 150


def one_way_bound(task: Task) -> np.ndarray:
    """(F,) bits, which `task.objective` cannot exceed."""
    task = task.served()
    partners = np.arange(task.sources.shape[1]) ^ 1
    up_modes, down_modes = (
        np.linalg.svd(x, compute_uv=False)[..., : task.streams] for x in task.links
    )
    # The roots of what a unit of SNR takes of each power, towards each terminal.
    up = 1 / np.maximum(up_modes * np.sqrt(task.sources[..., None]), 1e-100)[:, partners]
    down = 1 / np.maximum(down_modes * np.sqrt(task.relay[:, None, None]), 1e-100)
    typical = np.minimum(1, 1 / (up + down).min(axis=(1, 2)) ** 2)
    multipliers = typical[:, None] * np.full(len(partners) + 1, 0.1)  # the relay's is the last
    step_sizes = np.full_like(multipliers, 0.5)
    moves = np.zeros_like(multipliers)
    bound = np.full(len(up), np.inf)
    profile = np.where(task.profile.any(axis=1)[:, None], task.profile, 1)
    weights = profile / profile.max(axis=1, keepdims=True)
    for step in range(_STEPS):
        roots = np.sqrt(multipliers)
        by_source = up * roots[:, :-1, None]
        by_relay = down * roots[:, -1:, None]
        root_cost = by_source + by_relay
        snr = np.maximum(weights[..., None] / root_cost**2 - 1, 0)
        rates = np.log1p(snr).sum(axis=2)
        dual = (weights * rates).sum(axis=1) - (snr * root_cost**2).sum(axis=(1, 2))
        dual += multipliers.sum(axis=1)
        bound = np.minimum(bound, dual if task.for_sum else dual / (weights * profile).sum(axis=1))
        of_sources = (snr * root_cost * by_source).sum(axis=2)
        of_relay = (snr * root_cost * by_relay).sum(axis=(1, 2))
        shares_in_use = np.column_stack([of_sources, of_relay]) / multipliers
        move = np.log(np.clip(shares_in_use, 0.3, 3))
        step_sizes = np.minimum(step_sizes * np.where(move * moves < 0, 0.6, 1.1), 1)
        moves = move
        multipliers = np.maximum(multipliers * np.exp(step_sizes * move), 1e-30)
        if not task.for_sum:  # the weight moves to those that are behind
            fair = bound[:, None] * profile
            weights = weights * np.exp(np.clip(fair - rates, -1, 1) * 0.2 * (1 - step / _STEPS))
            weights /= weights.max(axis=1, keepdims=True)
    return np.asarray(bound / NATS_PER_ANC_BIT)
