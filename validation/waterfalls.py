"""Measures the LDPC code's waterfalls, from which adaptive frames pick their format.

./run python validation/waterfalls.py > python/twrc/phy/adaptation/waterfalls.txt
"""

import numpy as np
from loky import get_reusable_executor
from scipy import optimize, stats

from twrc.phy.channels.noise import gaussian
from twrc.phy.frames import Codec, Frame, payload_llrs, payload_symbols

# Each modulation over the rates at which it may be the best.
RATES = {
    "bpsk": [0.0625, 0.09, 0.125],
    "qpsk": [0.0625, 0.08, 0.1, 0.13, 0.16, *np.arange(0.2, 0.81, 0.05)],
    "16qam": np.arange(0.32, 0.85, 0.04),
    "64qam": np.arange(0.52, 0.89, 0.04),
    "256qam": np.arange(0.64, 0.89, 0.04),
    "1024qam": [*np.arange(0.68, 0.89, 0.04), 0.92],
}


def waterfall(modulation: str, rate: float) -> str:
    """Fits FER = Phi((median - SINR) / width), in dB, around the error rates that matter."""
    np.seterr(divide="ignore", invalid="ignore")  # the fit may try a width of 0
    frame, rng = Frame(1024, 0, modulation, "ldpc", rate), np.random.default_rng(0)
    codec, trials = Codec(frame), []

    def failures(sinr_db: float, count: int) -> float:
        bits = rng.integers(2, size=(count, frame.data_bits), dtype=np.uint8)
        sent, variance = payload_symbols(frame, codec.encode(bits)), 10 ** (-sinr_db / 10)
        noise = gaussian(rng.integers(2**63, dtype=np.uint64), 0, sent.size).reshape(sent.shape)
        decoded = codec.decode(payload_llrs(frame, sent + variance**0.5 * noise, variance))
        trials.append((sinr_db, (decoded != bits).any(axis=1).sum(), count))
        return trials[-1][1] / count

    def fitted(median: float, width: float) -> np.ndarray:
        sinr_db, failed, count = np.transpose(trials)

        def misfit(x: np.ndarray) -> float:
            chance = stats.norm.cdf((x[0] - sinr_db) / abs(x[1])).clip(1e-6, 1 - 1e-6)
            return -stats.binom.logpmf(failed, count, chance).sum()

        start = [[median, width], [median + width, width], [median, 2 * width]]
        return optimize.minimize(
            misfit, start[0], method="Nelder-Mead", options={"initial_simplex": start}
        ).x

    low = 10 * np.log10(2 ** (frame.data_bits / 1024) - 1) - 1
    high = low + 6
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (middle, high) if failures(middle, 16) > 0.4 else (low, middle)
    median, width = low, 0.15 + 4 / frame.data_bits**0.5
    for widths, count in ((1, 60), (0.3, 100), (1.2, 250), (1.8, 400)):
        failures(median + widths * abs(width), count)
        median, width = fitted(median, width)
    return f"{modulation} {rate:.4g} {median:.2f} {abs(width):.3f}"


if __name__ == "__main__":
    print("# The LDPC code in frames of 1,024 symbols, as validation/waterfalls.py measures it.")
    print("# modulation, code rate, the SINR in dB at which half fail, and the width in dB")
    points = [(modulation, float(rate)) for modulation, rates in RATES.items() for rate in rates]
    print(*get_reusable_executor().map(waterfall, *zip(*points, strict=True)), sep="\n")
