"""Two network namespaces of our own, joined by nothing but the emulated testbed."""

import contextlib
import hashlib
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time

ADDRESSES = "10.9.0.1", "10.9.0.2"
# Each end sends seeded bytes and hashes what it gets, both at once over one connection.
_END = """
import hashlib, random, socket, sys, threading, time
number, size, address = int(sys.argv[1]), int(sys.argv[2]), (sys.argv[3], 5001)
if number == 0:
    server = socket.create_server(address)
    print("listening", flush=True)
    link = server.accept()[0]
else:
    link = socket.create_connection(address)
def send():
    link.sendall(random.Random(number).randbytes(size))
    link.shutdown(socket.SHUT_WR)
sender = threading.Thread(target=send)
sender.start()
print(hashlib.sha256(link.makefile("rb").read()).hexdigest())
sender.join()
"""


def _ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True, timeout=30)


def are_possible():
    if not (shutil.which("ip") and shutil.which("ping") and os.access("/dev/net/tun", os.W_OK)):
        return False
    name = f"twrc-try-{os.getpid()}"
    with contextlib.suppress(subprocess.CalledProcessError):
        _ip("netns", "add", name)
        _ip("netns", "delete", name)
        return True
    return False


def cross(size, air=(), modem=("--modulation", "auto", "--code", "ldpc"), timeout=200):
    """Pings, and then sends `size` bytes each way by TCP. Returns what both showed."""
    names = [f"twrc-{os.getpid()}-{n}" for n in range(2)]
    with contextlib.ExitStack() as stack:

        def start(space, *words):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            command = ["ip", "netns", "exec", names[space], *map(str, words)]
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        def node(*words):
            return start(0, sys.executable, "-m", "twrc", "testbed", *words, "--json")

        for name in names:
            _ip("netns", "add", name)
            stack.callback(_ip, "netns", "delete", name)
        _ip("-n", names[0], "link", "set", "lo", "up")
        node("air", *air), node("relay", *modem)
        terminals = [
            node("terminal", "--terminal", n + 1, "--tun", f"tw{n}", *modem) for n in range(2)
        ]
        for n, terminal in enumerate(terminals):
            assert any(f"hears S{2 - n}" in line for line in terminal.stderr)
        _ip("-n", names[0], "link", "set", "tw1", "netns", names[1])
        for n, name in enumerate(names):
            _ip("-n", name, "address", "add", f"{ADDRESSES[n]}/24", "dev", f"tw{n}")
            _ip("-n", name, "link", "set", f"tw{n}", "up")
        ping = start(0, "ping", "-c", 5, "-i", 0.2, "-w", 60, ADDRESSES[1]).communicate(timeout=90)[
            0
        ]

        began, ends = time.monotonic(), []
        for n in range(2):
            ends.append(start(n, sys.executable, "-c", _END, n, size, ADDRESSES[0]))
            assert n or ends[0].stdout.readline() == "listening\n"
        got = [end.communicate(timeout=timeout)[0].strip() for end in ends]
        seconds = time.monotonic() - began
        for terminal in terminals:
            terminal.send_signal(signal.SIGINT)
        return {
            "pings": int(re.search(r"(\d+) received", ping)[1]),
            "round_trip_ms": float(re.search(r"= [\d.]+/([\d.]+)", ping)[1]),
            "intact": got
            == [hashlib.sha256(random.Random(n).randbytes(size)).hexdigest() for n in (1, 0)],
            "seconds": seconds,
            "terminals": [json.loads(each.communicate(timeout=60)[0]) for each in terminals],
        }
