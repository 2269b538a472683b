"""A Linux network interface whose IP packets a terminal carries.

GNU Radio's TUNTAP block does not say why it failed, and reads on however slow the link is.
"""

import collections
import errno
import os
import re
import struct
import sys

from twrc.errors import InputError, RunError
from twrc.phy.fragments import MAX_BYTES

_DEVICE, _TUNSETIFF, _BARE_IP = "/dev/net/tun", 0x400454CA, 0x1001
_MOST_WAITING = 2000


def _refusal(name: str, error: OSError) -> RunError:
    cures = {
        errno.EPERM: "that needs the right CAP_NET_ADMIN. Have it made for you once, with "
        f"`sudo ip tuntap add dev {name} mode tun user $USER`",
        errno.EACCES: f"{_DEVICE} is closed to you. Run `sudo chmod 666 {_DEVICE}`, and then "
        f"`sudo ip tuntap add dev {name} mode tun user $USER`",
        errno.EBUSY: "another program has it. Stop that, or choose another name",
        errno.EINVAL: "an interface of another kind has that name. Choose another",
    }
    missing = f"there is no {_DEVICE}. Run `sudo modprobe tun`, or give a container that device"
    return RunError(f"cannot make the interface {name}: {cures.get(error.errno or 0, missing)}")


class Tun:
    """Packets that would wait too long are `dropped`, which is how TCP learns the link's speed."""

    def __init__(self, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_][\w.-]{0,14}", name, re.ASCII):
            raise InputError(
                f"{name!r} is no name for an interface: use up to 15 letters and digits"
            )
        if sys.platform != "linux":
            raise InputError("only Linux has such interfaces: drop --tun")
        import fcntl

        try:
            self._file = open(_DEVICE, "r+b", buffering=0)  # noqa: SIM115
            fcntl.ioctl(self._file, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _BARE_IP))
        except OSError as error:
            raise _refusal(name, error) from None
        os.set_blocking(self._file.fileno(), False)
        self._name = name
        self._waiting = collections.deque[tuple[int, bytes]]()
        self._cycle = self.dropped = 0

    def collect(self, patience: int) -> None:
        """Once a cycle: takes what the system has sent, unless packets wait `patience` cycles."""
        self._cycle += 1
        while self._waiting and self._waiting[0][0] < self._cycle - 4 * patience:
            self._waiting.popleft()
            self.dropped += 1
        is_slow = bool(self._waiting) and self._waiting[0][0] < self._cycle - patience
        for _ in range(_MOST_WAITING):
            if not (packet := self._read()):
                break
            if is_slow or len(packet) > MAX_BYTES or len(self._waiting) >= _MOST_WAITING:
                self.dropped, is_slow = self.dropped + 1, False
            else:
                self._waiting.append((self._cycle, packet))

    def _read(self) -> bytes | None:
        try:
            return self._file.read(MAX_BYTES + 1)
        except OSError:
            raise RunError(
                f"the interface {self._name} was deleted: make it again, and restart this terminal"
            ) from None

    def take(self) -> bytes | None:
        return self._waiting.popleft()[1] if self._waiting else None

    def deliver(self, packet: bytes) -> None:
        try:
            self._file.write(packet)
        except OSError:  # the interface is down, or this is no IP packet
            self.dropped += 1

    def close(self) -> None:
        self._file.close()
