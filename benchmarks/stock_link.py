"""The baseline: the default link from GNU Radio's own C++ blocks, without meters."""

import itertools
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr

import twrc


def stock_link(symbols: int) -> Any:
    channel, top, seeds = twrc.Channel.correlated(), gr.top_block(), itertools.count(1)
    matrix = twrc.beamform(channel, twrc.Powers(10, 10, 10)).matrix
    up = np.stack([channel.h1, channel.h2], axis=1)
    uplink, relay, downlink = (
        blocks.multiply_matrix_cc(each.tolist(), gr.TPP_DONT) for each in (up, matrix, up.T)
    )

    def noise(amplitude: float = 1.0) -> Any:
        return analog.noise_source_c(analog.GR_GAUSSIAN, amplitude, next(seeds))

    for antenna in range(channel.antennas):
        heard = blocks.add_cc()
        top.connect((uplink, antenna), heard, (relay, antenna))
        top.connect(noise(), (heard, 1))
        top.connect((relay, antenna), (downlink, antenna))
    for terminal, echo in enumerate(np.diag(up.T @ matrix @ up)):
        sent, cancelled = blocks.head(gr.sizeof_gr_complex, symbols), blocks.add_cc()
        top.connect(noise(10**0.5), sent, (uplink, terminal))
        top.connect((downlink, terminal), cancelled, blocks.null_sink(gr.sizeof_gr_complex))
        top.connect(noise(), (cancelled, 1))
        top.connect(sent, blocks.multiply_const_cc(complex(-echo)), (cancelled, 2))
    return top
