"""Decode-and-forward: the relay decodes both from their collision, and broadcasts the XOR.

It detects both jointly, and then cancels successively: each decoded frame is encoded again and
taken out, to decode the other alone. No checksum says which to trust, so it tries both orders, and
keeps the pair of codewords that lies nearest to what it heard.
"""

import numpy as np

from twrc.phy.frames import is_coded, payload_symbols
from twrc.phy.receivers.detection import MOST_JOINT_POINTS, Collision
from twrc.protocols.arrival import Arrival
from twrc.protocols.decoding import decoded, ideal_codes, wire_collision
from twrc.protocols.definition import Protocol, Reception

_MOST_CANCELLATIONS = 4


def _cancel_in_turn(
    heard: Reception, collision: Collision, bits: np.ndarray, symbols: np.ndarray, known: int
) -> tuple[np.ndarray, np.ndarray]:
    """From both senders' first (2, F, ...) bits and symbols, starting with the `known` one's: the
    nearest pair's (F, data_bits) XOR, and its (F,) distance."""
    bits, symbols = bits.copy(), symbols.copy()
    xor, nearest = bits[0] ^ bits[1], collision.distance(symbols)
    open_frames = np.arange(len(xor))
    for step in range(_MOST_CANCELLATIONS):
        other, part = (known + step + 1) % 2, collision.of_frames(open_frames)
        found = decoded(heard, part.detect_beside(1 - other, symbols[1 - other, open_frames]))
        changed = (found != bits[other, open_frames]).any(axis=1)
        if not changed.any():
            break
        open_frames, found = open_frames[changed], found[changed]
        bits[other, open_frames], symbols[other, open_frames] = found, _sent_as(heard, found)
        distance = part.of_frames(np.flatnonzero(changed)).distance(symbols[:, open_frames])
        nearer = open_frames[distance < nearest[open_frames]]
        nearest[open_frames] = np.minimum(nearest[open_frames], distance)
        xor[nearer] = bits[0, nearer] ^ bits[1, nearer]
    return xor, nearest


def _sent_as(heard: Reception, bits: np.ndarray) -> np.ndarray:
    return payload_symbols(heard.frame, heard.codec.encode(bits))


def find_xor(heard: Reception) -> np.ndarray:
    collision = Collision.of(heard.signatures, heard.samples[0], heard.frame.modulation)
    bits = np.stack([decoded(heard, llrs) for llrs in collision.detect_jointly()[:2]])
    if not is_coded(heard.frame):  # joint detection is then all there is
        return np.asarray(bits[0] ^ bits[1])
    symbols = np.stack([_sent_as(heard, each) for each in bits])
    (first, distance1), (second, distance2) = (
        _cancel_in_turn(heard, collision, bits, symbols, known) for known in range(2)
    )
    return np.where((distance1 <= distance2)[:, None], first, second)


def carried(arrival: Arrival, down: np.ndarray) -> np.ndarray:
    """The fairest point of the multiple-access region, within what the downlink carries."""
    most = np.minimum([arrival.bits_in_collision([1]), arrival.bits_in_collision([0])], down)
    both = arrival.bits_in_collision([0, 1])
    return np.asarray(np.minimum(most, np.maximum(both / 2, both - most[::-1])))


PROTOCOL = Protocol(
    "df",
    "Decode-and-forward",
    2,
    wire_collision,
    lambda given, channel: ideal_codes(given, channel, carried)[0],
    find_bits=find_xor,
    carried=carried,
    most_points=MOST_JOINT_POINTS,
)
