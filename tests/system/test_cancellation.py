"""A destination cancels the data that it has, also in the word of a relay that decoded it."""

import numpy as np
import pytest

import twrc
from twrc import Decode, Send

POWER, SYMBOLS = 10.0, 2**15
RATE = np.log2(1 + POWER * 0.5**2)  # of B's link alone


def system_of(links, flows, slots, relay_antennas):
    system = twrc.System()
    for name in dict.fromkeys("".join(links)):
        system.add_node(name, antennas=relay_antennas if name == "R" else 1)
    for (a, b), gain in links.items():
        shape = system.nodes[b].antennas, system.nodes[a].antennas
        system.add_link(a, b, channel=np.full(shape, gain))
    for source, destination in flows.items():
        system.add_flow(source, destination)
    system.slots = slots
    return system


CASES = {
    "its own flow": (
        {"AR": 3, "RC": 1, "BA": 0.5},
        {"A": "C", "B": "A"},
        [{"A": Send()}, {"R": Decode(0), "B": Send()}],
    ),
    "an earlier flow": (
        {"AR": 3, "RD": 2, "BD": 0.5},
        {"A": "D", "B": "D"},
        [{"A": Send()}, {"R": Decode(0), "B": Send()}],
    ),
    "the XOR of both": (
        {"AR": 3, "CR": 3, "BA": 0.5},
        {"A": "C", "C": "A", "B": "A"},
        [{"A": Send()}, {"C": Send()}, {"R": Decode(0, 1), "B": Send()}],
    ),
}


@pytest.mark.filterwarnings("ignore:in slot 1, R's beam ignores")
@pytest.mark.parametrize("relay_antennas", [1, 2])
@pytest.mark.parametrize("csi", ["perfect", "pilots"])
@pytest.mark.parametrize("case", CASES)
def test_a_flow_beside_a_known_word_has_the_rate_of_its_own_link(case, csi, relay_antennas):
    system = system_of(*CASES[case], relay_antennas)
    modem = {"modulation": "bpsk", "code": "conv", "csi": csi}
    report = twrc.simulate(system=system, symbols=SYMBOLS, timeout=60, **modem)
    slots, measured = len(system.slots), report.measured.flows["B"]
    assert report.theory.flows["B"].rate * slots == pytest.approx(RATE, abs=1e-12)
    noise, estimation = 4 * 2 / SYMBOLS**0.5, 0.05 if csi == "pilots" else 0
    assert RATE - noise - estimation < measured.rate * slots < RATE + noise
    assert measured.ber < 1e-3


@pytest.mark.filterwarnings("error::twrc.errors.Notice")
def test_without_cancellation_its_own_word_is_noise():
    system = system_of(*CASES["its own flow"], 1)
    modem = {"modulation": "bpsk", "cancel": False}
    report = twrc.simulate(system=system, symbols=2048, timeout=60, **modem)
    sinr = POWER * 0.5**2 / (1 + POWER * 3**2)
    assert report.theory.flows["B"].rate == pytest.approx(np.log2(1 + sinr) / 2)
