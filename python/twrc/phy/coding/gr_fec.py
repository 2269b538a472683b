"""What the codes from gr-fec share. Its coders are called on arrays, outside any flowgraph."""

import ctypes
import importlib
import math
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.phy.coding.definition import Layout, Room
from twrc.runtime.dependencies import require_gnuradio

# gr-fec's tail-biting decoder wraps 72 bits round, and errs on a word shorter than that.
_SHORTEST_WORD, _LONGEST_WORD = 128, 8192
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def library() -> Any:
    """Loaded on first use, so that a frame can name these codes where GNU Radio is absent."""
    require_gnuradio()
    return importlib.import_module("gnuradio.fec")


def half_rate_words(room: Room) -> Layout:
    """A word of rate 1/2, as long as the frame, for each bit of a symbol. A long frame has more."""
    if room.symbols < _SHORTEST_WORD:
        enough = math.ceil(_SHORTEST_WORD / room.subcarriers) * room.subcarriers
        raise InputError(
            f"this code needs {_SHORTEST_WORD} payload symbols or more, not {room.symbols}: "
            f"use the frame length {enough}"
        )
    pieces = math.ceil(room.symbols / _LONGEST_WORD)
    data = room.symbols // pieces // 2
    return Layout(pieces * room.bits_per_symbol, data, 2 * data, room.bits_per_symbol)


def levelled(llrs: np.ndarray) -> np.ndarray:
    """Each word at a mean |LLR| of 1. The decoders only add and compare, so the scale is free."""
    words = llrs.astype(np.float32)
    return np.asarray(words / np.maximum(abs(words).mean(axis=1, keepdims=True), 1e-30))


def work(coder: Any, words: np.ndarray) -> np.ndarray:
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
