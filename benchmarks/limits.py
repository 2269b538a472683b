"""How soon a size past its limit is refused, and how soon a long run ends when it is told to.

./run python benchmarks/limits.py [refusals] [endings]

Run it twice on a new install, since the first run compiles kernels. The exit status is 1 if one
takes over 3 s, or a refusal over 500 MB. It needs Unix's signals.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time

_MOST_SECONDS, _MOST_MEGABYTES, _BUSY_SECONDS = 3, 500, 6
_LARGEST = "--pairs 8 --terminal-antennas 8 --fading tdl-c"
REFUSED = (
    f"simulate {_LARGEST} --antennas 256 --subcarriers 4096",
    f"sweep --theory --out DIR {_LARGEST} --antennas 256 --subcarriers 4096",
    f"simulate {_LARGEST} --antennas 32 --subcarriers 4096 --snr-db 110",
    f"simulate {_LARGEST} --antennas 32 --subcarriers 4096 --snr-db -140",
    f"simulate {_LARGEST} --antennas 32 --subcarriers 4096 --delay-spread-ns 1e5",
    f"simulate {_LARGEST} --antennas 32 --subcarriers 4096 --pilots 262144 --csi pilots",
    f"simulate {_LARGEST} --antennas 32 --subcarriers 4096 --cyclic-prefix 16385",
    "simulate --pairs 8 --terminal-antennas 8 --antennas 256 --fading iid --snr-db 110",
    "simulate --pairs 8 --antennas 256 --fading iid --objective mean --snr-db 75",
    "simulate --pairs 8 --antennas 256 --fading iid --relay-gain fixed --frame-length 8193",
    "simulate --relays 256 --antennas 2 --fading iid",
    "simulate --pairs 9",
    "simulate --terminal-antennas 9",
    "simulate --symbols 1e13",
    "simulate --fading iid --relay-delay 1001",
    "sweep --theory --out DIR --snr-db 0:1000:0.001",
    "sweep --theory --out DIR --seed 1:1000:1 --snr-db 0:100:0.1",
    "region --points 1e9",
)
_SLOW = {"fading": "iid", "symbols": 10**9}
_MIMO = _SLOW | {"pairs": 8, "terminal_antennas": 8, "antennas": 64}
LONG_RUNS = (
    _SLOW,
    _SLOW | {"relays": 256, "antennas": 1, "per_relay": True},
    _SLOW | {"pairs": 8, "antennas": 16, "per_antenna": True},
    _SLOW | {"pairs": 8, "antennas": 256, "objective": "sum"},
    _SLOW | {"antennas": 256, "per_antenna": True},
    _MIMO,
    _MIMO | {"antennas": 256, "evm": 0.1, "csi": "pilots"},
    _MIMO | {"objective": "mean", "power_budget_db": 20},
    _MIMO | {"relay_gain": "fixed", "scheme": "mr"},
    _SLOW | {"fading": "tdl-c", "scheme": "common", "subcarriers": 4096, "antennas": 32},
    _SLOW | {"fading": "tdl-c", "subcarriers": 4096, "terminal_antennas": 2},
    _SLOW | {"protocol": "df", "modulation": "64qam", "code": "ldpc", "snr_db": 0},
    {"fading": "tdl-c", "strategies": True, "per_antenna": True, "symbols": 10**5},
)
_WITH_A_TIME_OUT = """
import json, sys, time, twrc
twrc.simulate(symbols=1000)
began = time.monotonic()
try:
    twrc.simulate(timeout=float(sys.argv[1]), **json.loads(sys.argv[2]))
except twrc.RunError:
    print(time.monotonic() - began - float(sys.argv[1]))
"""
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def _row(holds: bool, *cells: str) -> bool:
    print("| " + " | ".join(cells) + " |" + ("" if holds else " MISSED"), flush=True)
    return holds


def _refusal(words: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "twrc", *words.replace("DIR", folder).split()]
        began, process = time.monotonic(), subprocess.Popen(command, **_QUIET)
        killer = threading.Timer(10 * _MOST_SECONDS, process.kill)
        killer.start()
        _, status, usage = os.wait4(process.pid, 0)
        killer.cancel()
        seconds, megabytes = time.monotonic() - began, usage.ru_maxrss / 1000
    is_refused = os.waitstatus_to_exitcode(status) == 2
    holds = is_refused and seconds < _MOST_SECONDS and megabytes < _MOST_MEGABYTES
    return _row(holds, f"`{words}`", f"{seconds:.1f}", f"{megabytes:.0f}")


def _flags(settings: dict[str, object]) -> list[str]:
    flags = {f"--{name.replace('_', '-')}": value for name, value in settings.items()}
    return [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]


def _after_a_signal(settings: dict[str, object], number: int) -> float:
    process = subprocess.Popen(
        [sys.executable, "-m", "twrc", "simulate", *_flags(settings)], **_QUIET
    )
    time.sleep(_BUSY_SECONDS)
    began = time.monotonic()
    process.send_signal(number)
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(10 * _MOST_SECONDS)
    process.kill()
    return time.monotonic() - began if process.wait() == 130 else float("inf")


def _after_a_time_out(settings: dict[str, object]) -> float:
    command = [sys.executable, "-c", _WITH_A_TIME_OUT, str(_BUSY_SECONDS), json.dumps(settings)]
    with contextlib.suppress(subprocess.SubprocessError, ValueError):
        return float(subprocess.check_output(command, timeout=60, stderr=subprocess.DEVNULL))
    return float("inf")


def _ending(settings: dict[str, object]) -> bool:
    seconds = [_after_a_signal(settings, number) for number in (signal.SIGINT, signal.SIGTERM)]
    seconds.append(_after_a_time_out(settings))
    cells = (f"{each:.1f}" for each in seconds)
    return _row(max(seconds) < _MOST_SECONDS, f"`{' '.join(_flags(settings))}`", *cells)


def main(tables: list[str]) -> int:
    held = []
    if "refusals" in tables:
        print("| refused | seconds | MB |\n|---|---|---|")
        held += map(_refusal, REFUSED)
    if "endings" in tables:
        print("\n| run | seconds after Ctrl-C | SIGTERM | `timeout=` |\n|---|---|---|---|")
        held += map(_ending, LONG_RUNS)
    return int(not (held and all(held)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["refusals", "endings"]))
