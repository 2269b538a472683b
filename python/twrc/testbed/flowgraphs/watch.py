"""Time-outs and news of a long-running process."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twrc.arguments import checks

_ABSENT_SECONDS = 4  # longer than the emulated air pauses for a node that has gone


@dataclass(frozen=True)
class Supervision:
    """A peer may stay away for `timeout` seconds, `tell` gets news, and `stop` ends a run.

    `progress` is told how many test packets have come.
    """

    timeout: float
    tell: Callable[[str], None]
    stop: Callable[[], bool] = lambda: False
    progress: Callable[[int], None] = lambda count: None

    def __post_init__(self) -> None:
        checks.number("timeout", self.timeout, 0.1)


class Watch:
    """Follows a counter that moves while something is alive, and tells when that changes.

    Its time counts from the first look, since a radio may take many seconds to open.
    """

    def __init__(self, name: str, count: Callable[[], Any], supervision: Supervision) -> None:
        self._name, self._count, self._supervision = name, count, supervision
        self._last = 0
        self._moved: float | None = None
        self.ever_seen = self.present = False

    def expired(self) -> bool:
        now, count = time.monotonic(), self._count()
        if self._moved is None:
            self._moved = now
        if count != self._last:
            self._last, self._moved, self.ever_seen = count, now, True
        present = self.ever_seen and now - self._moved < min(
            _ABSENT_SECONDS, self._supervision.timeout / 2
        )
        if present != self.present:
            self.present = present
            self._supervision.tell(f"{'hears' if present else 'no longer hears'} {self._name}")
        return now - self._moved > self._supervision.timeout
