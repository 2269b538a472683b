"""What the uplink carries to a relay that decodes, with Gaussian symbols and ideal codes.

Rates are bits a slot. A codeword spans the band, so each subcarrier's row has the band's mean.
Those for both directions are (2, F): towards S1, and then towards S2.
"""

import numpy as np

from twrc.model.band import band_means
from twrc.model.channel import squared_norm
from twrc.model.small_algebra import adjoint, diagonal
from twrc.theory.regions import capacity

_LOG_SCALES, _HALVINGS = (-30.0, 30.0), 50  # of the search for a decoder's best scale


class Arrival:
    """S1's and S2's (2, F, M) `signatures`, over white noise of unit variance. Each sender adds
    the share `distortion` of its power as noise."""

    def __init__(self, signatures: np.ndarray, distortion: float, subcarriers: int) -> None:
        self.signatures, self.distortion, self.subcarriers = signatures, distortion, subcarriers

    def over_the_band(self, values: np.ndarray) -> np.ndarray:
        return band_means(values, self.subcarriers, -1)

    def sinrs_alone(self) -> np.ndarray:
        """(2, F), for each sender in a slot of its own, by the `signatures`."""
        snrs = squared_norm(self.signatures)[::-1]
        return np.asarray(snrs / (1 + self.distortion * snrs))

    def bits_alone(self) -> np.ndarray:
        return self.over_the_band(capacity(self.sinrs_alone()))

    def bits_in_collision(self, senders: list[int]) -> np.ndarray:
        """(F,): of these senders together, to one who knows the other's symbols. S1 is 0."""
        first, second = self.signatures
        g1, g2 = squared_norm(self.signatures)
        apart = np.maximum(g1 * g2 - abs(np.sum(first.conj() * second, axis=-1)) ** 2, 0)

        def log_determinant(p1: float, p2: float) -> np.ndarray:
            return np.asarray(capacity(p1 * g1 + p2 * g2 + p1 * p2 * apart))

        powers = [self.distortion + (1 if sender in senders else 0) for sender in (0, 1)]
        noise = log_determinant(self.distortion, self.distortion)
        return self.over_the_band(log_determinant(*powers) - noise)

    def _lattice_noise(self, beam: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """(F,): the error of the best estimate of the lattices' sum, from their (2, F) gains."""
        total = np.sum(abs(gains) ** 2, axis=0)
        noise = 1 + self.distortion * total
        return np.asarray(total * noise / (total + noise))

    def bits_of_lattices(self, beam: np.ndarray) -> np.ndarray:
        """Where the relay decodes the sum of two nested lattices, received on an (F, M) beam."""
        gains = np.sum(self.signatures * beam, axis=-1)
        ratios = abs(gains[::-1]) ** 2 / np.maximum(self._lattice_noise(beam, gains), 1e-300)
        return self.over_the_band(np.log2(np.maximum(ratios, 1)))


class MismatchedArrival(Arrival):
    """The relay decodes with the `estimate`, while the samples have the (2, F, M) `actual`
    signatures, and the (2, F, M) variances of `noise` in each sender's slot.

    Its rates are the generalised mutual information (GMI) of a nearest-neighbour decoder, which
    never exceeds the capacity of the actual channel.
    """

    def __init__(self, estimate: Arrival, actual: np.ndarray, noise: np.ndarray) -> None:
        super().__init__(estimate.signatures, estimate.distortion, estimate.subcarriers)
        self._actual, self._noise = actual, noise

    def bits_alone(self) -> np.ndarray:
        return np.array([self._information([sender], [sender]) for sender in (1, 0)])

    def bits_in_collision(self, senders: list[int]) -> np.ndarray:
        return self._information(senders, [0, 1])

    def _information(self, wanted: list[int], sending: list[int]) -> np.ndarray:
        """(F,) of the `wanted` senders, once the others that are `sending` are subtracted.

        Behind the matched filters the decoder expects the gains B, and gets the gains T and the
        covariance C. For any scale s of its metric it reaches, in nats,
        `log det(I + s B) + s (2 Re tr T - tr B) - s^2 tr((I + s B)^-1 C)`.
        """
        estimated, actual = (
            np.moveaxis(each[sending], 0, -1) for each in (self.signatures, self._actual)
        )
        is_wanted = np.isin(sending, wanted)
        whitening = np.eye(len(sending)) + self.distortion * adjoint(estimated) @ estimated
        filters = np.linalg.solve(whitening, adjoint(estimated))[:, is_wanted]
        expected, received = filters @ estimated, filters @ actual
        left = np.where(is_wanted, received, received - expected)
        covariance = left @ adjoint(left) + self.distortion * received @ adjoint(received)
        covariance += filters * self._noise[wanted[0], :, None] @ adjoint(filters)

        gains, modes = np.linalg.eigh(expected[..., is_wanted])
        gains, powers = np.maximum(gains, 0), diagonal(adjoint(modes) @ covariance @ modes)
        linear = 2 * diagonal(received[..., is_wanted]).sum(axis=1) - gains.sum(axis=1)
        # That is concave in s, which is one for the whole codeword.
        low, high = (np.full(len(gains), end) for end in _LOG_SCALES)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            scale = np.exp(middle)[:, None]
            growth = 1 + scale * gains
            slopes = gains / growth - scale * powers * (1 + growth) / growth**2
            is_rising = self.over_the_band(slopes.sum(axis=1) + linear) > 0
            low, high = np.where(is_rising, middle, low), np.where(is_rising, high, middle)
        nats = np.sum(np.log(growth) - scale**2 * powers / growth, axis=1) + scale[:, 0] * linear
        return np.asarray(np.maximum(self.over_the_band(nats), 0) / np.log(2))

    def _lattice_noise(self, beam: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """It wants the sum with the estimated gains, and may only scale what it receives."""
        actual = np.sum(self._actual * beam, axis=-1)
        total = np.sum(abs(actual) ** 2, axis=0)
        noise = np.sum(abs(beam) ** 2 * self._noise[0], axis=-1) + self.distortion * total
        overlap = np.maximum(np.sum(actual.conj() * gains, axis=0).real, 0)
        scale = overlap / np.maximum(total + noise, 1e-300)
        return np.asarray(np.sum(abs(scale * actual - gains) ** 2, axis=0) + scale**2 * noise)
