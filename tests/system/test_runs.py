"""Runs of a user's system: what they point out, the Network block, and adaptive modulation."""

import json
import warnings

import numpy as np
import own_systems
import pytest
from gnuradio import gr

import twrc


def notices(function, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        twrc.simulate(system=function, symbols=2048, timeout=60, **settings)
    return [str(each.message) for each in caught]


def one_hop(_):
    system = twrc.System()
    system.add_node("A")
    system.add_node("B")
    system.add_link("A", "B", channel=1)
    system.add_flow("A", "B")
    system.slots = [{"A": twrc.Send()}]
    return system


def test_a_link_that_no_slot_uses_is_pointed_out():
    (notice,) = notices(lambda system: system.add_link("S1", "S2"))
    assert notice.startswith("the link between S1 and S2 has no effect")
    assert notices(own_systems.tdbc) == []


def test_a_node_that_reaches_nobody_or_forwards_only_noise_is_pointed_out():
    def unlinked(system):
        system.add_node("Q")
        system.slots[1]["Q"] = twrc.Amplify(0)

    found = notices(unlinked)
    assert any(text.startswith("in slot 1, Q forwards only noise") for text in found)
    assert any(text.startswith("Q transmits, but has no link") for text in found)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("antennas", 2, "nodes of its own"),
        ("relay_db", 3, "nodes of its own"),
        ("gain1_db", -3, "links of its own"),
        ("fading", "iid", "links never change"),
        ("protocol", "oneway", "slots of its own"),
        ("duplex", "full", "no node in your system forwards"),
        ("scheme", "mr", "does not use it"),
    ],
)
def test_a_setting_that_the_system_replaces_is_pointed_out(name, value, reason):
    (notice,) = notices(one_hop, **{name: value})
    assert notice.startswith(f"{name} has no effect") and reason in notice


def test_settings_that_the_system_keeps_are_not():
    assert notices(one_hop, snr_db=3, modulation="qpsk", code="ldpc") == []
    assert notices(own_systems.tdbc, antennas=2, gain1_db=-3, fading="iid", scheme="mr") == []


def test_the_network_block_measures_what_simulate_does(tmp_path):
    scenario = twrc.Scenario(system=own_systems.tdbc, antennas=2, fading="iid", symbols=40 * 1024)
    top, network = gr.top_block(), twrc.Network(scenario, window=40)
    logs = {port: twrc.Log(tmp_path / port, quiet=True) for port in ("s1", "s2")}
    for port, log in logs.items():
        top.msg_connect(network, port, log, port)
    twrc.run(top, timeout=60)
    measured = twrc.simulate(scenario, timeout=60).measured
    for port, rate in (("s1", measured.r21), ("s2", measured.r12)):
        (line,) = (tmp_path / port).read_text().splitlines()
        assert json.loads(line)["rate"] == pytest.approx(rate, rel=1e-3)


def broadcast(_, to="near far"):
    system = twrc.System()
    system.add_node("A", power_db=0)
    for name, snr_db in (("near", 25), ("far", 8)):
        if name in to:
            system.add_node(name)
            system.add_link("A", name, gain_db=snr_db, channel=1)
    system.add_flow("A", to.split())
    system.slots = [{"A": twrc.Send()}]
    return system


@pytest.mark.parametrize("both", ["near far", "far near"])
def test_auto_follows_the_weakest_destination(both):
    settings = {"modulation": "auto", "code": "ldpc", "symbols": 30 * 1024, "timeout": 100}
    near, far, multicast = (
        twrc.simulate(system=broadcast, to=to, **settings).measured.flows["A"]
        for to in ("near", "far", both)
    )
    assert near.goodput > 2 * far.goodput
    assert 0.7 < multicast.goodput / np.log2(1 + 10**0.8) < 1
    for each in multicast.at.values():
        assert (each.modulation, each.code_rate) == (far.modulation, far.code_rate)
    assert multicast.at["near"].fer == 0
