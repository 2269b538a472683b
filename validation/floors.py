"""Floors under the product's own results, which show a loss but are no outside reference."""

from typing import Any

from tables import head, row

import twrc


def _cases() -> list[tuple[str, dict[str, Any], float]]:
    least = {0: 0.55, 5: 0.77, 10: 0.8, 15: 0.83, 20: 0.85, 25: 0.85, 30: 0.85}
    least |= {35: 0.85, 40: 0.85, 50: 0.7}  # the fastest format is reached at 42 dB
    cases: list[Any] = [(f"{level} dB", {"snr_db": level}, share) for level, share in least.items()]
    faded = {"snr_db": 15, "fading": "rayleigh"}
    cases += [("15 dB, Rayleigh fading", faded, 0.75)]
    for level, share in {0: 0.5, 5: 0.72, 15: 0.72, 35: 0.8, 50: 0.65}.items():
        cases += [(f"{level} dB, pilots", {"snr_db": level, "csi": "pilots"}, share)]
    for length, share in ((256, 0.78), (8192, 0.83)):
        cases += [(f"15 dB, frames of {length}", {"snr_db": 15, "frame_length": length}, share)]
    for doppler, share in ((0.002, 0.65), (0.01, 0.65), (0.05, 0.55)):
        settings = faded | {"csi": "pilots", "doppler": doppler}
        cases += [(f"15 dB, pilots, Rayleigh fading, Doppler {doppler}", settings, share)]
    return cases


def _goodput_share(settings: dict[str, Any]) -> float:
    run = twrc.simulate(modulation="auto", code="ldpc", symbols=5e6, **settings).measured
    return float(min(run["goodput_share21"], run["goodput_share12"]))


def floors(pool: Any, only: str) -> bool:
    """Decoded bits may not pass theory's rate, and should come near it."""
    if only not in "floors, adaptation":
        return True
    cases = _cases()
    shares = pool.map(_goodput_share, [settings for _, settings, _ in cases])
    head("`auto` at", "goodput's share of theory's rate", "floor")
    held = [
        row(what, f"{share:.4g}", floor, holds=floor <= share <= 1)
        for (what, _, floor), share in zip(cases, shares, strict=True)
    ]
    return all(held)
