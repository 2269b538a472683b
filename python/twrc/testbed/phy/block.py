"""The block: one packet, with pairs of pilot symbols spread through it.

Each subcarrier is one frame of the link, with its pilots and payload, so the link's estimation and
cancellation apply as they are. The spread pilots also follow each terminal's phase.
"""

from typing import NamedTuple

import numpy as np

from twrc.phy.frames import Frame, assemble, pilot_symbols
from twrc.phy.receivers.cancellation import equaliser
from twrc.phy.receivers.estimation import estimate_hearing
from twrc.testbed.phy.waveform import USED, known_cells

PAYLOAD_CELLS = 1024
SUBCARRIER_FRAME = _FRAME = Frame(length=20, pilots=12)
BLOCK_SYMBOLS = _FRAME.period
_IS_PILOT = np.arange(BLOCK_SYMBOLS) % 6 < 2
# When each sample of a subcarrier's frame is sent.
_TIMES = np.r_[np.flatnonzero(_IS_PILOT), np.flatnonzero(~_IS_PILOT)]
_PAIR_TIMES = _TIMES[: _FRAME.pilots].reshape(-1, 2).mean(axis=1)
_NOISE_NEIGHBOURS = np.ones(5)


class Equalised(NamedTuple):
    """(USED, 20) `symbols`, and (USED,) noise `variance` and `echo` power on their scale.

    `gain` (USED,) is the wanted signal's amplitude before that scaling.
    """

    symbols: np.ndarray
    variance: np.ndarray
    echo: np.ndarray
    gain: np.ndarray


def to_frames(symbols: np.ndarray, terminal: int) -> np.ndarray:
    """(PAYLOAD_CELLS,) symbols to a (USED, 32) frame for each subcarrier."""
    spare = known_cells(f"spare {terminal}")[: USED * _FRAME.length - PAYLOAD_CELLS]
    return assemble(_FRAME, np.r_[symbols, spare].reshape(-1, USED).T, terminal)


def payload_of(cells: np.ndarray) -> np.ndarray:
    """(USED, 20) values to (PAYLOAD_CELLS,), in the order that `to_frames` took them."""
    return cells.T.ravel()[:PAYLOAD_CELLS]


def frames_to_cells(frames: np.ndarray) -> np.ndarray:
    """(USED, 32) to (32, USED) in the order of time. Fixed phases keep the pilots' peaks low."""
    return np.asarray(frames.T[np.argsort(_TIMES)] * known_cells("block"))


def cells_to_frames(cells: np.ndarray) -> np.ndarray:
    """The inverse, for (..., 32, USED)."""
    return np.asarray((cells[..., _TIMES, :] * known_cells("block").conj()).swapaxes(-1, -2))


def track(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each terminal's (2, ..., USED) gain, and the (2, 32) turn of its phase through the frame."""
    pilots = pilot_symbols(_FRAME.pilots).reshape(2, -1, 2)
    head = frames[..., : _FRAME.pilots].reshape(-1, len(_PAIR_TIMES), 2)
    pairs = np.einsum("npt,ipt->ipn", head, pilots.conj()) / 2
    steps = np.angle(np.sum(pairs[:, 1:] * pairs[:, :-1].conj(), axis=-1))
    phases = np.c_[np.zeros(2), np.cumsum(steps, axis=1)]
    # The steps' errors add up, so each pair is measured again against the mean of all.
    rough = np.mean(pairs * np.exp(-1j * phases)[..., None], axis=1, keepdims=True)
    phases += np.angle(np.sum(pairs * rough.conj(), axis=-1) * np.exp(-1j * phases))
    gains = np.mean(pairs * np.exp(-1j * phases)[..., None], axis=1)
    turns = np.exp(1j * np.array([np.interp(_TIMES, _PAIR_TIMES, each) for each in phases]))
    return gains.reshape(2, *frames.shape[:-1]), turns


def pilot_noise(frames: np.ndarray, gains: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(...) noise variances: what `track` leaves unexplained in (..., USED, 32) frames' pilots."""
    sent = pilot_symbols(_FRAME.pilots) * turns[:, : _FRAME.pilots]
    residue = frames[..., : _FRAME.pilots] - np.einsum("i...,it->...t", gains, sent)
    return np.asarray(np.sum(abs(residue) ** 2, axis=-1).mean(axis=-1) / (_FRAME.pilots - 2))


def drift(turns: np.ndarray) -> np.ndarray:
    """(2,) radians a symbol."""
    order = np.argsort(_TIMES)
    return np.asarray(np.angle(turns[:, order[1:]] * turns[:, order[:-1]].conj()).mean(axis=1))


def equalise(frames: np.ndarray, own: np.ndarray, terminal: int) -> Equalised:
    """The other's symbols, from the (USED, 32) frames heard and the terminal's `own`, or zeros."""
    mine, other = terminal - 1, 2 - terminal
    gains, turns = track(frames)
    # Hold the other's phase still, and then bring the echo's to rest as well.
    wander = turns[mine] * turns[other].conj() - 1
    still = frames * turns[other].conj() - gains[mine][:, None] * own * wander
    still = np.ascontiguousarray(still, np.complex64)
    hearing = estimate_hearing(_FRAME, terminal, still, own)
    near = [np.convolve(x, _NOISE_NEIGHBOURS, "same") for x in (hearing.noise, np.ones(USED))]
    weights, variance = equaliser(hearing._replace(noise=near[0] / near[1]), cancel=True)
    heard_weight, own_weight = weights[:, 0].T[..., None]
    symbols = (heard_weight * still + own_weight * own)[:, _FRAME.pilots :]
    echo = abs(own_weight[:, 0]) ** 2 * hearing.own_power
    return Equalised(np.ascontiguousarray(symbols), variance, echo, abs(hearing.gain))
