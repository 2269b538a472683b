"""An ESP32's CSI, as lines of text from ESP32-CSI-Tool or from Espressif's esp-csi.

The chip has one antenna, and a packet one sender. So the users are the senders, in the order in
which they first appear, and the n-th packets of each make one draw.
"""

import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import Contents, Stored, check_size
from twrc.files.channels.terminals import Wanted

_PACKET = re.compile(
    r"CSI_DATA.{1,80}?((?:[0-9a-f]{2}:){5}[0-9a-f]{2})\W([^[]*)(?:\[([-\d ,]*)\])?",
    re.IGNORECASE,
)
# Places among the fields between the address and the values, by how many fields there are.
_SECONDARY_CHANNEL, _LENGTH, _FIRST_WORD_INVALID = 14, {21: 19, 22: 21, 23: 21}, {21: 20, 23: 22}
_FIELDS_OF_THE_TOOL = 22
_TONES = 64  # of the legacy training field, which comes first in every kind of packet
_USED, _GUARDS = np.r_[-26:0, 1:27], np.r_[-30:-28, 29:32]
_MOST_SENDERS_SHOWN = 6
_SAVE = "decode it yourself, and save an array [..., antennas, 2] with numpy.save"


class Packet(NamedTuple):
    parts: np.ndarray  # (64, 2) imaginary and real parts, from subcarrier -32 up
    lacks_tone_1: bool


def is_esp32_log(text: str) -> bool:
    return bool(_PACKET.search(text))


def _packet(between: str, listed: str) -> Packet | None:
    """None for a line that the serial port has garbled, or that is of another kind."""
    fields, words = re.findall(r"[-\d.]+", between), listed.replace(",", " ").split()
    if len(fields) not in _LENGTH:
        return None
    # ESP32-CSI-Tool may print the first field alone, and the length of all.
    if len(words) < 2 * _TONES or str(len(words)) not in (fields[_LENGTH[len(fields)]], "128"):
        return None
    try:
        parts = np.array(words[: 2 * _TONES], np.float32).reshape(_TONES, 2)
    except ValueError:
        return None
    if len(fields) == _FIELDS_OF_THE_TOOL and abs(parts).max() > 128:  # it prints bytes
        return None
    if fields[_SECONDARY_CHANNEL] != "0":
        return Packet(parts, False)
    # Then subcarriers 0 and 1 come first, in the four bytes that the chip may spoil.
    flag = _FIRST_WORD_INVALID.get(len(fields))
    return Packet(np.fft.fftshift(parts, 0), flag is None or fields[flag] != "0")


def _by_sender(lines: Iterable[str]) -> dict[str, list[Packet]]:
    senders: dict[str, list[Packet]] = {}
    garbled = total = 0
    for line in lines:
        if "CSI_DATA" not in line or line.lstrip('\ufeff"').startswith("type"):
            continue
        check_size(_TONES * (total := total + 1))
        if (found := _PACKET.search(line)) and (packet := _packet(found[2], found[3] or "")):
            senders.setdefault(found[1].lower(), []).append(packet)
        else:
            garbled += 1
    if not senders:
        raise InputError(
            "it is an ESP32 CSI log of a kind that is not read here, such as a C5's or C6's, "
            f"or of amplitudes alone: {_SAVE}"
        )
    if garbled:
        warnings.warn(f"{garbled:,} of the log's {total:,} packets are garbled", Notice, 2)
    return senders


def _chosen(senders: dict[str, list[Packet]], users: tuple[int, ...], wanted: Wanted) -> list[str]:
    addresses = list(senders)
    if (count := len(addresses)) < wanted.users:
        raise InputError(
            f"this ESP32 CSI log has {f'{count} senders' if count > 1 else 'one sender'}, and each "
            f"of {wanted.users} terminals needs one: log them all, or join their logs with cat"
        )
    if max(users) >= count if users else count > wanted.users:
        shown = [f"{n} is {x} ({len(senders[x]):,})" for n, x in enumerate(addresses)]
        raise InputError(
            f"this ESP32 CSI log has {count} senders: pick S1 and S2, as in {wanted.example()}. "
            f"With their packets, {', '.join(shown[:_MOST_SENDERS_SHOWN])}"
        )
    return [addresses[n] for n in users or range(count)]


def read_esp32_log(lines: Iterable[str], users: tuple[int, ...], wanted: Wanted) -> Contents:
    senders = _by_sender(lines)
    addresses = _chosen(senders, users, wanted)
    count = min(len(senders[address]) for address in addresses)
    packets = [senders[address][:count] for address in addresses]
    csi = np.array([[packet.parts for packet in each] for each in packets]) @ np.array([1j, 1])
    tones = _USED[_USED != 1] if any(p.lacks_tone_1 for each in packets for p in each) else _USED
    used, guards = csi[..., tones + _TONES // 2], csi[..., _GUARDS + _TONES // 2]
    if (abs(guards).mean((1, 2)) > abs(used).mean((1, 2)) / 4).any():
        raise InputError(
            f"this ESP32 CSI log lacks the legacy training field: enable it, or {_SAVE}"
        )
    warnings.warn(
        f"the users are the first {count:,} packets each of {' and '.join(addresses)}, at one "
        "antenna. The receiver's gain control has scaled each packet.",
        Notice,
        2,
    )
    stored = Stored(used.transpose(1, 2, 0)[:, :, None], ("draw", "subcarrier", "antenna", "user"))
    return Contents({"csi": stored}, has_used="users")
