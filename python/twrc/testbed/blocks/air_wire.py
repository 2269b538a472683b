"""What passes between the emulated air and a node, over ZeroMQ.

The air listens on one port for bursts, and publishes each node's samples on the next three. A
message has a node's number and the number of a sample: with `samples` it starts there, and without,
it says that the node has heard and answered everything before.
"""

import re
from typing import Any

import numpy as np
import pmt

from twrc.blocks.pmts import entry, to_pmt
from twrc.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:52100"
FORMAT_VERSION = 1
IN, OUT = pmt.intern("in"), pmt.intern("out")


def endpoint(address: str, node: int | None = None) -> str:
    """Where bursts go, or where `node`'s samples come from."""
    found = re.fullmatch(r"(?:tcp://)?(?:([\w.-]+):)?(\d{1,5})", str(address))
    if not found or not 0 < int(found[2]) <= 65532:
        raise InputError(
            f"{address!r} is not an address: write HOST:PORT, such as {DEFAULT_ADDRESS}"
        )
    host = (found[1] or "127.0.0.1").replace("localhost", "127.0.0.1")
    return f"tcp://{host}:{int(found[2]) + (0 if node is None else node + 1)}"


def encode(node: int, sample: int, samples: np.ndarray | None = None) -> Any:
    antennas = None if samples is None else len(samples)
    fields = {"node": node, "sample": sample, "antennas": antennas, "samples": samples}
    return to_pmt({"twrc_air": FORMAT_VERSION, **fields})


def decode(message: Any) -> tuple[int, int, np.ndarray | None] | None:
    """None for anything else that arrives on the port."""
    try:
        if entry(message, "twrc_air") != FORMAT_VERSION or entry(message, "node") not in range(3):
            return None
        samples = entry(message, "samples")
        if samples is not None:
            samples = samples.astype(np.complex64).reshape(entry(message, "antennas"), -1)
        return int(entry(message, "node")), int(entry(message, "sample")), samples
    except (ValueError, TypeError, AttributeError, RuntimeError):
        return None
