"""One antenna's receiver: cancel the self-interference, then scale the symbols to unit energy."""

from typing import NamedTuple

import numpy as np

from twrc.phy.channels.matrix_streams import as_weights

# A wanted signal this far below the noise is absent, and dividing by its gain would overflow.
_NO_SIGNAL = 1e-24


class ScalarView(NamedTuple):
    """One antenna receives `echo x_own + gain s + noise`: self-interference, and symbols s of unit
    energy.

    Each entry is (F,), one value a frame. `noise` is a variance, and `own_power` is x_own's.
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    own_power: np.ndarray


def equaliser(view: ScalarView, cancel: bool) -> tuple[np.ndarray, np.ndarray]:
    """(F, 1, 2) weights on (received, own), and the (F,) noise variance that they leave."""
    echo, noise = view.echo, view.noise
    if not cancel:
        echo, noise = np.zeros_like(echo), noise + abs(echo) ** 2 * view.own_power
    noise = np.maximum(noise, 1e-30)
    floor = np.sqrt(_NO_SIGNAL * noise)
    gain = np.where(abs(view.gain) > floor, view.gain, floor)
    weights = np.empty((len(gain), 1, 2), complex)
    weights[:, 0, 0], weights[:, 0, 1] = 1 / gain, -echo / gain
    return as_weights(weights), noise / abs(gain) ** 2
