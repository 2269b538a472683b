"""A whole scenario as one hierarchical block."""

import itertools
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from twrc import checks
from twrc.blocks import family
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.pmts import to_pmt
from twrc.flowgraphs.graph import Builder
from twrc.flowgraphs.link import Link
from twrc.phy.adaptation.records import bytes_a_frame
from twrc.scenario import Scenario, as_scenario
from twrc.scenario.idle import cautions, idle_settings
from twrc.scenario.score import Score
from twrc.scenario.setups import check_runnable, setups_of

_PORTS, _BUFFER_ITEMS = ("s1", "relay", "s2"), 2**14


class _Scoreboard(FrameBlock):
    """So many streams of symbols in, and then of bits, as `Score` takes them."""

    def __init__(self, scenario: Scenario, window: int, symbols: int, bits: int) -> None:
        frame = scenario.frame
        size = bits and bytes_a_frame(frame)
        super().__init__([(COMPLEX, frame.period)] * symbols + [(np.uint8, size)] * bits, [])
        self._score = Score(scenario, window)
        for port in _PORTS:
            self.message_port_register_out(pmt.intern(port))
        for name, reason in idle_settings(scenario).items():
            self.warn(name, f"{name} has no effect here: {reason}.")
        for name, text in cautions(scenario).items():
            if name not in ("cyclic_prefix", "delay_spread_ns", "spacing_hz"):  # the hops name them
                self.warn(name, f"{text}.")

    def process(self, inputs: Streams, outputs: Streams) -> None:
        for port, values in self._score.add(inputs):
            self.message_port_pub(pmt.intern(port), to_pmt(values))


class Network(family.Group, Builder):
    """Runs any `scenario`: all its terminals, channels and relays, for its `symbols`.

    Every `window` frames, `s1` and `s2` give what the S1s and the S2s measured, and `relay` what
    theory expects of the same frames. Rates are sums over the pairs. A `sample_rate` paces it. With
    `taps`, two outputs give the symbols that the first pair's S1 and S2 receive.
    """

    def __init__(
        self, scenario: Scenario, window: int = 100, sample_rate: float = 0, taps: bool = False
    ) -> None:
        self._taps = 2 * checks.flag("taps", taps)
        family.Group.__init__(self, 0, self._taps)
        self._window = checks.integer("window", window, 1, 10**12)
        self._sample_rate = checks.number("sample_rate", sample_rate, 0)
        for port in _PORTS:
            self.message_port_register_hier_out(port)
        self._build(self._checked(scenario))

    @staticmethod
    def _checked(scenario: Scenario) -> Scenario:
        check_runnable(scenario := as_scenario(scenario, {}))
        for setup in setups_of(scenario):
            setup.expect(setup.channels(0, 1))
        return scenario

    def _build(self, scenario: Scenario) -> None:
        Builder.__init__(self, _BUFFER_ITEMS)
        symbols, bits = list[Any](), list[Any]()
        links = [Link(self, scenario, each) for each in setups_of(scenario)]
        for link, setup in zip(links, setups_of(scenario), strict=True):
            for u, heard in enumerate(link.path.received):
                symbols += [*heard, *link.path.sent[u ^ 1]] * setup.protocol.amplifies
                if link.data:
                    bits += itertools.chain(*zip(link.decoded[u], link.data[u ^ 1], strict=True))
        if self._sample_rate:
            pace = self.add(
                blocks.throttle(gr.sizeof_gr_complex, self._sample_rate), links[0].path.sent[0][0]
            )
            self.add(blocks.null_sink(gr.sizeof_gr_complex), pace)
        for u in range(self._taps):
            self.connect(links[0].symbols_at(u), (self, u))
        board = _Scoreboard(scenario, self._window, len(symbols), len(bits))
        self._board: Any = self.add(board, *symbols, *bits)
        for port in _PORTS:
            self.msg_connect(self._board, port, self, port)

    def set_scenario(self, scenario: Scenario) -> None:
        """Starts again from the first frame. A scenario that is refused changes nothing."""
        scenario, running = self._checked(scenario), family.let_go(self)
        # A hierarchical block's own lock would stop the flowgraph for good.
        tops = [top] if isinstance(top := family.top_of(self), gr.top_block) else []
        for top in tops:
            top.lock()
        for port in _PORTS:
            self.msg_disconnect(self._board, port, self, port)
        self.disconnect_all()
        self._build(scenario)
        for top in tops:
            top.unlock()
        del running
