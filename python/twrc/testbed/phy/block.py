"""The block: payload, with pairs of pilot symbols spread through it.

Each subcarrier is one frame of the link, with its pilots and payload, so the link's estimation and
cancellation apply as they are. The spread pilots also follow each terminal's phase and clock.
"""

from typing import NamedTuple

import numpy as np

from twrc.phy.frames import Frame, assemble, pilot_symbols
from twrc.phy.receivers.cancellation import equaliser
from twrc.phy.receivers.estimation import estimate_hearing
from twrc.testbed.phy.tracking import Tracked, track
from twrc.testbed.phy.waveform import USED, known_cells

_NOISE_NEIGHBOURS = np.ones(5)
_SYMBOLS_HIT = 1.2  # three symbols' power over the median, which chance seldom reaches


class Equalised(NamedTuple):
    """(USED, length) `symbols`, and (USED,) noise `variance` and `echo` power on their scale.

    `gain` (USED,) is the wanted signal's amplitude before that scaling.
    """

    symbols: np.ndarray
    variance: np.ndarray
    echo: np.ndarray
    gain: np.ndarray

    def cell_variance(self) -> np.ndarray:
        """(USED, length), raised in the symbols that a burst of interference has hit."""
        share = 1 / (1 + self.variance)
        powers = share @ abs(self.symbols) ** 2 / USED
        usual = np.median(powers)
        around = np.convolve(powers - usual, np.ones(3) / 3, "same")
        excess = np.maximum(powers - usual, 0) * (around > (_SYMBOLS_HIT - 1) * usual)
        return np.asarray(self.variance[:, None] + excess * USED / share.sum())


class Block:
    """A layout of so many `symbols`, with `pairs` of pilots among them and `cells` of payload."""

    def __init__(self, symbols: int, pairs: int, cells: int | None = None) -> None:
        self.symbols, self.frame = symbols, Frame(symbols - 2 * pairs, 2 * pairs)
        self.cells = cells or USED * self.frame.length
        pilots = (np.linspace(0, symbols - 2, pairs).round().astype(int)[:, None] + [0, 1]).ravel()
        # When each sample of a subcarrier's frame is sent.
        self._times = np.r_[pilots, np.setdiff1d(np.arange(symbols), pilots)]
        self._order, self._pair_times = np.argsort(self._times), pilots[::2] + 0.5

    def to_frames(self, symbols: np.ndarray, terminal: int) -> np.ndarray:
        """(cells,) symbols to a (USED, symbols) frame for each subcarrier."""
        spare = known_cells(f"spare {terminal}")[: USED * self.frame.length - self.cells]
        return assemble(self.frame, np.r_[symbols, spare].reshape(-1, USED).T, terminal)

    def payload_of(self, cells: np.ndarray) -> np.ndarray:
        """(USED, length) values to (cells,), in the order that `to_frames` took them."""
        return cells.T.ravel()[: self.cells]

    def frames_to_cells(self, frames: np.ndarray) -> np.ndarray:
        """To (symbols, USED) in the order of time. Fixed phases keep the pilots' peaks low."""
        return np.asarray(frames.T[self._order] * known_cells("block"))

    def cells_to_frames(self, cells: np.ndarray) -> np.ndarray:
        """The inverse, for (..., symbols, USED)."""
        in_order = cells[..., self._times, :] * known_cells("block").conj()
        return np.asarray(in_order.swapaxes(-1, -2))

    def track(self, frames: np.ndarray) -> Tracked:
        """From the pilots of (..., USED, symbols) frames."""
        count = self.frame.pilots
        head = frames[..., :count].reshape(-1, USED, count // 2, 2).transpose(0, 2, 1, 3)
        pairs = head @ (pilot_symbols(count).reshape(2, -1, 2).transpose(1, 2, 0).conj() / 2)
        found = track(pairs.transpose(3, 1, 0, 2), self._pair_times, self._times)
        return found._replace(gains=found.gains.reshape(2, *frames.shape[:-1]))

    def drift(self, turns: np.ndarray) -> np.ndarray:
        """(2,) radians a symbol."""
        middle = turns[:, USED // 2, self._order]
        return np.asarray(np.angle(middle[:, 1:] * middle[:, :-1].conj()).mean(axis=1))

    def equalise(self, frames: np.ndarray, own: np.ndarray, terminal: int) -> Equalised:
        """The other's symbols, from the frames heard and the terminal's `own`, or zeros."""
        mine, other, count = terminal - 1, 2 - terminal, self.frame.pilots
        gains, turns, _, hit, _ = self.track(frames)
        # Hold the other's phase still, and then bring the echo's to rest as well.
        wander = turns[mine] * turns[other].conj() - 1
        still = frames * turns[other].conj() - gains[mine][:, None] * own * wander
        still[:, hit] = gains.T @ pilot_symbols(count)[:, hit]
        still = np.ascontiguousarray(still, np.complex64)
        hearing = estimate_hearing(self.frame, terminal, still, own)
        near = [np.convolve(x, _NOISE_NEIGHBOURS, "same") for x in (hearing.noise, np.ones(USED))]
        noise = near[0] / near[1] * (count - 2) / (count - 2 - len(hit))
        weights, variance = equaliser(hearing._replace(noise=noise), cancel=True)
        heard_weight, own_weight = weights[:, 0].T[..., None]
        symbols = (heard_weight * still + own_weight * own)[:, self.frame.pilots :]
        echo = abs(own_weight[:, 0]) ** 2 * hearing.own_power
        return Equalised(np.ascontiguousarray(symbols), variance, echo, abs(hearing.gain))


# A beacon names a block by its place here. A fixed modulation always has the first.
BLOCKS = (Block(32, 6, 1024), Block(64, 7), Block(128, 9))
SHORTEST = BLOCKS[0]
