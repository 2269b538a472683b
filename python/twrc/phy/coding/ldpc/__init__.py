"""The LDPC code of 5G NR, at any rate that its MCS tables span, without the standard's CRCs."""

import dataclasses

import numpy as np

from twrc.errors import InputError
from twrc.phy.coding.definition import Code, Layout, Room
from twrc.phy.coding.ldpc import decoder, encoder, float_decoder
from twrc.phy.coding.ldpc.structure import most_data_bits, structure_of

_RATES = 0.029, 0.93  # the MCS tables of TS 38.214 run from 30/1024 to 948/1024
_FEWEST_BITS = 12  # with less redundancy, some words do not decode even without noise


def _layout(room: Room) -> Layout:
    """One word, or the fewest equal ones that the code's largest size allows."""
    words = 1
    while True:
        coded = room.symbols // words * room.bits_per_symbol
        if (data := round(room.rate * coded)) <= most_data_bits(room.rate):
            break
        words += 1
    if min(data, coded - data) < _FEWEST_BITS:
        raise InputError(
            f"an LDPC word needs {_FEWEST_BITS} data bits and as many more, and this frame has "
            f"{data} in {coded}: lengthen the frame, or bring the code rate nearer to 1/2"
        )
    return Layout(words, data, coded, room.bits_per_symbol)


class _Codec:
    def __init__(self, layout: Layout) -> None:
        self._code = structure_of(layout.data, layout.coded, layout.bits_per_symbol)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return encoder.encode(self._code, np.ascontiguousarray(bits))

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return decoder.decode(self._code, np.ascontiguousarray(llrs, np.float32))


class _FloatCodec(_Codec):
    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return float_decoder.decode(self._code, np.ascontiguousarray(llrs, np.float32))


CODE = Code("ldpc", "5G LDPC code", _layout, _Codec, interleaved=False, rates=_RATES)
IN_FLOATS = dataclasses.replace(CODE, codec=_FloatCodec)
