"""Short runs of the systems in validation/own_systems.py."""

import numpy as np
import own_systems
import pytest

import twrc

each_case = pytest.mark.parametrize("case", own_systems.CASES, ids=lambda case: case.what)


@each_case
def test_outage_and_rate_meet_the_closed_form(case):
    checks = list(own_systems.against_the_closed_form(case, frames=4000))
    assert checks
    assert [each for each in checks if not each.holds] == []


def test_a_direct_link_lowers_the_fer_behind_a_decoding_relay():
    check = own_systems.the_direct_links_gain(frames=3000)
    assert check.holds, check


@each_case
def test_ldpc_with_pilots_over_tdl_c_loses_the_frames_that_theory_expects(case):
    check = own_systems.coded_over_tdl(case, frames=150)
    assert check.holds, check
    assert 0 < check.low < check.high < 0.8


def test_two_relays_in_a_row_have_the_closed_form_of_three_hops():
    system, snrs = twrc.System(), np.array([20.0, 5.0, 50.0])
    for name in "ABCD":
        system.add_node(name, power_db=0)
    for a, b, snr in zip("ABC", "BCD", snrs, strict=True):
        system.add_link(a, b, gain_db=10 * np.log10(snr), channel=1j)
    system.add_flow("A", "D")
    system.slots = [{"A": twrc.Send()}, {"B": twrc.Amplify(0)}, {"C": twrc.Amplify(1)}]
    sinr = 1 / (np.prod(1 + 1 / snrs) - 1)
    assert system.evaluate().rates["A"] == pytest.approx([np.log2(1 + sinr) / 3], abs=1e-12)
    system.slots[1:] = [{"B": twrc.Decode(0)}, {"C": twrc.Decode(1)}]
    assert system.evaluate().rates["A"] == pytest.approx([np.log2(1 + snrs.min()) / 3], abs=1e-12)
