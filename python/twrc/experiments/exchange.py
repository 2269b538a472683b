"""`exchange`: swap two files through the relay, with retransmission."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from twrc.errors import InputError, RunError
from twrc.phy.constellation import ADAPTIVE
from twrc.phy.frames import air_samples, is_adaptive
from twrc.phy.packets import capacity
from twrc.phy.transfer import Endpoint
from twrc.presentation.progress import Progress, progress_bar
from twrc.runtime.dependencies import require_gnuradio
from twrc.scenario import Scenario, as_scenario
from twrc.scenario.checks import check_runnable
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.scenario.names import terminals_of
from twrc.scenario.setups import (
    plan_with_progress,
    planned_time_shares,
    setups_of,
    unplanned_setups,
)

MAX_BYTES = 64 * 2**20
DEFAULTS = {"modulation": "qpsk", "code": "conv", "csi": "pilots"}
_ROUND = (32, 2048)  # frames, the fewest and the most
# A direction gets this many frames, and this many more for each piece that arrives.
_PATIENCE, _PATIENCE_PER_PIECE = 400, 20


@dataclass(frozen=True, repr=False)
class Exchange:
    """What arrived, the `frames` sent each way, and file bits per channel use, both ways summed."""

    at_s1: bytes
    at_s2: bytes
    frames: int
    goodput: float

    def __repr__(self) -> str:
        sizes = f"{len(self.at_s1):,} bytes at S1, {len(self.at_s2):,} at S2"
        return f"<Exchange {sizes}: {self.frames:,} frames, goodput {self.goodput:.3f}>"


def _needs_ldpc(settings: dict[str, Any]) -> bool:
    has_a_rate = settings.get("code_rate") is not None
    return settings.get("modulation") == ADAPTIVE or has_a_rate or bool(settings.get("shaping"))


def _packet_bytes(scenario: Scenario) -> int:
    """For adaptive frames, about half of what one holds at the nominal SNR."""
    if not is_adaptive(scenario.frame):
        return capacity(min(map(unplanned_setups(scenario)[0].payload_bits, terminals_of(0))))
    snr = min(vars(scenario.powers).values()) / 3
    return max(int(scenario.frame.length * math.log2(1 + snr) / 16), 32)


def exchange(
    from_s1: bytes,
    from_s2: bytes,
    scenario: Scenario | None = None,
    *,
    progress: Progress | Literal[False] | None = None,
    **settings: Any,
) -> Exchange:
    """Send both at once, by default with coded QPSK and pilots.

    They cross between the first pair, while any others send random data. Raises `RunError` if
    the link delivers less than about one new packet in twenty.
    """
    defaults = DEFAULTS | ({"code": "ldpc"} if _needs_ldpc(settings) else {})
    scenario = as_scenario(scenario, settings if scenario else defaults | settings)
    check_runnable(scenario)
    flows, (first, second) = unplanned_setups(scenario)[0].system.flows, terminals_of(0)
    if second not in flows.get(first, ()) or first not in flows.get(second, ()):
        raise InputError("files cross between S1 and S2: give your system both of those flows")
    point_out(idle_settings(scenario))
    say(cautions(scenario).values())
    for data in (from_s1, from_s2):
        if not isinstance(data, bytes | bytearray) or len(data) > MAX_BYTES:
            raise InputError(f"each side sends bytes, {MAX_BYTES // 2**20} MiB at the most")
    ends = [Endpoint(bytes(data), _packet_bytes(scenario)) for data in (from_s1, from_s2)]
    plan_with_progress(scenario, False if progress is not None else None)
    with progress_bar("exchanging", progress) as tell:
        return _swapped(scenario, ends, tell)


def _swapped(scenario: Scenario, ends: list[Endpoint], progress: Progress) -> Exchange:
    share = planned_time_shares(scenario)[0]
    require_gnuradio()
    from twrc.flowgraphs.packet_round import swap_packets

    frames, packets_a_frame = 0, 1.0
    while True:
        at_s1, at_s2 = files = [end.received_file() for end in ends]
        if at_s1 is not None and at_s2 is not None:
            uses = (
                frames
                * air_samples(scenario.frame)
                * setups_of(scenario)[0].routes.duration
                / float(share)
            )
            return Exchange(at_s1, at_s2, frames, 8 * (len(at_s1) + len(at_s2)) / uses)
        for i, end in enumerate(ends):
            if files[i] is None and frames > _PATIENCE + _PATIENCE_PER_PIECE * end.pieces_received:
                raise RunError(
                    f"the link is too weak: after {frames:,} frames, S{i + 1} has "
                    f"{end.pieces_received:,} of {ends[1 - i].pieces:,} packets. "
                    "Raise the SNR, or use a sturdier modulation or code."
                )
        # Rounds start small, so that a dead link shows quickly.
        missing = max(ends[1 - i].pieces - end.pieces_received for i, end in enumerate(ends))
        missing = math.ceil(missing / packets_a_frame)
        count = max(min(missing + missing // 8 + _ROUND[0], 2 * frames, _ROUND[1]), _ROUND[0])
        arrived = swap_packets(scenario, [end.packets() for end in ends], frames, count)
        packets_a_frame = max(max(map(len, arrived)) / count, 1)
        frames += count
        for end, packets in zip(ends, arrived, strict=True):
            for packet in packets:
                end.receive(packet)
        progress(sum(end.pieces_received for end in ends), sum(end.pieces for end in ends))
