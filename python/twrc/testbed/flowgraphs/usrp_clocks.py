"""One reference and one time for all of a node's USRPs."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from twrc.arguments import checks
from twrc.errors import InputError, Notice, RunError

_LOCK_SECONDS, _PULSE_SECONDS = 3, 1.5
_SAME_TIME = 0.01  # seconds between two boards' readings, as UHD itself allows
_CABLE = "mimo"


def for_each_board(name: str, text: str | None, boards: int) -> list[tuple[int, str]]:
    values = [] if text is None else [each.strip() for each in text.split(",")]
    if len(values) not in (0, 1, boards):
        raise InputError(
            f"{name} has {len(values)} values: give one, or one for each of {boards} USRPs"
        )
    return list(enumerate(values * boards if len(values) == 1 else values))


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def _is_locked(source: Any, board: int, sensor: str) -> bool:
    return sensor not in source.get_mboard_sensor_names(board) or _comes_true(
        lambda: source.get_mboard_sensor(sensor, board).to_bool(), _LOCK_SECONDS
    )


def _await_locks(source: Any, board: int, clock: str, pps: str | None) -> None:
    sensor = "mimo_locked" if clock == _CABLE else "ref_locked"
    if clock != "internal" and not _is_locked(source, board, sensor):
        raise RunError(f"USRP {board} does not lock to the clock source {clock}: check its cable")
    if "gpsdo" in (clock, pps) and not _is_locked(source, board, "gps_locked"):
        text = f"USRP {board}'s GPSDO has no GPS lock: check its antenna, and give it some minutes"
        if pps == "gpsdo" and source.get_num_mboards() > 1:
            raise RunError(text)
        warnings.warn(text, Notice, 2)  # alone, it is still a good oscillator


def synchronise(source: Any, clock_source: str | None, time_source: str | None) -> bool:
    """Returns whether the MIMO cable carries the time. The source does this for the sink too."""
    boards = source.get_num_mboards()
    clocks = dict(for_each_board("clock_source", clock_source, boards))
    times = dict(for_each_board("time_source", time_source, boards))
    slaves = [n for n in range(boards) if _CABLE in (clocks.get(n), times.get(n))]
    if boards == 2 == len(slaves):  # only the slave takes the cable for its source
        slaves = [1]
        clocks, times = ({n: x for n, x in each.items() if x != _CABLE} for each in (clocks, times))
    for each in (clocks, times):
        each |= dict.fromkeys(slaves, _CABLE)
    masters = [n for n in range(boards) if n not in slaves]
    own = (sum(each.get(n, "internal") == "internal" for n in masters) for each in (clocks, times))
    if len(masters) > 1 and (not (clocks and times) or max(own) > 1):
        raise InputError(
            f"{boards} USRPs make one relay only with a common clock and PPS: connect both, and "
            "give --clock-source external --time-source external, or for a MIMO cable mimo"
        )
    for board, clock in clocks.items():
        known = source.get_clock_sources(board)
        source.set_clock_source(checks.choice("clock source", clock, known), board)
    for board, pps in times.items():
        known = source.get_time_sources(board)
        if pps in known or pps != "internal":  # an N200 has no PPS of its own
            source.set_time_source(checks.choice("time source", pps, known), board)
    for board in sorted({*clocks, *times}):
        _await_locks(source, board, clocks.get(board, "internal"), times.get(board))
    return len(masters) == 1


def align(uhd: Any, source: Any, is_cabled: bool) -> None:
    """Gives several USRPs one time. A change of rate may reset it, so this comes last."""
    boards = range(source.get_num_mboards())

    def spread(read: Any) -> float:
        seconds = [read(board).get_real_secs() for board in boards]
        return float(max(seconds) - min(seconds))

    if is_cabled:  # the slave follows its master's time, and no PPS is needed
        source.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
        if not _comes_true(lambda: spread(source.get_time_now) < _SAME_TIME, _PULSE_SECONDS):
            raise RunError("the USRPs' times differ: check the MIMO cable")
        return
    source.set_time_unknown_pps(uhd.time_spec(0.0))
    # That may return before the pulse that sets the time. At that pulse an N200 still latches its
    # old time, so the boards agree only from the next one on.
    if not _comes_true(lambda: spread(source.get_time_last_pps) == 0, 2 * _PULSE_SECONDS):
        raise RunError("the USRPs' times differ after a PPS pulse: check that it reaches each")
