"""What a block says when its samples are wrong: the cause, and the cure."""

from typing import Any

import numpy as np

from twrc.blocks.watching.spot_check import Complaint
from twrc.phy.frames import Frame
from twrc.phy.measurement.powers import contradicts
from twrc.phy.receivers import alignment

POWER = "power"  # one wrong power shows in many blocks, and the first of them knows most
_FAINT_SNR = 0.5


def out_of_step(what: str, lag: int, delay: int | None, unit: str = "samples") -> Complaint:
    """`delay` is the block's own parameter, or None if it has none."""
    cure = f"set this block's delay to {lag + (delay or 0)}"
    if delay is None:
        cure = f"put a {'Skip Head' if lag > 0 else 'Delay'} of {abs(lag)} before each input"
    return Complaint(
        "lag",
        f"{what} out of step, with a lag of {lag} {unit} ({'late' if lag > 0 else 'early'}), so "
        f"results are wrong. Filters, delays and the stock Channel Model shift a stream: {cure}.",
    )


def about_sent_pilots(frame: Frame, ports: int, *senders: np.ndarray) -> Complaint | None:
    if not (frame.pilots and any(alignment.lacks_pilots(frame, each, ports) for each in senders)):
        return None
    return Complaint(
        "pilots",
        f"its frame has {frame.pilots} pilots every {frame.period} samples, but what a terminal "
        "sends has none there, so results are wrong. Give the sources or modulators the same "
        "frame, and start a stock source on a frame's first pilot.",
        shared=True,
    )


def about_pilots(
    frame: Frame, ports: int, delay: int | None, received: np.ndarray, *own: np.ndarray
) -> Complaint | None:
    """Of so many `ports`, in what a node `received`, and in its `own` samples if it has any."""
    lag = alignment.pilot_lag(frame, received, ports)
    late = out_of_step("the pilots that it receives are", lag, delay) if lag else None
    is_payload = np.arange(len(received)) % frame.period >= frame.pilots
    smeared = about_memory(frame, received, own[0] * is_payload) if own else None
    return about_sent_pilots(frame, ports, *own) or smeared or late


def about_memory(frame: Frame, received: np.ndarray, sent: np.ndarray) -> Complaint | None:
    """From (n,) samples that a flat block `received`, and what was `sent` into them.

    Zeros in that mark what is to be left out, such as pilots, whose shifts are alike.
    """
    if frame.subcarriers > 1 or not (found := alignment.second_path(received, sent)):
        return None
    return Complaint(
        "memory",
        f"the channel has memory (multipath): a path at {found[1]:.0f} dB lies {abs(found[0])} "
        "samples from the strongest. This link is flat and takes that ISI for noise, even with "
        "pilots, so its rates are too low. Use OFDM: give every block a frame with subcarriers, "
        "pilots and a cyclic prefix.",
        shared=True,
    )


def about_a_faint_source(gains: np.ndarray, *senders: np.ndarray) -> Complaint | None:
    """Of stock sources, with their channels' power `gains`. Pauses between bursts do not count."""
    for gain, sent in zip(gains, senders, strict=True):
        power = np.mean(abs(sent[sent != 0]) ** 2) if sent.any() else np.inf
        if power * gain < _FAINT_SNR and power < 1:
            return Complaint(
                "faint",
                f"a source has the power {power:.2g}, and the noise here has 1, so it arrives at "
                f"an SNR of {10 * np.log10(power * gain):.0f} dB. If it was scaled for a radio, "
                f"put a Multiply Const of {np.sqrt(100 / power / gain):.3g} behind it for 20 dB.",
            )
    return None


def about_a_missing_prefix(frame: Frame, *senders: np.ndarray) -> Complaint | None:
    """From whole frames of what should be OFDM's samples."""
    size, prefix = frame.subcarriers, frame.cyclic_prefix
    symbols = np.reshape(senders, (len(senders), -1, prefix + size))
    heads, tails = symbols[..., :prefix], symbols[..., size:]
    if np.all(np.sum(abs(heads - tails) ** 2, (1, 2)) <= np.sum(abs(tails) ** 2, (1, 2))):
        return None
    return Complaint(
        POWER,
        "its frame has subcarriers, but its samples have no cyclic prefix where one belongs, so "
        "results are wrong. Put an OFDM Modulator with the same frame before it.",
        shared=True,
    )


def about_reception(
    frame: Frame,
    delay: int,
    received: np.ndarray,
    echo: np.ndarray,
    out: np.ndarray,
    variance: np.ndarray,
) -> Complaint | None:
    """From a receiver's samples, and the `echo` and the output's noise that its tags promise."""
    if smeared := about_memory(frame, received, echo):
        return smeared
    echo_found = np.vdot(echo, received).real > np.vdot(echo, echo).real / 2
    if not echo_found and (lag := alignment.find_lag(received, echo)):
        return out_of_step("what it receives and what it sent are", lag, delay)
    if not contradicts(abs(out) ** 2, 1 + variance):
        return None
    ratio = np.mean(abs(out) ** 2 / (1 + variance))
    return Complaint(
        POWER,
        f"the samples contradict the relay's tags, with {ratio:.3g} times the power expected, so "
        "results are wrong. Behind a stock fading, gain or noise block, give every block a frame "
        "with pilots, and for multipath with subcarriers too. Check also that this terminal's own "
        "samples are on the input `own`.",
        shared=True,
    )


class PairJudge:
    """For a meter's two inputs. It searches for a lag only where they have become less alike."""

    def __init__(self, delay: int, unit: str = "samples") -> None:
        self._delay, self._unit, self._usual = delay, unit, np.inf

    def __call__(
        self, got: np.ndarray, sent: np.ndarray, share: np.ndarray | None = None
    ) -> Complaint | None:
        """`share` is how much of each sample that it got should be signal, where tags tell."""
        got, sent = got - got.mean(), sent - sent.mean()
        alike = alignment.likeness(got, sent)
        if alike > max(self._usual / 2, alignment.SURE_LIKENESS):
            return None
        if lag := alignment.find_lag(got, sent):
            return out_of_step("its two inputs are", lag, self._delay, self._unit)
        self._usual = alike
        expected = 0 if share is None or not sent.any() else len(got) / np.mean(1 / share)
        if expected < 5 * alignment.SURE_LIKENESS or alike > expected / 10:
            return None
        return Complaint(
            POWER,
            "its two inputs are far less alike than the receiver's tags promise, so the reading is "
            "wrong. Its second input must be what the other terminal sent, with a lag under "
            f"{alignment.MOST_LAG:,} samples or else that as this block's delay.",
            shared=True,
        )


def about_a_meters_inputs(
    frame: Frame, judge: PairJudge, got: np.ndarray, sent: np.ndarray, *marks: np.ndarray
) -> Complaint | None:
    """The `marks` are the judge's shares, and which samples are payload."""
    return about_memory(frame, got, sent * marks[1]) or judge(got, sent, marks[0])


def check_bits(block: Any, bits: np.ndarray) -> None:
    if (largest := bits.max(initial=0)) > 1:
        block.warn(
            "packed",
            f"it takes one bit in each byte, but got the value {largest}, so seven bits of eight "
            "are lost. Put Unpack K Bits with K = 8 before it, and Pack K Bits after the Decoder.",
            shared=True,
        )
