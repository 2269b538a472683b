"""The product's results beside values that were found without it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

import twrc
from twrc.phy.coding.ldpc import decoder, encoder
from twrc.phy.coding.ldpc.structure import structure_of

# Of the (171, 133) code, from its free distance of 10 upward in steps of 2: how many error events
# there are, and their wrong data bits.
_EVENTS = np.array([11, 38, 193, 1331, 7275, 40406, 234969])
_WRONG_BITS = np.array([36, 211, 1404, 11633, 77433, 502690, 3322763])
_SIGMAS = 3.3  # so that a whole table of right values passes 97 times in 100


class Check(NamedTuple):
    """`ours` must lie within `low` and `high`, which follow from the sample size."""

    what: str
    source: str
    reference: float
    ours: float
    low: float
    high: float

    @property
    def holds(self) -> bool:
        return self.low <= self.ours <= self.high


def measured(
    what: str, source: str, reference: float, run: Any, key: str, slack: float = 0
) -> Check:
    """Both directions' mean. `slack` is the reference's own relative uncertainty."""
    values = [run[key + way] for way in ("21", "12")]
    error = max(np.ptp(run[f"{key}{way}_ci95"]) for way in ("21", "12")) / 2 / 1.96
    margin = math.hypot(_SIGMAS * error, slack * reference)
    return Check(what, source, reference, np.mean(values), reference - margin, reference + margin)


def at_ebn0(ebn0_db: float, data_bits_a_symbol: float, **settings: Any) -> dict[str, Any]:
    """The default link at the SNR that gives this end-to-end Eb/N0."""

    def excess(snr_db: float) -> float:
        best = twrc.beamform(twrc.Channel.correlated(), twrc.Powers(*[10 ** (snr_db / 10)] * 3))
        return 10 * math.log10(best.snr1 / data_bits_a_symbol) - ebn0_db

    return twrc.simulate(snr_db=optimize.brentq(excess, -30, 60), **settings).measured


def _best_sum_by_ascent(channel: Any, powers: Any, rng: np.random.Generator) -> float:
    """A general optimiser on the whole complex matrix, with the paper's equations written anew."""
    h1, h2, size = channel.h1, channel.h2, channel.antennas

    def loss(entries: np.ndarray) -> float:
        a = entries.view(complex).reshape(size, size)
        spent = powers.p1 * np.sum(abs(a @ h1) ** 2) + powers.p2 * np.sum(abs(a @ h2) ** 2)
        noise = (spent + np.sum(abs(a) ** 2)) / powers.relay
        snr1 = powers.p2 * abs(h1 @ a @ h2) ** 2 / (np.sum(abs(h1 @ a) ** 2) + noise)
        snr2 = powers.p1 * abs(h2 @ a @ h1) ** 2 / (np.sum(abs(h2 @ a) ** 2) + noise)
        return -math.log2((1 + snr1) * (1 + snr2)) / 2

    return -min(optimize.minimize(loss, rng.standard_normal(2 * size**2)).fun for _ in range(5))


def solvers() -> Iterator[Check]:
    stored = json.loads((Path(__file__).parents[1] / "tests/data/optimal_rates.json").read_text())
    gaps = []
    for case in stored:
        h1, h2 = (np.array(case[name]) @ [1, 1j] for name in ("h1", "h2"))
        powers = twrc.Powers(case["p1"], case["p2"], case["relay"])
        best = twrc.beamform(twrc.Channel(h1, h2), powers, alpha=case["alpha"])
        gaps.append(abs(best.upper_bound - case["sum_rate"]))
    what = f"profile, worst of {len(gaps)} gaps in bit"
    yield Check(what, "the unreduced problem", 0, max(gaps), 0, 1e-4)

    rng, channels, gaps = np.random.default_rng(0), twrc.Fading(2, 0, gain=2).frames(0, 40), []
    for n in range(40):
        powers = twrc.Powers(*10 ** rng.uniform(-0.5, 2.5, 3))
        best = twrc.beamform(channels[n], powers, objective="sum")
        gaps.append(abs(_best_sum_by_ascent(channels[n], powers, rng) - best.r21 - best.r12))
    yield Check("sum rate, worst of 40 gaps in bit", "SciPy's BFGS", 0, max(gaps), 0, 1e-5)


def uncoded() -> Iterator[Check]:
    run = at_ebn0(7, 2, modulation="qpsk", symbols=1e7)
    yield measured(
        "QPSK, BER at 7 dB", "closed form", stats.norm.sf((2 * 10**0.7) ** 0.5), run, "ber"
    )
    tails = stats.norm.sf(np.sqrt(0.8 * 10) * np.array([1, 3, 5]))
    run = at_ebn0(10, 4, modulation="16qam", symbols=1e7)
    yield measured("16-QAM, BER at 10 dB", "closed form", tails @ [3, 2, -1] / 4, run, "ber")
    for length in (16, 1024):
        run = at_ebn0(0.187, 1, modulation="qpsk", symbols=4e6, frame_length=length)
        what = f"QPSK, `mi` at 0.187 dB, frames of {length}"
        yield measured(what, "the binary-input limit of rate 1/2", 0.5, run, "mi")


def fading() -> Iterator[Check]:
    link = {"antennas": 1, "fading": "iid", "snr_db": 25, "relay_db": 25 - 10 * math.log10(2)}
    source = "Matthaiou et al."
    for length in (64, 1024):
        run = twrc.simulate(outage_rate=2.5, frame_length=length, symbols=4e4 * length, **link)
        yield measured(
            f"one antenna, outage, frames of {length}", source, 0.4878, run.measured, "outage"
        )
    run = twrc.simulate(modulation="bpsk", frame_length=64, symbols=3e7, **link)
    yield measured("one antenna, BPSK's BER", source, 4.12e-3, run.measured, "ber")

    delayed = twrc.Fading(64, 0, doppler=0.25, relay_delay=0.5).frames(0, 20_000)
    found = np.sum(delayed.h1.conj() * delayed.downlink[0], axis=1).mean().real
    jakes, margin = special.j0(np.pi / 4), _SIGMAS / math.sqrt(64 * 20_000 / 4)
    what = "correlation across a relay delay"
    yield Check(what, "Jakes's J0", jakes, found, jakes - margin, jakes + margin)


def codes() -> Iterator[Check]:
    run = at_ebn0(4, 1, modulation="qpsk", code="conv", symbols=1e8)
    tails = stats.norm.sf(np.sqrt(np.arange(10, 24, 2) * 10**0.4))
    for key, bound in (("ber", _WRONG_BITS @ tails), ("bler", 512 * _EVENTS @ tails)):
        check = measured(f"convolutional, {key.upper()} at 4 dB", "union bound", bound, run, key)
        yield check._replace(low=bound / 2)  # the bound is tight here
    for ebn0_db, published in ((2, 0.102), (2.5, 1.57e-2), (3, 1.5e-3)):
        run = at_ebn0(
            ebn0_db, 1, modulation="qpsk", code="polar", symbols=round(2e5 / published**0.7)
        )
        # The published points have sampling noise too, and another choice of frozen bits.
        what = f"polar (1024, 512), BLER at {ebn0_db} dB"
        yield measured(what, "AFF3CT", published, run, "bler", slack=0.33)


def _failed_alone(ebn0_db: float, words: int, rng: np.random.Generator) -> tuple[int, int]:
    """Of the (1024, 512) code's words, those wrong after 10 iterations, and still after all."""
    code, early, late = structure_of(512, 1024), 0, 0
    for _ in range(words // 1000):
        bits = rng.integers(2, size=(1000, 512), dtype=np.uint8)
        noise = rng.standard_normal((1000, 1024), np.float32) * 10 ** (-ebn0_db / 20)
        sent = 2 * encoder.encode(code, bits).astype(np.float32) - 1
        llrs = 2 * 10 ** (ebn0_db / 10) * (sent + noise)
        wrong = (decoder.decode(code, llrs, 10) != bits).any(axis=1)
        early += wrong.sum()
        late += (decoder.decode(code, llrs[wrong]) != bits[wrong]).any(axis=1).sum()
    return early, late


def ldpc() -> Iterator[Check]:
    """The published curve has 20 flooding iterations. The link's decoder is layered, which gains
    about a factor of two, so it is on that curve after 10. After its own 50 it is under the curve,
    and the link must lose as many words as the decoder does alone."""
    rng, tail = np.random.default_rng(0), stats.norm.sf(_SIGMAS)
    for ebn0_db, published, words in ((1.5, 6.2e-2, 1e5), (2, 2.8e-3, 3e5), (2.5, 4.6e-5, 2e6)):
        early, late = _failed_alone(ebn0_db, int(words), rng)
        what, band = f"LDPC (1024, 512), BLER at {ebn0_db} dB", (published / 2, published * 2)
        yield Check(f"{what}, 10 iterations", "AFF3CT", published, early / words, *band)
        run = at_ebn0(
            ebn0_db, 1, modulation="qpsk", code="ldpc", frame_length=512, symbols=256 * words
        )
        ours = (run["bler21"] + run["bler12"]) / 2
        # What a second count of as many words may be, given the first. It is never let off with 0.
        low, high = np.maximum(stats.nbinom.ppf([tail, 1 - tail], late + 0.5, 0.5), 1) / words
        source = "the decoder alone"
        yield Check(f"{what}, in the link", source, late / words, ours, low, min(high, published))


GROUPS = (codes, ldpc, solvers, uncoded, fading)
