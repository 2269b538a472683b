"""Settings that people are used to giving in other units than ours."""

from typing import Any

_EVM = "It is a ratio of amplitudes: write 0.08 or 8% for 8%, which is -22 dB"
_POWER = "It is in dB over the noise: from a power in dBm, subtract the noise's"
_SYMBOLS = "It counts symbols, and is neither a share nor a time"
# What a refusal adds, since another unit is its likely cause.
UNITS = {
    "doppler": "It is not in Hz, but times the frame's duration: 100 Hz in frames of 1 ms is 0.1",
    "evm": _EVM,
    "terminal_evm": _EVM,
    "csi_error": "It is a share of the power: write 0.01 or 1% for 1%, which is -20 dB",
    "code_rate": "Write a ratio, such as 3/4, or 948/1024 for an MCS table's 948",
    "delay_spread_ns": "It is in ns, unless it has a unit, as in 0.3us",
    "spacing_hz": "It is in Hz, unless it has a unit, as in 30kHz",
    "cyclic_prefix": "It counts samples: 1/4 of 64 subcarriers is 16",
    "frame_length": _SYMBOLS,
    "pilots": _SYMBOLS,
    "relay_delay": "It counts frames: divide a time by the frame's duration",
    "relay_position": "It is a share of the distance from S1 to S2: 30 m of 100 m is 0.3",
    "outage_rate": "It is in bit/s/Hz: divide a rate in bit/s by the bandwidth",
    **dict.fromkeys(("snr_db", "p1_db", "p2_db", "relay_db", "power_budget_db"), _POWER),
}
_WORST_EVM = 0.5  # LTE allows 0.175 at the most
_STRONGEST_LOOP_DB = 30
_SHORTEST_DELAY = 0.01  # frames


def about_units(scenario: Any) -> dict[str, str]:
    """By setting, what to tell the user of a value that is allowed, but probably not meant."""
    found = {}
    for name in ("evm", "terminal_evm"):
        if (evm := getattr(scenario, name)) >= _WORST_EVM:
            found[name] = (
                f"{name} is {100 * evm:g}%. Was it meant in percent? Then set it to {evm:g}%"
            )
    if (loop := scenario.self_interference_db or 0) >= _STRONGEST_LOOP_DB:
        found["self_interference_db"] = (
            f"a node receives {loop:g} dB more than it sends. Was that meant as cancellation? "
            f"Then set self_interference_db to {-loop:g}"
        )
    if 0 < scenario.relay_delay < _SHORTEST_DELAY:
        found["relay_delay"] = (
            f"relay_delay is only {scenario.relay_delay:g} frames. Was it meant in seconds? "
            "Then divide it by the frame's duration"
        )
    return found
