"""A whole scenario as one hierarchical block."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from twrc.arguments import checks
from twrc.blocks import family
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.pmts import to_pmt
from twrc.errors import InputError
from twrc.flowgraphs.formats import at_the_weakest
from twrc.flowgraphs.graph import Builder, Stream
from twrc.flowgraphs.link import Link
from twrc.phy.adaptation.records import bytes_a_frame
from twrc.results.windows import Probe, Windows
from twrc.scenario import Scenario, as_scenario
from twrc.scenario.checks import check_runnable
from twrc.scenario.idle import cautions, idle_settings
from twrc.scenario.names import terminals_of
from twrc.scenario.setups import setups_of
from twrc.system.setup import Setup

_PORTS, _BUFFER_ITEMS = ("s1", "relay", "s2"), 2**14


class _Scoreboard(FrameBlock):
    """The streams of these `probes` in, and their results out as messages."""

    def __init__(self, scenario: Scenario, window: int, probes: list[Probe]) -> None:
        frame, inputs = scenario.frame, list[Any]()
        for probe in probes:
            port = (np.uint8, bytes_a_frame(frame)) if probe.has_bits else (COMPLEX, frame.period)
            inputs += [port] * 2 * probe.streams
        super().__init__(inputs, [])
        self._score = Windows(scenario, window, probes)
        for name in _PORTS:
            self.message_port_register_out(pmt.intern(name))
        for name, reason in idle_settings(scenario).items():
            self.warn(name, f"{name} has no effect here: {reason}.")
        for name, text in cautions(scenario).items():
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
            (setup.fallback or setup).evaluate(setup.channels(range(1)))
        return scenario

    def _probes(self, turn: int, setup: Setup, link: Link) -> Iterator[tuple[Probe, list[Stream]]]:
        for way, received in link.received.items():
            yield Probe(turn, way, len(received), False), [*received, *link.sent[way[0]]]
        for flow, destinations in setup.system.flows.items():
            each = [link.received[flow, x] for x in destinations if (flow, x) in link.received]
            if setup.coherence_frames and 1 < len(destinations) == len(each):
                weakest = at_the_weakest(self, setup, each)
                yield Probe(turn, (flow, None), len(weakest), False), [*weakest, *link.sent[flow]]
        for way, decoded in link.decoded.items():
            for both in zip(decoded, link.data[way[0]], strict=True):
                yield Probe(turn, way, 1, True), list(both)

    def _tap(self, link: Link, source: str, destination: str) -> Stream:
        """The first stream that it gets, or where it adds LLRs, its first antenna's last slot."""
        way = source, destination
        if way in link.relayed:
            return link.relayed[way][1]
        if way in link.received:
            return link.detected.get(way, link.received[way])[0]
        if way not in link.decoded:
            raise InputError(
                f"taps are for flows between S1 and S2, and {source} has none: drop them"
            )
        return [
            antennas for (_, name), antennas in link.air.received.items() if name == destination
        ][-1][0]

    def _build(self, scenario: Scenario) -> None:
        Builder.__init__(self, _BUFFER_ITEMS)
        links, probes, streams = [], list[Probe](), list[Stream]()
        for turn, setup in enumerate(setups_of(scenario)):
            run = self.run_of(setup, range(scenario.frames))
            links.append(Link(self, run, scenario.seed, scenario.samples))
            for probe, own in self._probes(turn, setup, links[-1]):
                probes.append(probe)
                streams += own
        if self._sample_rate:
            first_stream = next(iter(links[0].sent.values()))[0]
            self.add(blocks.throttle(gr.sizeof_gr_complex, self._sample_rate), first_stream)
        names = terminals_of(0)
        for tap in range(self._taps):
            self.connect(self._tap(links[0], names[1 - tap], names[tap]), (self, tap))
        self._board: Any = self.add(_Scoreboard(scenario, self._window, probes), *streams)
        self.end_unread_streams()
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
