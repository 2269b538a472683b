"""How a terminal tells from a frame whether the relay amplified it or sent the XOR, and
what it then makes of it."""

import numpy as np

from twrc.model.band import frame_means, on_each_subcarrier
from twrc.phy.frames import Frame, of_a_subcarrier, on_payload, payload_llrs, pilot_symbols
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.pair_estimation import estimate_at_terminal
from twrc.phy.receivers.cancellation import ScalarView, equaliser
from twrc.phy.receivers.detection import likelihood_of_frames
from twrc.phy.receivers.estimation import pilot_gains


def xor_mark(frame: Frame) -> np.ndarray:
    """(period,) turns that make S1's pilots the relay's own, orthogonal to both terminals'."""
    flat = of_a_subcarrier(frame)
    turns = np.r_[np.arange(flat.pilots) / max(flat.pilots, 1), np.zeros(flat.length)]
    return np.exp(2j * np.pi * turns).astype(np.complex64).repeat(frame.subcarriers)


def is_xor_by_pilots(frame: Frame, received: np.ndarray) -> np.ndarray:
    """(F,) for (F, period) frames: whether the relay's pilots are stronger than the terminals'."""
    flat, size = of_a_subcarrier(frame), frame.subcarriers
    marked, plain = (
        frame_means(
            abs(pilot_gains(by_subcarrier(cells, size), pilot_symbols(flat.pilots))) ** 2, size, 1
        )
        for cells in (received * xor_mark(frame).conj(), received)
    )
    return np.asarray(marked[0] > plain.sum(axis=0))


def is_xor_by_likelihood(
    frame: Frame, xor: ScalarView, amplified: ScalarView, received: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """The same without pilots, where the terminal knows what it would receive either way."""
    return np.asarray(
        likelihood_of_frames(frame, xor, received, own)
        > likelihood_of_frames(frame, amplified, received, own)
    )


def llrs_either_way(
    frame: Frame,
    terminal: int,
    cancel: bool,
    views: np.ndarray | None,
    received: np.ndarray,
    own: np.ndarray,
    own_bits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The LLRs of the other's coded bits, and (F,) which frames it took for an XOR.

    Without pilots it needs the (F, 8) `views`: a `ScalarView` of an XOR and of an amplified frame.
    """
    if views is None:  # without its mark, the relay sends S1's pilots
        xor = estimate_at_terminal(frame, 2, received * xor_mark(frame).conj(), np.zeros_like(own))
        amplified = estimate_at_terminal(frame, terminal, received, own)
        is_xor = is_xor_by_pilots(frame, received)
    else:
        xor, amplified = (ScalarView(*x[:2], *x[2:].real) for x in np.split(views.T, 2))
        is_xor = is_xor_by_likelihood(frame, xor, amplified, received, own)
    rows = on_each_subcarrier(is_xor, frame.subcarriers)
    view = ScalarView(*(np.where(rows, *pair) for pair in zip(xor, amplified, strict=True)))
    weights, variance = equaliser(view, cancel)
    of_received, of_own = on_payload(frame, weights[:, 0].T)
    symbols = of_received * received[:, frame.pilots :] + of_own * own[:, frame.pilots :]
    llrs = payload_llrs(frame, symbols, on_payload(frame, variance))
    # The code is linear, so the own word turns the XOR's LLRs into the other's.
    return np.where(is_xor[:, None] & (own_bits > 0), -llrs, llrs), is_xor
