"""The channels between the terminals and the relay."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.presentation.tables import Shown, Table, spread_table

MAX_ANTENNAS = 256
MAX_COEFFICIENTS = 2**27  # 2 GiB of complex128, in a batch of channels or of relay matrices
GAIN_RANGE = (1e-60, 1e60)  # of a vector's squared norm
NULL = 1e-29  # the gain where nothing passes, since a Channel has no vector of zeros


def squared_norm(vectors: np.ndarray) -> Any:
    """(..., M) complex to (...) real."""
    parts = np.ascontiguousarray(vectors, dtype=np.complex128).view(float)
    return np.einsum("...m,...m->...", parts, parts)


def _vectors(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> np.ndarray:
    if isinstance(value, np.ndarray) and value.size > MAX_COEFFICIENTS:
        raise InputError(f"{name} has over {MAX_COEFFICIENTS:,} entries: split the batch")
    vectors = np.atleast_1d(checks.complexes(name, value))
    if shape is not None and vectors.shape != shape:
        raise InputError(
            f"h1 has shape {shape} but {name} has {vectors.shape}: "
            "give each one entry for every relay antenna"
        )
    if vectors.size == 0 or vectors.shape[-1] > MAX_ANTENNAS:
        raise InputError(
            f"{name} has shape {vectors.shape}: give at least one channel, "
            f"with 1 to {MAX_ANTENNAS} antennas on the last axis"
        )
    gain = squared_norm(vectors)
    wrong = (gain < GAIN_RANGE[0]) | (gain > GAIN_RANGE[1])
    if wrong.any():
        index = tuple(int(i) for i in np.argwhere(wrong)[0])
        where = f"{name}{list(index)}" if index else name
        if not vectors[index].any():
            raise InputError(
                f"{where} is zero on every antenna, so nothing passes. "
                "For a silent source, keep its channel and set its power to 0."
            )
        raise InputError(f"the norm of {where} is outside 1e-30 to 1e30: rescale the channel")
    vectors.flags.writeable = False
    return vectors


class Channel(Shown):
    """Flat channels of S1 and S2, each of shape (M,), or (..., M) for a batch.

    The relay receives `h1 x1 + h2 x2`, and terminal i receives `d_i^T x_R`. The downlink
    (d1, d2) equals the uplink unless it is given.

    >>> Channel([1, 0], [1, 1j]).rho
    0.5
    """

    _estimate: Channel | None = None

    def __init__(
        self, h1: ArrayLike, h2: ArrayLike, downlink: tuple[ArrayLike, ArrayLike] | None = None
    ) -> None:
        first = _vectors("h1", h1)
        self._uplink = self._downlink = (first, _vectors("h2", h2, first.shape))
        if downlink is not None:
            try:
                d1, d2 = downlink
            except (TypeError, ValueError):
                raise InputError("downlink must be a pair of vectors, (d1, d2)") from None
            self._downlink = (_vectors("d1", d1, first.shape), _vectors("d2", d2, first.shape))

    @classmethod
    def correlated(
        cls, antennas: int = 4, rho: float | None = None, seed: int = 1, draws: int | None = None
    ) -> Channel:
        """Random unit-norm channels with `|h1^H h2|^2 = rho` exactly; `draws` makes a batch.

        `rho` defaults to 0.5, or to 1 for one antenna, where no other value is possible.
        """
        antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        rho = checks.number("rho", default_rho(antennas) if rho is None else rho, 0, 1)
        if antennas == 1 and rho != 1:
            raise InputError("with one antenna the channels are parallel: leave rho out, or use 1")
        limit = MAX_COEFFICIENTS // (4 * antennas)
        batch = () if draws is None else (checks.integer("draws", draws, 1, limit),)
        normal = np.random.default_rng(checks.seed(seed)).standard_normal((*batch, 2, 2 * antennas))
        h1, other = np.moveaxis(normal.view(complex), -2, 0)
        h1 = h1 / np.linalg.norm(h1, axis=-1, keepdims=True)
        if antennas == 1:
            return cls(h1, h1)
        other = other - h1 * np.sum(h1.conj() * other, axis=-1, keepdims=True)
        other /= np.linalg.norm(other, axis=-1, keepdims=True)
        return cls(h1, np.sqrt(rho) * h1 + np.sqrt(1 - rho) * other)

    @property
    def h1(self) -> np.ndarray:
        return self._uplink[0]

    @property
    def h2(self) -> np.ndarray:
        return self._uplink[1]

    @property
    def downlink(self) -> tuple[np.ndarray, np.ndarray]:
        return self._downlink

    @property
    def reciprocal(self) -> bool:
        return self._downlink is self._uplink or all(
            map(np.array_equal, self._uplink, self._downlink)
        )

    @property
    def antennas(self) -> int:
        return int(self.h1.shape[-1])

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch's shape: () for one channel."""
        return self.h1.shape[:-1]

    @property
    def rho(self) -> Any:
        """The uplink's correlation, `|h1^H h2|^2 / (|h1|^2 |h2|^2)`."""
        overlap = np.sum(self.h1.conj() * self.h2, axis=-1)
        rho = np.minimum(abs(overlap) ** 2 / squared_norm(self.h1) / squared_norm(self.h2), 1)
        return rho if self.shape else float(rho)

    def map(self, change: Any) -> Channel:
        """The channel whose vectors are `change(vectors)`, in both directions."""
        d1, d2 = self._downlink
        downlink = None if self._downlink is self._uplink else (change(d1), change(d2))
        changed = Channel(change(self.h1), change(self.h2), downlink)
        return with_estimate(changed, self._estimate and self._estimate.map(change))

    def __getitem__(self, index: Any) -> Channel:
        """Index the batch, never the antennas."""
        return self.map(lambda vectors: vectors[(*np.index_exp[index], slice(None))])

    def __reduce__(self) -> tuple[Any, ...]:
        return Channel, (self.h1, self.h2, None if self.reciprocal else self._downlink)

    def __str__(self) -> str:
        """Short enough for Companion's canvas."""
        what = (
            f"{self.h1.size // self.antennas:,} channels" if self.shape else f"rho {self.rho:.2g}"
        )
        return f"M = {self.antennas}, {what}"

    def _tables(self) -> list[Table]:
        vectors = {"h1": self.h1, "h2": self.h2}
        vectors |= {} if self.reciprocal else {"d1": self.downlink[0], "d2": self.downlink[1]}
        values = {f"|{name}|^2": squared_norm(x) for name, x in vectors.items()} | {"rho": self.rho}
        title = f"Channel, M = {self.antennas}" + f", batch {self.shape}" * bool(self.shape)
        rows = [
            [str(m), *(f"{x[m]:.4g}" for x in vectors.values())]
            for m in range(self.antennas * (not self.shape))
        ]
        entries = [Table([], [["antenna", *vectors], *rows])] * (0 < len(rows) <= 16)
        return [spread_table(title + ", reciprocal" * self.reciprocal, values), *entries]

    def __repr__(self) -> str:
        return f"<Channel antennas={self.antennas} shape={self.shape} reciprocal={self.reciprocal}>"


def vectors_of(channel: Channel) -> list[np.ndarray]:
    """h1 and h2, and d1 and d2 if they were given."""
    has_downlink = channel.downlink[0] is not channel.h1
    return [channel.h1, channel.h2, *(channel.downlink if has_downlink else ())]


def is_null(vectors: np.ndarray) -> np.ndarray:
    """(..., 1): whether nothing passes through each of (..., M) vectors."""
    return np.asarray(squared_norm(vectors) < 2 * MAX_ANTENNAS * NULL**2)[..., None]


def with_nulls(vectors: list[np.ndarray]) -> Channel:
    """The inverse of `vectors_of`, for paths or subcarriers, of which some may carry nothing."""
    h1, h2, *downlink = (np.where(x, NULL, h) if (x := is_null(h)).any() else h for h in vectors)
    return Channel(h1, h2, (downlink[0], downlink[1]) if downlink else None)


def with_estimate(channel: Channel, estimate: Channel | None) -> Channel:
    """A new channel, which the nodes take to be `estimate`."""
    channel._estimate = estimate
    return channel


def estimate_of(channel: Channel) -> Channel:
    return channel._estimate or channel


def joined(channels: list[Channel], join: Any) -> Channel:
    """The channel whose vectors are `join` of a list of theirs."""
    h1, h2 = join([each.h1 for each in channels]), join([each.h2 for each in channels])
    downlink = None
    if any(each.downlink[0] is not each.h1 for each in channels):
        downlink = join([x.downlink[0] for x in channels]), join([x.downlink[1] for x in channels])
    estimate = channels[0]._estimate and joined(list(map(estimate_of, channels)), join)
    return with_estimate(Channel(h1, h2, downlink), estimate)


def default_rho(antennas: int) -> float:
    return 1.0 if antennas == 1 else 0.5


def as_channel(value: Any) -> Channel:
    if not isinstance(value, Channel):
        raise InputError(f"channel must be a twrc.Channel(h1, h2), not a {type(value).__name__}")
    return value


def one_channel(value: Any, purpose: str) -> Channel:
    """`value`, which for `purpose` may not be a batch."""
    channel = as_channel(value)
    if channel.h1.size != channel.antennas:
        raise InputError(f"{purpose} takes one channel, not a batch of {channel.shape}: pick one")
    return channel.map(np.ravel) if channel.shape else channel
