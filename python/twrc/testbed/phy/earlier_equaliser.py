"""The equaliser of waveforms 1 and 2, rounding and all.

What an adaptive terminal sent depends on which words it decoded, and at the LDPC code's threshold
the last bit of an LLR decides that. A replay that decided otherwise would cancel the wrong echo.
"""

import numpy as np

from twrc.phy.frames import Frame, pilot_symbols
from twrc.phy.pair_estimation import estimate_at_terminal
from twrc.phy.receivers.cancellation import equaliser
from twrc.testbed.phy.equaliser import SYMBOLS_HIT, Equalised
from twrc.testbed.phy.tracking import Tracked
from twrc.testbed.phy.waveform import USED

_NOISE_NEIGHBOURS = np.ones(5)


def _cell_variance(symbols: np.ndarray, variance: np.ndarray) -> np.ndarray:
    share = 1 / (1 + variance)
    powers = share @ abs(symbols) ** 2 / USED
    usual = np.median(powers)
    around = np.convolve(powers - usual, np.ones(3) / 3, "same")
    excess = np.maximum(powers - usual, 0) * (around > (SYMBOLS_HIT - 1) * usual)
    return np.asarray(variance[:, None] + excess * USED / share.sum())


def equalised(
    frames: np.ndarray, own: np.ndarray, found: Tracked, terminal: int, frame: Frame
) -> Equalised:
    mine, other, count = terminal - 1, 2 - terminal, frame.pilots
    gains, turns, hit = found.gains, found.turns, found.hit
    wander = turns[mine] * turns[other].conj() - 1
    still = frames * turns[other].conj() - gains[mine][:, None] * own * wander
    still[:, hit] = gains.T @ pilot_symbols(count)[:, hit]
    still = np.ascontiguousarray(still, np.complex64)
    hearing = estimate_at_terminal(frame, terminal, still, own)
    near = [np.convolve(x, _NOISE_NEIGHBOURS, "same") for x in (hearing.noise, np.ones(USED))]
    noise = near[0] / near[1] * (count - 2) / (count - 2 - len(hit))
    weights, variance = equaliser(hearing._replace(noise=noise), cancel=True)
    heard_weight, own_weight = weights[:, 0].T[..., None]
    with_echo = (heard_weight * still)[:, count:]
    symbols = with_echo + (own_weight * own)[:, count:]
    echo, cells = abs(own_weight[:, 0]) ** 2 * hearing.own_power, _cell_variance(symbols, variance)
    return Equalised(symbols, variance, echo, abs(hearing.gain), cells, with_echo)
