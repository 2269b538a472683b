"""How many frames are handled at a time changes no result."""

import pytest

import twrc
from twrc.experiments.simulation import theory_of
from twrc.phy.relaying import Policy


@pytest.mark.parametrize(
    "settings",
    [{"pairs": 2, "fading": "rayleigh"}, {"fading": "tdl-a", "subcarriers": 16}],
    ids=["pairs", "OFDM"],
)
def test_smaller_batches_give_the_same_samples_and_each_frame_is_solved_once(settings, monkeypatch):
    def measured():
        return twrc.simulate(symbols=5000, frame_length=256, timeout=100, **settings).measured

    whole, sizes, design = measured(), [], Policy.design
    monkeypatch.setattr(Policy, "most_frames", 7)
    monkeypatch.setattr(Policy, "design", lambda x, t: sizes.append(len(t.relay)) or design(x, t))
    assert measured() == whole
    assert max(sizes) == 7 * settings.get("subcarriers", 1)
    assert sum(sizes) == 20 * settings.get("subcarriers", 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": 2},
        {"pairs": 2, "scheme": "zf", "per_antenna": True},
        {"terminal_antennas": 2, "antennas": 2},
        {"relays": 2, "antennas": 2, "evm": 0.1, "csi_error": 0.1, "relay_delay": 1},
        {"power_budget_db": 10, "protocol": "oneway", "scheme": "mr"},
        {"fading": "tdl-c", "subcarriers": 4, "scheme": "common"},
    ],
    ids=str,
)
def test_theory_has_the_same_digits_beside_a_flowgraph_as_alone(settings):
    scenario = twrc.Scenario(**{"fading": "iid", "frame_length": 64, "symbols": 1280} | settings)
    assert twrc.simulate(scenario, timeout=200).theory == theory_of(scenario)
