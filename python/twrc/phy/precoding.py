"""From the terminals' streams to their antennas, in the order of a block's ports."""

import numpy as np

from twrc.model.network import by_port


def port_weights(precoders: np.ndarray) -> np.ndarray:
    """(F, U N, U S), with a block on the diagonal for each of (F, U, N, S) precoders."""
    count, terminals, own, streams = precoders.shape
    weights = np.zeros((count, terminals, own, terminals, streams), complex)
    for place, u in enumerate(by_port([[u] for u in range(terminals)])):
        weights[:, place, :, place] = precoders[:, u]
    return weights.reshape(count, terminals * own, -1)
