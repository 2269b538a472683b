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
        ("csi_error", 0.1, "use csi 'pilots'"),
    ],
)
def test_a_setting_that_the_system_replaces_is_pointed_out(name, value, reason):
    (notice,) = notices(one_hop, **{name: value})
    assert notice.startswith(f"{name} has no effect") and reason in notice


def one_way(system):
    del system.flows["S2"], system.slots[0]["S2"]


def to_another_node(system):
    one_way(system)
    system.remove_link("R", "S2")
    system.add_node("D")
    system.add_link("R", "D")
    system.add_flow("S1", "D")


@pytest.mark.parametrize(
    ("name", "value"),
    [("csi_error", 0.2), ("cancel", False), ("p2_db", 0), ("rho", 0.9), ("equal_energy", True)],
)
@pytest.mark.parametrize("function", [one_way, to_another_node, own_systems.tdbc])
@pytest.mark.parametrize("antennas", [1, 3])
def test_a_setting_that_is_said_to_have_no_effect_has_none(name, value, function, antennas):
    def rates(**settings):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            report = twrc.simulate(system=function, symbols=4096, timeout=60, **settings)
        return [flow["rate"] for flow in report.theory.flows.values()]

    settings = {"antennas": antennas, "fading": "rayleigh"}
    if name == "rho" and antennas == 1:
        settings["antennas"] = 2
    said = notices(function, **settings, **{name: value})
    is_idle = any(text.startswith(f"{name} has no effect") for text in said)
    is_the_same = rates(**settings) == pytest.approx(rates(**settings, **{name: value}), abs=1e-9)
    assert is_the_same or not is_idle
    assert is_idle or function is not to_another_node


@pytest.mark.parametrize(
    ("settings", "choice"),
    [({"antennas": 2}, "R's beam"), ({"antennas": 1, "relays": 2}, "the choice of the relay")],
)
def test_a_decoder_that_lacks_its_listeners_pilots_is_pointed_out(settings, choice):
    def unsounded(system, sounds=False):
        one_way(system)
        system.slots[1] = dict.fromkeys(system.slots[1], twrc.Decode(0))
        if sounds:
            system.slots[0]["S2"] = twrc.Send(payload=False)

    settings = settings | {"csi": "pilots", "modulation": "bpsk"}
    (notice,) = notices(unsounded, **settings)
    assert notice.startswith(f"in slot 1, {choice} ignores the link to S2")
    assert notices(unsounded, sounds=True, **settings) == []


def test_an_xor_that_a_destination_cannot_use_is_pointed_out():
    def multiple_access(system):
        system.add_node("D")
        for name in ("S1", "S2", "R"):
            system.add_link(name, "D")
        system.flows.clear()
        system.add_flow("S1", "D")
        system.add_flow("S2", "D")
        system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}, {"R": twrc.Decode(0, 1)}]

    found = notices(multiple_access, modulation="bpsk")
    assert any(text.startswith("D makes no use of R's XOR in slot 2") for text in found)


def test_a_delay_on_links_that_never_change_is_pointed_out():
    def late(system):
        system.slots[1] = twrc.Slot(system.slots[1], delay=1)

    assert "the delay of slot 1 has no effect" in notices(late, antennas=1)[0]
    assert notices(late, antennas=1, fading="iid") == []
    report = twrc.simulate(system=late, antennas=1, fading="iid", symbols=2048, timeout=60)
    assert "never stale" not in str(report)


def test_a_fixed_gain_meets_the_power_of_a_relay_that_no_terminal_reaches():
    def further(system):
        system.add_node("Q", antennas=2)
        system.add_node("D")
        system.add_link("R", "Q")
        system.add_link("Q", "D")
        system.add_flow("S1", "D")
        system.slots.append({"Q": twrc.Amplify(1)})

    settings = {"fading": "iid", "scheme": "mr", "symbols": 64_000, "frame_length": 16}
    report = twrc.simulate(system=further, relay_gain="fixed", timeout=60, **settings)
    # Q's power in a frame spreads by less than its mean, and there are 4,000 frames.
    assert report.measured.mean_powers["Q"] == pytest.approx(10 / 3, rel=4 / 4000**0.5)


def test_a_multicast_flows_ebn0_is_that_of_the_destination_whose_bits_it_counts():
    def two_destinations(_):
        system = one_hop(None)
        system.add_node("C")
        system.add_link("A", "B")
        system.add_link("A", "C", gain_db=-3)
        system.add_flow("A", ["B", "C"])
        return system

    settings = {"fading": "iid", "modulation": "qpsk", "symbols": 64_000, "frame_length": 16}
    report = twrc.simulate(system=two_destinations, timeout=60, **settings)
    for flow in (report.theory.flows["A"], report.measured.flows["A"]):
        assert (flow["ber"], flow["ebn0_db"]) == tuple(
            flow["at"]["C"][x] for x in ("ber", "ebn0_db")
        )
        assert flow["ebn0_db"] == pytest.approx(10 - 3 - 3.01, abs=4 * 4.34 / 4000**0.5)


@pytest.mark.parametrize(("fading", "is_one_draw"), [("none", True), ("iid", False)])
def test_the_report_says_when_an_added_link_is_a_single_draw(fading, is_one_draw):
    report = twrc.simulate(system=own_systems.tdbc, fading=fading, symbols=2048, timeout=60)
    assert (
        "one random draw from the seed (S1 - S2)" in " ".join(str(report).split())
    ) is is_one_draw


def test_the_snr_is_not_that_of_a_node_that_only_listens():
    system = one_hop(None)
    system.nodes["A"].power = 10.0
    assert notices(system, snr_db=30)[0].startswith("snr_db has no effect")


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
