"""What a relay can decode of one word or of two at once, with Gaussian symbols and ideal codes.

A word spans the band, so each result is (F, 1): bits a symbol, as a mean over the subcarriers.
"""

from collections.abc import Sequence

import numpy as np

from twrc.model.rates import BITS_PER_NAT, rate
from twrc.model.small_algebra import adjoint, diagonal, product
from twrc.system.signals import Signal, band_mean
from twrc.system.sources import Kind, Source

_LOG_SCALES, _HALVINGS = (-30.0, 30.0), 50  # of the search for a decoder's best scale


class MatchedFilters:
    """For the W `words` in an `actual` signal, from the one that the relay `expects`.

    With the expected gains H and noise covariance C, `filters` is (F, N, W, antennas), `H^H C^-1`,
    and `snrs` is (F, N, W, W), `H^H C^-1 H`. Their outputs hold all that tells of the words.
    """

    def __init__(self, actual: Signal, expects: Signal, words: Sequence[Source]) -> None:
        self.actual, self.expects, self.words = actual, expects, words
        gains = expects.gain_of(words)
        self.filters = adjoint(expects.without(words).solve(gains))
        self.snrs = product(self.filters, gains)

    def information(self, wanted: list[int]) -> np.ndarray:
        """Of the words in these places together, for a decoder that knows the other."""
        if self.actual is not self.expects:
            return self._generalised_information(wanted)
        if len(wanted) == 1:
            return band_mean(rate(self.snrs[..., wanted[0], wanted[0]].real))
        first, second = self.snrs[..., 0, 0].real, self.snrs[..., 1, 1].real
        determinant = np.maximum(first * second - abs(self.snrs[..., 0, 1]) ** 2, 0)
        return band_mean(rate(first + second + determinant))

    def _generalised_information(self, wanted: list[int]) -> np.ndarray:
        """The GMI of a nearest-neighbour decoder, which never exceeds the actual capacity.

        Behind its filters it expects the gains B, and gets the gains T and the covariance C. For
        any scale s of its metric it reaches, in nats,
        `log det(I + s B) + s (2 Re tr T - tr B) - s^2 tr((I + s B)^-1 C)`.
        """
        is_wanted = np.isin(range(len(self.words)), wanted)
        output = self.actual.through(self.filters[:, :, is_wanted])
        expected, received = self.snrs[:, :, is_wanted], output.gain_of(self.words)
        left = np.where(is_wanted, received, received - expected)  # once the other is subtracted
        covariance = left @ adjoint(left) + output.without(self.words).covariance()

        gains, modes = np.linalg.eigh(expected[..., is_wanted])
        gains, powers = np.maximum(gains, 0), diagonal(adjoint(modes) @ covariance @ modes)
        linear = 2 * diagonal(received[..., is_wanted]).sum(axis=-1) - gains.sum(axis=-1)
        # That is concave in s, which is one for the whole word.
        low, high = (np.full((len(powers), 1), end) for end in _LOG_SCALES)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            scale = np.exp(middle)[..., None]
            growth = 1 + scale * gains
            slopes = gains / growth - scale * powers * (1 + growth) / growth**2
            is_rising = band_mean(slopes.sum(axis=-1) + linear) > 0
            low, high = np.where(is_rising, middle, low), np.where(is_rising, high, middle)
        nats = np.sum(np.log(growth) - scale**2 * powers / growth, axis=-1) + scale[..., 0] * linear
        return np.asarray(np.maximum(band_mean(nats), 0) * BITS_PER_NAT)


def multiple_access(heard: MatchedFilters, onward: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The fairest pair of rates in the multiple-access region, within what can go `onward`."""
    most = [np.minimum(heard.information([place]), onward[place]) for place in range(2)]
    together = heard.information([0, 1])
    return [
        np.minimum(own, np.maximum(together / 2, together - other))
        for own, other in zip(most, most[::-1], strict=True)
    ]


def _fairest_combiner(snrs: np.ndarray) -> np.ndarray:
    """(F, N, 1, 2) weights on two matched filters, for the best SNR of the weaker word."""
    first, second, overlap = snrs[..., 0, 0].real, snrs[..., 1, 1].real, snrs[..., 0, 1]
    # These equalise the two gains. Where one would be negative, the weaker word's own filter
    # already gives the other more. A silent sender has no say.
    of_first = np.where(first > 0, np.maximum(second - abs(overlap), 0), 0)
    of_second = np.where(second > 0, np.maximum(first - abs(overlap), 0), 0)
    is_undecided = of_first + of_second == 0
    of_first = np.where(is_undecided, first, of_first)
    of_second = np.where(is_undecided & (first == 0), second, of_second)
    weights = np.stack([of_first, of_second * np.exp(1j * np.angle(overlap))], axis=-1)
    return np.asarray(weights / np.maximum(of_first + of_second, 1e-300)[..., None])[..., None, :]


def lattices(heard: MatchedFilters, onward: Sequence[np.ndarray]) -> list[np.ndarray]:
    """With nested lattices (Nam, Chung and Lee), whose sum the relay decodes from one beam.

    A word's rate is `log2(its power / the mean squared error of the estimated sum)`. The relay
    wants the sum with the gains that it expects, and may only scale what it receives.
    """
    words = heard.words
    senders_distortion = [Source(Kind.DISTORTION, x.slot, x.node) for x in words]
    undistorted = heard.expects.without(senders_distortion)  # no beam could null it
    matched = MatchedFilters(undistorted, undistorted, words)
    combiner = _fairest_combiner(matched.snrs)
    output = heard.actual.through(product(combiner, matched.filters))
    expected, actual = product(combiner, matched.snrs)[..., 0, :], output.gain_of(words)[..., 0, :]
    noise = output.without(words).powers()[..., 0]

    overlap = np.maximum(np.sum(actual.conj() * expected, axis=-1).real, 0)
    scale = overlap / np.maximum(output.powers()[..., 0], 1e-300)
    error = np.sum(abs(scale[..., None] * actual - expected) ** 2, axis=-1) + scale**2 * noise
    ratios = abs(expected) ** 2 / np.maximum(error, 1e-300)[..., None]
    bits = band_mean(np.log2(np.maximum(ratios, 1)))
    return [np.minimum(bits[..., place], onward[place]) for place in range(2)]


COLLISION_RULES = {"df": multiple_access, "pnc": lattices}
