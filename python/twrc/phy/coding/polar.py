"""A polar code of rate 1/2, decoded by successive cancellation."""

import numpy as np

from twrc.errors import InputError
from twrc.phy.coding import gr_fec
from twrc.phy.coding.definition import Code, Layout, Room


def _layout(room: Room) -> Layout:
    need = "the code polar needs a frame length that is a power of two"
    if room.subcarriers.bit_count() > 1:
        raise InputError(
            f"{need}, and none fills {room.subcarriers} subcarriers: use the code conv or ldpc"
        )
    layout = gr_fec.half_rate_words(room)
    if room.symbols.bit_count() > 1:
        raise InputError(
            f"{need}, not {room.symbols}: use the frame length {2 ** room.symbols.bit_length()}, "
            "or the code conv or ldpc"
        )
    return layout


def _frozen_positions(length: int) -> list[int]:
    """The less reliable half of the code's inputs, by polarisation weight."""
    digits = np.arange(length.bit_length())
    weights = (np.arange(length)[:, None] >> digits & 1) @ 2 ** (digits / 4)
    return sorted(map(int, np.argsort(weights)[: length // 2]))


class _Codec:
    def __init__(self, layout: Layout) -> None:
        fec, frozen = gr_fec.library(), _frozen_positions(layout.coded)
        shape = (layout.coded, layout.data, frozen, [0] * len(frozen))
        self._encoder = fec.polar_encoder.make(*shape, False)
        self._decoder = fec.polar_decoder_sc.make(*shape)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return gr_fec.work(self._encoder, bits)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return gr_fec.work(self._decoder, gr_fec.levelled(llrs))


CODE = Code("polar", "polar code", _layout, _Codec)
