"""The draws of the links that a user adds."""

import numpy as np
import pytest

import twrc
from twrc.scenario.setups import setups_of

LAWS = ["none", "iid", "rayleigh", "rician", "nakagami", "tdl-c", "tdl-d"]


def with_a_node(system):
    system.add_node("D", 3)
    system.add_link("R", "D", gain_db=-10)


def with_more_links_first(system):
    system.add_node("E", 2)
    system.add_link("E", "R")
    system.add_link("S1", "S2")
    with_a_node(system)


def draws(function, fading, frames=4, **settings):
    """By link, as (frame, subcarrier, receive, transmit antenna)."""
    if fading.startswith("tdl"):
        settings["subcarriers"] = 8
    setup = setups_of(twrc.Scenario(system=function, antennas=2, fading=fading, **settings))[0]
    channels = setup.channels(range(frames))
    return {ends: channels.response(*ends, 0) for ends in setup.system.links}


@pytest.mark.parametrize("fading", LAWS)
def test_adding_a_link_changes_no_other_links_draws(fading):
    plain, one, more = (draws(x, fading) for x in (None, with_a_node, with_more_links_first))
    assert len(plain) < len(one) < len(more)
    for fewer in (plain, one):
        for ends, values in fewer.items():
            assert np.array_equal(values, more[ends]), ends


@pytest.mark.parametrize("fading", LAWS)
def test_a_drawn_link_is_reciprocal_and_follows_the_seed(fading):
    drawn = draws(with_a_node, fading)
    assert drawn["R", "D"].shape[2:] == (3, 2)
    assert np.array_equal(drawn["D", "R"], drawn["R", "D"].swapaxes(2, 3))
    assert not np.allclose(drawn["R", "D"], draws(with_a_node, fading, seed=77)["R", "D"])
    assert np.allclose(drawn["R", "D"][0], drawn["R", "D"][-1]) == (fading == "none")


@pytest.mark.parametrize("fading", LAWS[1:])
def test_each_entry_of_a_drawn_link_has_its_mean_gain(fading):
    frames = 4000
    powers = np.mean(abs(draws(with_a_node, fading, frames)["R", "D"]) ** 2, axis=1) / 0.1
    errors = powers.std(axis=0) / np.sqrt(frames)
    assert np.all(abs(powers.mean(axis=0) - 1) < 4.5 * errors)


@pytest.mark.parametrize("fading", LAWS[1:])
def test_entries_and_links_fade_independently(fading):
    def one_way_each(system):
        system.add_node("D", 2)
        system.add_link("R", "D", reciprocal=False)
        system.add_link("D", "R", reciprocal=False)
        system.add_link("S1", "S2")

    frames = 4000
    drawn = draws(one_way_each, fading, frames)
    links = [drawn[ends][:, 0] for ends in [("R", "D"), ("D", "R"), ("S1", "S2")]]
    links.append(drawn["S1", "R"][:, 0, 0])
    powers = abs(np.hstack([link.reshape(frames, -1) for link in links])) ** 2
    assert abs(np.corrcoef(powers.T) - np.eye(10)).max() < 4.5 / np.sqrt(frames)


def test_without_fading_a_link_is_one_draw_of_unit_mean_power():
    def large(system):
        system.add_node("D", 256)
        system.add_link("R", "D")

    powers = abs(draws(large, "none", 1)["R", "D"]) ** 2
    assert powers.mean() == pytest.approx(1, abs=4.5 / np.sqrt(powers.size))


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (3, 2)])
@pytest.mark.parametrize("fading", ["iid", "tdl-c"])
def test_a_given_matrix_holds_in_each_frame_and_on_each_subcarrier(fading, shape):
    matrix = (1 + 2j) * np.arange(1, 1 + np.prod(shape)).reshape(shape)

    def given(system):
        system.add_node("D", shape[0])
        system.add_link("R", "D", gain_db=-20, channel=matrix)

    drawn = draws(given, fading)
    assert np.allclose(drawn["R", "D"], matrix / 10)
    assert np.allclose(drawn["D", "R"], matrix.T / 10)
