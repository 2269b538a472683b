"""The beacon's header: 64 bits, of which the first four give the waveform's version.

Version 1 has a fixed modulation and code, and cycles of one length. Version 2 adapts, and its
header says how long the blocks are.
"""

import zlib
from typing import NamedTuple

import numpy as np

from twrc.phy.coding import CODES
from twrc.phy.constellation import ADAPTIVE, MODULATIONS
from twrc.testbed.phy.block import BLOCKS, SHORTEST
from twrc.testbed.phy.slots import LEAD_RANGE, MAX_ANTENNAS, Slots
from twrc.testbed.phy.waveform import SYMBOL

FIXED_VERSION, ADAPTIVE_VERSION = 1, 2
CYCLE_NUMBERS = 512  # that both versions tell apart
_BYTES, _UNIT = 8, SHORTEST.symbols * SYMBOL
# By version: the bytes before the CRC, and the count of each field's values.
_LAYOUTS = {
    FIXED_VERSION: (4, (16, 4096, MAX_ANTENNAS, LEAD_RANGE[1], 2, 2, 8, 4)),
    ADAPTIVE_VERSION: (5, (16, CYCLE_NUMBERS, MAX_ANTENNAS, LEAD_RANGE[1], 2, 2, 4, 4, 4, 1024)),
}


class Header(NamedTuple):
    """`heard` says whose blocks of cycle `cycle - lead` this burst relays.

    The terminals answer with the block `granted`, in the uplink slot of cycle `cycle + lead`, which
    starts `answer_after` samples after this beacon.
    """

    cycle: int
    slots: Slots
    heard: tuple[bool, bool]
    modulation: str
    code: str
    granted: int
    answer_after: int


def _soonest_answer(slots: Slots) -> int:
    short = Slots(slots.antennas, slots.lead)
    return short.lead * short.cycle + short.uplink_start


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "big")[: _BYTES - len(body)]


def to_bits(header: Header) -> np.ndarray:
    slots, version = header.slots, ADAPTIVE_VERSION
    later = (header.answer_after - _soonest_answer(slots)) // _UNIT
    rest = [slots.relayed, slots.sent, header.granted, later]
    if header.modulation != ADAPTIVE:
        version = FIXED_VERSION
        rest = [MODULATIONS.index(header.modulation), list(CODES).index(header.code)]
    size, counts = _LAYOUTS[version]
    first = version, header.cycle % counts[1], slots.antennas - 1, slots.lead - 1
    number = np.ravel_multi_index((*first, *map(int, header.heard), *rest), counts)
    return np.unpackbits(np.frombuffer(_sealed(int(number).to_bytes(size, "big")), np.uint8))


def from_bits(bits: np.ndarray) -> Header | None:
    """None unless its CRC holds."""
    whole = np.packbits(bits).tobytes()
    size, counts = _LAYOUTS.get(whole[0] >> 4, (0, ()))
    if not size or _sealed(whole[:size]) != whole:
        return None
    fields = map(int, np.unravel_index(int.from_bytes(whole[:size], "big"), counts))
    version, cycle, antennas, lead, heard1, heard2, *rest = fields
    modulation, code = ADAPTIVE, "ldpc"
    if version == FIXED_VERSION:
        modulation, code, rest = MODULATIONS[rest[0]], list(CODES)[rest[1]], [0] * 4
    relayed, sent, granted, later = rest
    if max(relayed, sent, granted) >= len(BLOCKS) or lead + 1 < LEAD_RANGE[0]:
        return None
    slots, heard = Slots(antennas + 1, lead + 1, relayed, sent), (bool(heard1), bool(heard2))
    after = _soonest_answer(slots) + later * _UNIT
    return Header(cycle % CYCLE_NUMBERS, slots, heard, modulation, code, granted, after)
