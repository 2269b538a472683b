"""The default link in Sionna, for a Python that has `sionna-no-rt` and need not have gr-twrc.

It reads the channels and the relay's matrix as JSON from standard input, tries several batch sizes,
and prints the best one's symbols a second each way, with its bit error rate.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import torch
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import compute_ber

FRAME, SECONDS = 1024, 1.0


def link(given: dict[str, Any]) -> Callable[[int], Any]:
    """A function that runs so many frames each way, and gives their bit error rate."""
    bits_each, amplitude, coded = given["bits_per_symbol"], given["power"] ** 0.5, given["coded"]
    h, a = (torch.view_as_complex(torch.tensor(given[name])) for name in ("channels", "matrix"))
    through = h @ a @ h.T * amplitude  # to the row's terminal, from the column's
    echo, gain = through.diag()[:, None], through.fliplr().diag()[:, None]
    variance = (((h @ a).abs() ** 2).sum(1, keepdim=True) + 1) / gain.abs() ** 2
    source, noise, mapper = BinarySource(), AWGN(), Mapper("qam", bits_each)
    demapper = Demapper("maxlog", "qam", bits_each, hard_out=not coded)
    encoder = LDPC5GEncoder(FRAME * bits_each // 2, FRAME * bits_each) if coded else lambda b: b
    decoder = LDPC5GDecoder(encoder, num_iter=20) if coded else lambda b: b

    def run(frames: int) -> Any:
        bits = source([2, frames, FRAME * bits_each // (1 + coded)])
        sent = mapper(encoder(bits)).reshape(2, -1)
        heard = noise(h @ (a @ noise(amplitude * h.T @ sent, 1.0)), 1.0)
        soft = demapper((heard - echo * sent) / gain, variance)
        return compute_ber(bits.flip(0), decoder(soft.reshape(2, frames, -1)))

    return run


def speed(run: Callable[[int], Any], frames: int) -> dict[str, float]:
    run(frames)
    began, rates = time.perf_counter(), []
    while time.perf_counter() - began < SECONDS:
        rates.append(float(run(frames)))
    took = time.perf_counter() - began
    return {
        "speed": len(rates) * frames * FRAME / took,
        "frames": frames,
        "ber": sum(rates) / len(rates),
    }


if __name__ == "__main__":
    settings = json.load(sys.stdin)
    with torch.no_grad():
        step = (
            torch.compile(link(settings), dynamic=False) if settings["compiled"] else link(settings)
        )
        tried = [speed(step, frames) for frames in settings["batches"]]
    print(json.dumps(max(tried, key=lambda each: each["speed"])))
