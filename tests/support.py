"""What the tests share. The formulas here are written apart from the package on purpose."""

import contextlib
import json
import subprocess
import sys
import time

import numpy as np
import psutil

import twrc


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def judge(channel, powers, matrix):
    """(r21, r12, relay power) of a matrix, straight from the paper's equations."""
    h1, h2 = channel.h1[..., None], channel.h2[..., None]
    d1, d2 = (d[..., None, :] for d in channel.downlink)

    def energy(x):
        return np.sum(abs(x) ** 2, axis=(-1, -2))

    snr1 = energy(d1 @ matrix @ h2) * powers.p2 / (energy(d1 @ matrix) + 1)
    snr2 = energy(d2 @ matrix @ h1) * powers.p1 / (energy(d2 @ matrix) + 1)
    power = energy(matrix @ h1) * powers.p1 + energy(matrix @ h2) * powers.p2 + energy(matrix)
    return np.log1p(snr1) / np.log(4), np.log1p(snr2) / np.log(4), power


def along(r21, r12, alpha):
    alpha = np.asarray(alpha, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        first = np.where(alpha > 0, r21 / alpha, np.inf)
        return np.minimum(first, np.where(alpha < 1, r12 / (1 - alpha), np.inf))


def _hard_pair(rng, count, antennas):
    near = 10 ** rng.uniform(-16, -1, count)
    options = [0 * near, 1 + 0 * near, near, 1 - near, rng.random(count), rng.random(count)]
    rho = np.choose(rng.integers(6, size=count), options)[:, None] if antennas > 1 else 1
    basis = np.linalg.qr(gaussian(rng, count, antennas, 2))[0]
    second = np.sqrt(rho) * basis[..., 0] + np.sqrt(1 - rho) * basis[..., -1]
    return [
        vector
        * np.exp(2j * np.pi * rng.random((count, 1)))
        * rng.choice([1, 1, 1, 0.1, 1e-3, 1e-6], (count, 1))
        for vector in (basis[..., 0], second)
    ]


def hard_cases(seed, count, antennas=4, reciprocal=True):
    """Extreme rho and alpha, path losses to 120 dB, and unrelated powers from -30 to 80 dB."""
    rng = np.random.default_rng(seed)
    uplink = _hard_pair(rng, count, antennas)
    channel = twrc.Channel(*uplink, None if reciprocal else _hard_pair(rng, count, antennas))
    near = 10 ** rng.uniform(-9, -1, count)
    options = [0 * near, 1 + 0 * near, near, 1 - near, 0.5 + 0 * near, *rng.random((3, count))]
    alpha = np.choose(rng.integers(8, size=count), options)
    return channel, twrc.Powers(*10 ** rng.uniform(-3, 8, (3, count))), alpha


def one_case(cases, n):
    channel, powers, alpha = cases
    return channel[n], twrc.Powers(powers.p1[n], powers.p2[n], powers.relay[n]), alpha[n]


def twrc_command(*words, timeout=200, **options):
    """Run the command in another process, as a user would."""
    command = [sys.executable, "-m", "twrc", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def background(*words, **options):
    process = subprocess.Popen([sys.executable, "-m", *map(str, words)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def dask_cluster(folder, workers, equipped=True):
    """The address on loopback of a scheduler that lacks twrc, and its workers' processes."""
    from distributed import Client

    contact, without_twrc = folder / "scheduler.json", folder / "without_twrc"
    without_twrc.mkdir()
    (without_twrc / "twrc.py").write_text("raise ModuleNotFoundError('No module named twrc')")
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with contextlib.ExitStack() as stack:

        def start(role, *words):
            where = without_twrc if role == "scheduler" or not equipped else folder
            return stack.enter_context(background("dask", role, *words, *loopback, cwd=where))

        start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        started = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(workers)]
        with Client(address) as client:
            client.wait_for_workers(workers, timeout=100)
        yield address, started


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def assert_near(measured, key, expected, sigmas=4):
    """`expected` lies within so many standard errors, as the reported 95% interval gives them."""
    low, high = measured[f"{key}_ci95"]
    value, widen = measured[key], sigmas / 1.96
    assert value - widen * (value - low) <= expected <= value + widen * (high - value), key


class Bench:
    """A top block for tests: it keeps its blocks, and every run has a time-out."""

    def __init__(self):
        from twrc.flowgraphs.graph import Graph

        self.graph = Graph("test", 8192)
        self.add = self.graph.add

    def feed(self, samples):
        from gnuradio import blocks

        return self.add(blocks.vector_source_c(np.asarray(samples, complex).tolist()))

    def tap(self, *sources):
        """A function that gives the (len(sources), n) samples, and has their sinks as `.sinks`."""
        from gnuradio import blocks

        def samples():
            return np.array([sink.data() for sink in samples.sinks])

        samples.sinks = [self.add(blocks.vector_sink_c(), source) for source in sources]
        return samples

    def run(self, poll=None):
        twrc.run(self.graph, timeout=60, poll=poll)


def link_of(scenario):
    """The scenario's `Link`, with its `graph` and its `run`."""
    from twrc.flowgraphs.graph import graph_for
    from twrc.flowgraphs.link import Link
    from twrc.scenario.setups import setups_of

    graph = graph_for(setup := setups_of(scenario)[0], scenario.samples)
    run = graph.run_of(setup, range(scenario.frames))
    link = Link(graph, run, scenario.seed, scenario.samples)
    link.graph, link.run = graph, run
    return link


def tapped(link, streams, sink):
    """All that those streams carry, in a run of the link."""
    sinks = [link.graph.add(sink(), stream) for stream in streams]
    link.graph.end_unread_streams()
    twrc.run(link.graph, timeout=100)
    return [np.array(each.data()) for each in sinks]


def ports(block, count):
    return [(block, port) for port in range(count)]


class Room:
    """The three testbed nodes and the air, stepped by hand without any process or socket."""

    def __init__(
        self,
        packets=60,
        modulation="qpsk",
        code="conv",
        scheme="optimal",
        per_antenna=True,
        retransmit=False,
        lead=3,
        size=58,
        oneway=False,
        version=3,
        **air,
    ):
        from twrc.phy.relaying import Policy
        from twrc.testbed.air import impairments, medium
        from twrc.testbed.experiments.expected_quality import expected_quality
        from twrc.testbed.nodes import relay
        from twrc.testbed.phy import slots

        air = impairments.Impairments(**air)
        self.medium, self.now = medium.Medium(air), 0
        self.frame, self.packets = slots.packet_frame(modulation, code), packets
        self.retransmit, self.size, self.oneway = retransmit, size, oneway
        policy, powered = (
            Policy(air.antennas, power, scheme, 0.5, per_antenna=per_antenna)
            for power in (1.0, 10 ** (air.snr_db / 10))
        )
        self.nodes = [
            None,
            None,
            relay.RelayNode(
                slots.Slots(air.antennas, lead, 0, 0, version, oneway), self.frame, policy
            ),
        ]
        self.traffic = [None, None]
        self.theory = expected_quality([self.medium.channel()], powered, oneway=oneway)
        for i in range(2):
            self.start_terminal(i)

    def start_terminal(self, i, packets=None):
        from twrc.testbed.nodes import terminal, traffic

        count = self.packets if packets is None else packets
        self.traffic[i] = flow = traffic.Traffic(i + 1, count, self.size)
        self.nodes[i] = terminal.TerminalNode(
            i + 1, self.frame, flow.next_packet, flow.on_cycle, 0, self.retransmit, self.oneway
        )

    def run(self, cycles, hears=lambda node: True, sends=lambda node, burst: True):
        end = self.now + cycles * self.nodes[2].slots.cycle
        while self.now < end and not all(flow.finished for flow in self.traffic):
            self.now += 4096
            for n, node in enumerate(self.nodes):
                chunk = self.medium.listen(n, self.now)
                for burst in node.feed(*chunk) if hears(n) else ():
                    if sends(n, burst):
                        self.medium.transmit(n, burst)
        return self

    @property
    def delivered(self):
        return [len(flow.received) for flow in self.traffic]

    @property
    def losses_db(self):
        return [self.theory[i]["sinr_db"] - self.nodes[i].quality.sinr_db for i in range(2)]

    @property
    def goodputs(self):
        flows = self.traffic
        return [8 * flows[i].received_bytes / flows[1 - i].sending_samples for i in (0, 1)]

    def round_trips(self, count):
        """Samples from a ping's turning up at S1 until S2's answer has reached S1."""
        from twrc.testbed.nodes.terminal import TerminalNode

        trips, queues = [], ([], [])
        takes = [lambda cycle: trips.extend(self.now - int(each) for each in cycle.packets)]
        takes.append(lambda cycle: queues[1].extend(cycle.packets))
        for i in range(2):
            give = lambda i=i: queues[i].pop() if queues[i] else None  # noqa: E731
            self.nodes[i] = TerminalNode(i + 1, self.frame, give, takes[i], 0, True, self.oneway)
        self.run(40)
        for _ in range(count):
            queues[0].append(b"%084d" % self.now)
            self.run(20)
        return trips
