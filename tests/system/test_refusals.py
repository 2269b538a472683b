"""A system that can't run gets a short error, which names the node or the slot."""

import numpy as np
import pytest

import twrc
from twrc import Amplify, Decode, Send, Slot
from twrc.scenario.setups import setups_of

BOTH = {"S1": Send(), "S2": Send()}
S1, S2 = {"S1": Send()}, {"S2": Send()}
HYBRID = Decode(0, otherwise=Amplify(0))
TURNS = {"pairs": 2, "scheme": "turns"}
BUDGET = {"power_budget_db": 10}


def call(method, *arguments, **options):
    return lambda system: getattr(system, method)(*arguments, **options)


def slots(*each):
    return lambda system: setattr(system, "slots", list(each))


def act(slot, name, action):
    return lambda system: system.slots[slot].update({name: action})


def change(name, **values):
    def step(system):
        for field, value in values.items():
            setattr(system.nodes[name], field, value)

    return step


def put(part, key, value):
    return lambda system: getattr(system, part).update({key: value})


def drop(part, key):
    return lambda system: getattr(system, part).pop(key)


def node(name, *neighbours, antennas=1, flow_to=None):
    def step(system):
        system.add_node(name, antennas)
        for other in neighbours:
            system.add_link(name, other)
        if flow_to:
            system.add_flow(name, flow_to)

    return step


def copy_a_link(system):
    system.links["S2", "R"] = system.links["S1", "R"]


def case(words, *steps, **settings):
    """The error has those `words`, once the `steps` have changed the settings' system."""
    return pytest.param(words, steps, settings, id=words)


Q = node("Q", "S1", "S2", "R")
DESCRIPTIONS = [
    case("not ' J'", node(" J")),
    case("already has a node R", node("R")),
    case("J's antennas", node("J", antennas=0)),
    case("J's power_db", call("add_node", "J", power_db=np.nan)),
    case("add_link names the node 'J'", call("add_link", "J", "R")),
    case("not R to itself", call("add_link", "R", "R")),
    case("gain_db from S1 to S2", call("add_link", "S1", "S2", gain_db="3 dB")),
    case("from S1 to R has the shape (3,)", call("add_link", "S1", "R", channel=[1, 2, 3])),
    case("from S1 to S2 is all zeros", call("add_link", "S1", "S2", channel=0)),
    case("no link between S1 and S2", call("remove_link", "S1", "S2")),
    case("S1's flow names the node 'D'", call("add_flow", "S1", "D")),
    case("destinations other than S1", call("add_flow", "S1", ["S1", "S2"])),
    case("no 'slot'", lambda system: setattr(system, "slot", [])),
    case("slots are a list", lambda system: setattr(system, "slots", BOTH)),
    case("a slot is a dictionary", slots("S1")),
    case("the node J was not made by add_node", put("nodes", "J", 2)),
    case("the link ('S1', 'S2') was not made by add_link", put("links", ("S1", "S2"), 1)),
    case("from S2 to R was made for other nodes", call("add_link", "S1", "R"), copy_a_link),
    case("S1's power", change("S1", power=-1)),
    case("S1's streams", change("S1", streams=2)),
    case("R's evm", change("R", evm=2)),
    case("R's self_interference", change("R", self_interference=-1)),
    case("from S1 to R has the shape (2, 1)", change("R", antennas=3)),
    case("R2 shares a power limit", drop("nodes", "R2"), relays=2),
    case("R1 and R2 share one power", change("R2", power=1), relays=2),
    case("but E has 100, and D 100", node("D", antennas=100), node("E", "D", antennas=100)),
    case("has no flow", drop("flows", "S1"), drop("flows", "S2")),
    case("has no slots", slots()),
]
SLOTS = [
    case("slot 0 has the duration 0", slots(Slot(BOTH, duration=0), {"R": Amplify(0)})),
    case("slot 1 names the node 'r'", act(1, "r", Amplify(0))),
    case("in slot 0, S1's action", act(0, "S1", Send)),
    case("in slot 1, R amplifies slot 1, which has not happened", act(1, "R", Amplify(1))),
    case("in slot 1, R decodes slot 2, which has not happened", act(1, "R", Decode(2))),
    case("in slot 1, R amplifies slot 3", act(1, "R", Decode(0, otherwise=Amplify(3)))),
    case("in slot 1, S1 amplifies slot 0, in which it transmits", act(1, "S1", Amplify(0))),
    case("in slot 1, R's matrix has the shape (3, 3)", act(1, "R", Amplify(0, matrix=np.eye(3)))),
    case("in slot 1, R's matrix is all zeros", act(1, "R", Amplify(0, matrix=np.zeros((2, 2))))),
    case("in slot 1, R repeats slot 0", act(1, "R", Send(repeat=0))),
    case("in slot 1, R1 and R2 share a power", act(1, "R2", Decode(0)), relays=2),
    case(
        "slots 0 and 1 run at once, and S1 transmits in both",
        slots(S1, Slot(S1, 0), S2, {"R": Amplify(0, 2)}),
    ),
    case("so S1 would disturb S2", call("add_link", "S1", "S2"), duplex="full"),
]
FLOWS = [
    case("nothing carries S1's flow to S2: add a link", call("remove_link", "R", "S2")),
    case("nothing carries S2's flow to S1: S2 never sends", slots(S1, {"R": Amplify(0)})),
    case("S1's flow to D but an XOR", node("D", "R"), call("add_flow", "S1", "D"), protocol="df"),
    case("S2 gets S1's flow from 5 slots", slots(BOTH, *[{"R": Decode(0)}] * 5)),
    case(
        "D sends 72 streams",
        node("D", "S1", antennas=8, flow_to="S1"),
        slots(BOTH, {"R": Amplify(0)}, *[{"D": Send()}] * 9),
    ),
]
DECODING = [
    case("in slot 1, Q has nothing to decode", node("Q"), act(1, "Q", Decode(0))),
    case(
        "in slot 1, R1 and R2 receive different flows",
        call("remove_link", "S1", "R2"),
        relays=2,
        protocol="df",
    ),
    case(
        "in slot 1, R would decode D, S1, S2",
        node("D", "R", flow_to="S1"),
        act(0, "D", Send()),
        protocol="df",
    ),
    case("in slot 1, R decodes S1, which", act(1, "R", Decode(0)), terminal_antennas=2),
    case("in slot 2, R receives 3 words", Q, slots(S1, {"Q": Decode(0)} | S2, {"R": Decode(0, 1)})),
    case("in slot 1, Q and R would send the same word", Q, act(1, "Q", Decode(0)), protocol="df"),
    case("R in slot 1 and Q in slot 2 both", Q, slots(BOTH, {"R": HYBRID}, {"Q": HYBRID})),
    case("in slot 2, Q forwards slot 1", Q, slots(BOTH, {"R": HYBRID}, {"Q": Amplify(1)})),
    case(
        "D's flow to S1 meets slot 1",
        node("D", "S1", flow_to="S1"),
        slots(BOTH, {"R": HYBRID, "D": Send()}),
    ),
]
SETTINGS = [
    case("each pair has its own slots", slots(BOTH, {"R": Amplify(0)}), **TURNS),
    case("in slot 3, R uses a slot of another pair's turn", act(3, "R", Amplify(0)), **TURNS),
    case("S1 sends its flow in two pairs' turns", act(2, "S1", Send()), **TURNS),
    case("S3 needs its flow to S4", drop("flows", "S3"), **TURNS),
    case("the settings' nodes, such as S1", change("S1", power=2), **BUDGET),
    case("is split for two hops", Q, act(1, "Q", Amplify(0)), **BUDGET),
    case(
        "are for 2 antennas",
        change("R", antennas=3),
        call("add_link", "S1", "R"),
        call("add_link", "S2", "R"),
        per_antenna=True,
    ),
    case("in slot 1, R decodes frames of bits", act(1, "R", Decode(0)), modulation="gaussian"),
    case("in slot 1, R tries every pair of points", act(1, "R", Decode(0)), modulation="1024qam"),
    case(
        "in slot 1, R decodes words of a linear code",
        act(1, "R", Decode(0)),
        modulation="64qam",
        code="ldpc",
        shaping=True,
    ),
    case("S2 sends without a flow", drop("flows", "S2"), csi="pilots"),
    case(
        "pilots of slot 1, ahead of any payload, but Q forwards",
        Q,
        slots({}, BOTH | {"Q": Amplify(0)}, {"R": Amplify(1)}),
        csi="pilots",
        terminal_antennas=2,
    ),
    case("130 dB from S1 at R", call("add_link", "S1", "R", gain_db=120, channel=[1, 0])),
]
LIMITS = [
    case("up to 64 slots, not 65", slots(*[BOTH] * 65)),
    case("up to 320 nodes, and N317 is one more", *(node(f"N{n}") for n in range(400))),
    case("up to 1,024 antennas in all", *(node(f"N{n}", antennas=256) for n in range(4))),
    case(
        "one frame of this system takes",
        node("D", "S1", antennas=256),
        call("add_flow", "S1", "D"),
        slots(*[BOTH] * 40, {"R": Amplify(0)}),
    ),
]


@pytest.mark.filterwarnings("ignore::twrc.errors.Notice")
@pytest.mark.parametrize(
    ("words", "steps", "settings"), DESCRIPTIONS + SLOTS + FLOWS + DECODING + SETTINGS + LIMITS
)
def test_a_refusal_names_its_cause(words, steps, settings):
    def changed(system):
        for step in steps:
            step(system)

    usual = {"antennas": 2, "modulation": "qpsk", "symbols": 1024, "timeout": 60}
    with pytest.raises(twrc.InputError) as refusal:
        twrc.simulate(system=changed, **usual | settings)
    assert words in str(refusal.value)
    assert len(str(refusal.value).replace(__file__, "")) < 300


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Amplify(), "each earlier slot's number once"),
        (lambda: Decode(0, 0), "each earlier slot's number once"),
        (lambda: Amplify(-1), "a slot in Amplify"),
        (lambda: Amplify(0, 1, weights=[1]), "give as many weights"),
        (lambda: Amplify(0, weights=[0]), "not all 0"),
        (lambda: Decode(0, decoder="ml"), "decoder"),
        (lambda: Decode(0, otherwise=Send()), "otherwise must be an Amplify"),
        (lambda: Send(repeat=0, payload=False), "drop repeat"),
        (lambda: Slot(BOTH, duration=-1), "a slot's duration"),
        (lambda: Slot(BOTH, delay=-1), "a slot's delay"),
    ],
)
def test_a_wrong_action_or_slot_is_refused_where_it_is_written(make, words):
    with pytest.raises(twrc.InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("channels", "power_db", "delay", "words"),
    [
        ({}, 0, 0, "the link from A to B is drawn in a run"),
        ({("A", "C"): [[1]]}, 0, 0, "('A', 'C'), which is no link"),
        ({("A", "B"): np.ones((5, 2, 1))}, 0, 0, "('A', 'B') has the shape (5, 2, 1)"),
        (
            {("A", "B"): np.ones((5, 1, 1)), ("B", "A"): np.ones((4, 1, 1))},
            0,
            0,
            "numbers of frames",
        ),
        ({("A", "B"): [[1]]}, None, 0, "A has no power"),
        ({("A", "B"): [[1]]}, 0, 1, "set each slot's delay to 0"),
    ],
)
def test_evaluate_refuses_what_it_was_not_given(channels, power_db, delay, words):
    system = twrc.System()
    system.add_node("A", power_db=power_db)
    system.add_node("B")
    system.add_link("A", "B")
    system.add_flow("A", "B")
    system.slots = [Slot({"A": Send()}, delay=delay)]
    with pytest.raises(twrc.InputError) as refusal:
        system.evaluate(channels)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "nodes", "slot_count"),
    [
        ({"relays": 256, "antennas": 1, "scheme": "select"}, 258, 2),
        ({"pairs": 8, "scheme": "turns", "antennas": 2}, 17, 16),
    ],
)
def test_the_limits_hold_the_largest_settings_and_no_more(settings, nodes, slot_count):
    seen = []
    scenario = twrc.Scenario(system=lambda system: seen.append(system), fading="iid", **settings)
    for setup in setups_of(scenario):
        assert all(rate > 0 for rate in setup.evaluate(setup.channels(range(1))).rates.values())
    assert (len(seen[0].nodes), len(seen[0].slots)) == (nodes, slot_count)
    name, most = next(iter(settings.items()))
    with pytest.raises(twrc.InputError, match=f"{name}.* {most}"):
        twrc.Scenario(**settings | {name: most + 1})
