"""The bits that a relay finds behind its matched filters: of one word, or of two at once."""

from collections.abc import Callable

import numpy as np

from twrc.phy.checksum import is_intact_xor
from twrc.phy.frames import Codec, Frame, deinterleave, is_coded, payload_symbols
from twrc.phy.receivers.detection import Collision

_MOST_CANCELLATIONS = 4


class RelayDecoder:
    """Each method gives (F, data_bits). One thread at a time may use it."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._codec = frame, Codec(frame)

    def decoded(self, llrs: np.ndarray) -> np.ndarray:
        """From a detector's (F, coded_bits) LLRs."""
        return self._codec.decode(deinterleave(self._frame, llrs))

    def symbols_of(self, bits: np.ndarray) -> np.ndarray:
        """(F, length)."""
        return payload_symbols(self._frame, self._codec.encode(bits))

    def xor_directly(self, collision: Collision) -> np.ndarray:
        """Physical-layer network coding: the code is linear, so the XOR is a word of it too."""
        return self.decoded(collision.detect_jointly()[2])

    def _cancel_in_turn(
        self, collision: Collision, bits: np.ndarray, symbols: np.ndarray, known: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """From both senders' first (2, F, ...) bits and symbols, starting with the `known` one's:
        the nearest pair's XOR, and its (F,) distance."""
        bits, symbols = bits.copy(), symbols.copy()
        xor, nearest = bits[0] ^ bits[1], collision.distance(symbols)
        open_frames = np.arange(len(xor))
        for _ in range(_MOST_CANCELLATIONS):
            other, part = 1 - known, collision.of_frames(open_frames)
            found = self.decoded(part.detect_beside(known, symbols[known, open_frames]))
            changed = (found != bits[other, open_frames]).any(axis=1)
            if not changed.any():
                break
            open_frames, found = open_frames[changed], found[changed]
            bits[other, open_frames], symbols[other, open_frames] = found, self.symbols_of(found)
            distance = part.of_frames(np.flatnonzero(changed)).distance(symbols[:, open_frames])
            nearer = open_frames[distance < nearest[open_frames]]
            nearest[open_frames] = np.minimum(nearest[open_frames], distance)
            xor[nearer] = bits[0, nearer] ^ bits[1, nearer]
            known = other
        return xor, nearest

    def xor_of_both(self, collision: Collision) -> np.ndarray:
        """It detects both jointly, and then cancels successively: each decoded frame is encoded
        again and taken out, to decode the other alone.

        No CRC says which is right, so it tries both orders, and keeps the pair of words that lies
        nearest to what it received.
        """
        bits = np.stack([self.decoded(llrs) for llrs in collision.detect_jointly()[:2]])
        if not is_coded(self._frame):  # joint detection is then all there is
            return np.asarray(bits[0] ^ bits[1])
        symbols = np.stack([self.symbols_of(each) for each in bits])
        first, first_distance = self._cancel_in_turn(collision, bits, symbols, known=0)
        second, second_distance = self._cancel_in_turn(collision, bits, symbols, known=1)
        return np.where((first_distance <= second_distance)[:, None], first, second)

    def xor_by_the_crc(self, collision: Collision) -> np.ndarray:
        """Directly, and where that fails the CRC, from both words."""
        xor = self.xor_directly(collision)
        if len(failed := np.flatnonzero(~is_intact_xor(self._frame, xor))):
            xor[failed] = self.xor_of_both(collision.of_frames(failed))
        return xor

    def for_collisions(self, decoder: str, has_crc: bool) -> Callable[[Collision], np.ndarray]:
        if has_crc:
            return self.xor_by_the_crc
        return {"df": self.xor_of_both, "pnc": self.xor_directly}[decoder]
