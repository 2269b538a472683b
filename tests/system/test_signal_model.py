"""The signal model knows no names and no order, and holds the solvers' two hops as a case."""

import numpy as np
import pytest
from random_systems import random_plan

import twrc
from support import gaussian
from twrc import Amplify, Decode, Send
from twrc.model.hardware import Hardware
from twrc.model.network import Links, own_blocks
from twrc.model.signal import Nodes, two_hop_outcome
from twrc.system.channels import given_channels
from twrc.system.description import Limit
from twrc.system.design import Design
from twrc.system.evaluation import Evaluation
from twrc.system.routes import Routes

FRAMES = 20
DECODING = {
    "multiple access": [{"A": Send(), "B": Send()}, {"R": Decode(0)}],
    "lattices": [{"A": Send(), "B": Send()}, {"R": Decode(0, decoder="pnc")}],
    "three slots": [{"A": Send()}, {"B": Send()}, {"R": Decode(0, 1)}],
    "two relays": [{"A": Send()}, {"B": Send()}, {"R": Decode(0, 1)}, {"Q": Decode(0, 1)}],
    "then amplified": [{"A": Send(), "B": Send()}, {"R": Decode(0)}, {"Q": Amplify(1)}],
    "first amplified": [{"A": Send(), "B": Send()}, {"Q": Amplify(0)}, {"R": Decode(0, 1)}],
}


def renamed(system, names):
    """With the nodes, the links and each slot's senders in the opposite order. The flows keep
    theirs, in which a destination decodes them."""
    other = twrc.System()
    other.nodes = {names[name]: node for name, node in reversed(system.nodes.items())}
    for (a, b), link in reversed(system.links.items()):
        other.add_link(names[a], names[b], link.gain_db, link.matrix, link.reciprocal)
    for source, destinations in system.flows.items():
        other.add_flow(names[source], [names[name] for name in reversed(destinations)])
    for slot in system.copy().slots:
        other.slots.append(twrc.Slot({names[x]: slot[x] for x in reversed(slot)}, slot.duration))
    return other


def assert_names_do_not_matter(system, channels):
    # These sort the other way round, and some mean something to the settings.
    names = dict(zip(sorted(system.nodes), ["z", "S2", "S1", "R1", "R", "0"], strict=False))
    rates = system.evaluate(channels).rates
    moved = {(names[a], names[b]): values for (a, b), values in channels.items()}
    others = renamed(system, names).evaluate(moved).rates
    for source, rate in rates.items():
        assert rate.mean() > 0
        assert others[names[source]] == pytest.approx(rate, abs=1e-9)


def test_renamed_and_reordered_nodes_that_amplify_get_the_same_rates():
    for seed in range(30):
        assert_names_do_not_matter(random_plan(seed).system(), {})


@pytest.mark.parametrize("slots", DECODING.values(), ids=DECODING)
def test_renamed_and_reordered_nodes_that_decode_get_the_same_rates(slots):
    system, channels, rng = twrc.System(), {}, np.random.default_rng(1)
    antennas = {"A": 1, "B": 1, "R": 3, "Q": 2}
    for name, count in antennas.items():
        system.add_node(name, count, power_db=rng.uniform(5, 15))
    for a, b in ("AR", "BR", "AQ", "BQ", "RQ", "AB"):
        system.add_link(a, b)
        channels[a, b] = gaussian(rng, FRAMES, antennas[b], antennas[a])
    system.add_flow("A", "B")
    system.add_flow("B", "A")
    system.slots = slots
    assert_names_do_not_matter(system, channels)
    rates = system.evaluate(channels).rates
    system.flows = dict(reversed(system.flows.items()))
    assert system.evaluate(channels).rates["A"] == pytest.approx(rates["A"], abs=1e-9)


def two_hops(links, relays, streams, hardware):
    """The system and its channels. Terminal u is named `str(u)`, and has a power of 1."""
    system, channels = twrc.System(), {}
    _, terminals, antennas, all_antennas = links.up.shape
    group, each = tuple(f"R{n}" for n in range(relays)), all_antennas // relays
    for relay in group:
        system.add_node(relay, each, power_db=13)
        system.nodes[relay].evm = hardware.evm
    system._limits = [Limit(group)]
    for u in range(terminals):
        system.add_node(name := str(u), antennas, power_db=0)
        system.nodes[name].streams, system.nodes[name].evm = streams, hardware.terminal_evm
        for n, relay in enumerate(group):
            system.add_link(name, relay)
            channels[name, relay] = links.up[:, u, :, n * each : (n + 1) * each].swapaxes(1, 2)
            channels[relay, name] = links.down[:, u, :, n * each : (n + 1) * each]
    for u in range(terminals):
        system.add_flow(str(u), str(u ^ 1))
    system.slots = [dict.fromkeys(system.flows, Send()), dict.fromkeys(group, Amplify(0))]
    return system, channels


@pytest.mark.parametrize("hardware", [Hardware(), Hardware(0.1), Hardware(0.1, 0.2)], ids=str)
@pytest.mark.parametrize(
    ("pairs", "antennas", "streams", "relays"),
    [(1, 1, 1, 1), (3, 1, 1, 1), (1, 3, 2, 1), (1, 1, 1, 3), (1, 1, 1, 6), (2, 2, 2, 2)],
)
def test_the_solvers_two_hops_agree_with_the_signal_model(
    pairs, antennas, streams, relays, hardware
):
    rng, terminals = np.random.default_rng(2), 2 * pairs
    links = Links(*gaussian(rng, 2, FRAMES, terminals, antennas, 6))
    precoders = 2 * gaussian(rng, FRAMES, terminals, antennas, streams)
    matrix = gaussian(rng, FRAMES, 6, 6) * own_blocks(6, relays)

    system, channels = two_hops(links, relays, streams, hardware)
    routes, place = Routes(system), (1, system._limits[0].nodes)
    design = Design(matrices={place: matrix[:, None]})
    for u in range(terminals):
        design.precoders[routes.source_of(0, str(u))] = precoders[:, None, u]
    general = Evaluation(routes, given_channels(routes.system, channels), design)

    nodes = Nodes(hardware, np.ones(FRAMES), np.ones((FRAMES, terminals)))
    unscaled = two_hop_outcome(links, matrix, precoders, nodes)
    scaled = matrix * np.sqrt(10**1.3 / unscaled.relay_power)[:, None, None]
    assert general.matrices[place][:, 0] == pytest.approx(scaled, abs=1e-12)
    rates = two_hop_outcome(links, scaled, precoders, nodes).rates()
    for u in range(terminals):
        assert general.rates[str(u ^ 1)] == pytest.approx(rates[:, u], abs=1e-9)
