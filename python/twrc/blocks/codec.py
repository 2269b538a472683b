"""gr-fec's encoders and decoders, called on arrays so that a block can decode where it stands."""

import ctypes
from typing import Any

import numpy as np
from gnuradio import fec

from twrc.phy.frames import Frame

_POLYNOMIALS = [109, 79]  # constraint length 7, 171 and 133 in octal
_CERTAIN = 20.0
_SOFT_LEVEL = 40  # where a codeword's mean |LLR| lands in the Viterbi decoder's bytes

_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def _work(coder: Any, words: np.ndarray) -> np.ndarray:
    """gr-fec's bindings take raw pointers, so the sizes are checked here."""
    words = np.ascontiguousarray(words).reshape(-1, coder.get_input_size())
    out = np.empty((len(words), coder.get_output_size()), np.uint8)
    source, target = words.ctypes.data, out.ctypes.data
    for row in range(len(words)):
        coder.generic_work(
            _new_capsule(source + row * words.strides[0], None, None),
            _new_capsule(target + row * out.strides[0], None, None),
        )
    return out


def _frozen_positions(length: int) -> list[int]:
    """The less reliable half of a polar code's inputs, by polarisation weight."""
    digits = np.arange(length.bit_length())
    weights = (np.arange(length)[:, None] >> digits & 1) @ 2 ** (digits / 4)
    return sorted(np.argsort(weights)[: length // 2].tolist())


class Codec:
    """The frame's code. One thread at a time may use it."""

    def __init__(self, frame: Frame) -> None:
        self._code, self._length, data = frame.code, frame.length, frame.length // 2
        if frame.code == "conv":
            self._encoder = fec.cc_encoder_make(data, 7, 2, _POLYNOMIALS, 0, fec.CC_TAILBITING)
            self._decoder = fec.cc_decoder.make(data, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_TAILBITING)
        elif frame.code == "polar":
            layout = (frame.length, data, _frozen_positions(frame.length), [0] * data)
            self._encoder = fec.polar_encoder.make(*layout, False)
            self._decoder = fec.polar_decoder_sc.make(*layout)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """(F, data_bits) to (F, coded_bits), a bit in each uint8."""
        bits = bits.astype(np.uint8) & 1
        return bits if self._code == "none" else _work(self._encoder, bits).reshape(len(bits), -1)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        """(F, coded_bits) LLRs, positive for 1, to (F, data_bits)."""
        if self._code == "none":
            return (llrs > 0).view(np.uint8)
        words = llrs.astype(np.float32).reshape(-1, self._length)
        if self._code == "conv":  # bytes are coarse: without a cap, huge LLRs would hide sure ones
            words = np.clip(words, -_CERTAIN, _CERTAIN)
        # Both decoders only add and compare, so a codeword's scale is free.
        words /= np.maximum(abs(words).mean(axis=1, keepdims=True), 1e-30)
        if self._code == "conv":
            words = np.clip(128 + _SOFT_LEVEL * words, 0, 255).astype(np.uint8)
        return _work(self._decoder, words).reshape(len(llrs), -1)
