"""The cycle: the relay's burst, a guard, both terminals' bursts at once, and a guard.

The relay's burst is a beacon, a sounding symbol for each antenna, and a relayed block. A terminal's
is its turn in the feedback, and its block. docs/testbed.md has the picture.
"""

import dataclasses
import functools
from dataclasses import dataclass

from twrc.arguments import checks
from twrc.phy.frames import Frame, is_adaptive
from twrc.testbed.phy.block import BLOCKS, SHORTEST
from twrc.testbed.phy.waveform import SYMBOL

MAX_ANTENNAS = 8
BEACON_SYMBOLS = 10
GUARD = 256
PROTOCOLS = ("anc", "oneway")
LEAD_RANGE = (3, 64)
WAVEFORM = 3  # its version. Only replays have an older one


def is_oneway(protocol: str) -> bool:
    return checks.word("protocol", protocol, PROTOCOLS) == "oneway"


def packet_frame(modulation: str = "qpsk", code: str = "conv") -> Frame:
    """The link's format for the payload of one block."""
    frame = Frame(SHORTEST.cells, 0, modulation, code)
    if not is_adaptive(frame):
        _ = frame.data_bits  # refuses Gaussian symbols
    return frame


@dataclass(frozen=True)
class Slots:
    """Lengths are in samples. The relay sends a block on `lead` cycles after it came.

    `relayed` and `sent` are the downlink's and the uplink's block, by their places in BLOCKS. In
    `oneway` relaying only one terminal sends payload in a cycle: S1 in the even ones.
    """

    antennas: int
    lead: int = LEAD_RANGE[0]
    relayed: int = 0
    sent: int = 0
    version: int = WAVEFORM
    oneway: bool = False

    def __post_init__(self) -> None:
        for name, limits in (("antennas", (1, MAX_ANTENNAS)), ("lead", LEAD_RANGE)):
            object.__setattr__(self, name, checks.integer(name, getattr(self, name), *limits))

    @property
    def wait(self) -> int:
        """Cycles from a beacon to its answer. That leaves a terminal as much time as the relay."""
        return self.lead - (self.version > 2)

    def may_send(self, terminal: int, cycle: int) -> bool:
        return not self.oneway or cycle % 2 == terminal - 1

    @functools.cache  # noqa: B019
    def with_blocks(self, relayed: int, sent: int) -> "Slots":
        return dataclasses.replace(self, relayed=relayed, sent=sent)

    @property
    def feedback_symbols(self) -> int:
        """Of one terminal."""
        return 2 + self.antennas

    @property
    def downlink(self) -> int:
        return (BEACON_SYMBOLS + self.antennas + BLOCKS[self.relayed].symbols) * SYMBOL

    @property
    def uplink_start(self) -> int:
        return self.downlink + GUARD

    @property
    def uplink_symbols(self) -> int:
        return 2 * self.feedback_symbols + BLOCKS[self.sent].symbols

    @property
    def cycle(self) -> int:
        return self.uplink_start + self.uplink_symbols * SYMBOL + GUARD

    @property
    def longest(self) -> "Slots":
        return self.with_blocks(len(BLOCKS) - 1, len(BLOCKS) - 1)
