"""A block with a message port for the relay and for each terminal."""

from typing import Any

import pmt
from gnuradio import gr

from twrc.blocks import family
from twrc.blocks.base import Block

_PORTS, _SYSTEM = ("relay", "s1", "s2"), pmt.intern("system")


class MessageSink(Block):
    def __init__(self) -> None:
        super().__init__([], [])
        # GNU Radio finds a handler by its name, so each port needs one of its own.
        handlers = self.handle_relay, self.handle_s1, self.handle_s2
        for port, handler in zip(_PORTS, handlers, strict=True):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        self.set_msg_handler(_SYSTEM, self.handle_system)

    def start(self) -> bool:
        top = family.top_of(self)
        edges = top.msg_edge_list() if isinstance(top, gr.top_block) else ""
        self._senders = edges.count(f"->{self.alias()}:")
        return super().start()

    def handle_system(self, message: Any) -> None:
        """GNU Radio would end this block with its first sender, and lose the others' last words."""
        self._senders -= 1
        if self._senders <= 0:
            for port in _PORTS:
                while self.nmsgs(pmt.intern(port)):
                    self._handle(port, self.delete_head_nowait(pmt.intern(port)))
            self.system_handler(message)

    def _take(self, port: str, message: Any) -> None:
        raise NotImplementedError

    def _handle(self, port: str, message: Any) -> None:
        with self.guard():
            self._take(port, message)

    def handle_relay(self, message: Any) -> None:
        self._handle("relay", message)

    def handle_s1(self, message: Any) -> None:
        self._handle("s1", message)

    def handle_s2(self, message: Any) -> None:
        self._handle("s2", message)
