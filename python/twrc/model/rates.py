"""Rates of Gaussian symbols, in bits per complex dimension."""

import math
from typing import Any

import numpy as np

ANC_SLOTS = 2  # in which the paper's rates are stated: one up to the relay, and one down
BITS_PER_NAT = 1 / math.log(2)


def rate(sinr: Any, slots: float = 1) -> Any:
    """`log2(1 + SINR)`, for a symbol that takes so many `slots` to arrive.

    >>> float(rate(15)), float(rate(15, ANC_SLOTS))
    (4.0, 2.0)
    """
    return np.log1p(sinr) / (slots * math.log(2))


def sinr_for(bits: Any, slots: float = 1) -> Any:
    """The inverse of `rate`."""
    return np.expm1(bits * (slots * math.log(2)))
