"""Channel estimation at a terminal of one pair, for the testbed and the hand-wired blocks."""

import numpy as np

from twrc.phy.frames import Frame, pilot_symbols
from twrc.phy.receivers.cancellation import ScalarView
from twrc.phy.receivers.estimation import estimate_scalar
from twrc.phy.receivers.memory import Memory


def estimate_at_terminal(
    frame: Frame, terminal: int, received: np.ndarray, own: np.ndarray, memory: Memory | None = None
) -> ScalarView:
    """`estimate_scalar` for terminal 1 or 2, whose pilots are the two of `pilot_symbols`."""
    pilots = pilot_symbols(frame.pilots // frame.subcarriers)
    own_first = pilots if terminal == 1 else pilots[[1, 0]]
    return estimate_scalar(frame, own_first, received, own, memory)
