"""No node acts on a channel that it could not yet know."""

import numpy as np
import pytest
from gnuradio import blocks

import twrc
from support import link_of, tapped

FRAMES, CHANGE, PERIOD = 60, 40, 256


def sent_by_nodes(later, **settings):
    """What the terminals and the relay send in each frame, if from the frame CHANGE on the channel
    is `later` times as strong."""
    drawn = twrc.Fading(2, doppler=0.01).frames(0, FRAMES)
    channel = drawn.map(lambda h: h * np.where(np.arange(FRAMES) < CHANGE, 1, later)[:, None])
    if settings.get("pairs", 1) * settings.get("terminal_antennas", 1) == 2:
        channel = channel.map(lambda h: np.stack([h, h[:, ::-1] * [1, -1]], axis=1))
    link = link_of(
        twrc.Scenario(channel=channel, snr_db=20, frame_length=PERIOD, symbols=100, **settings)
    )
    antennas = [(name, x) for (_, name), each in link.air.transmitted.items() for x in each]
    samples = tapped(link, [stream for _, stream in antennas], blocks.vector_sink_c)
    period, sent = link.run.setup.frame.period, {False: [], True: []}
    for (name, _), each in zip(antennas, samples, strict=True):
        sent[name == "R"].append(each[: FRAMES * period].reshape(FRAMES, -1))
    return [np.hstack(each) for each in sent.values()]


def first_changed(**settings):
    """The first frame in which the terminals send otherwise, and the relay's."""
    pairs = zip(sent_by_nodes(1, **settings), sent_by_nodes(0.1, **settings), strict=True)
    return [np.argmax(np.r_[(a != b).any(axis=1), True]) for a, b in pairs]


@pytest.mark.parametrize("protocol", ["anc", "oneway"])
@pytest.mark.parametrize("delay", [0, 1, 5])
def test_a_format_answers_only_to_what_has_crossed_the_relay(protocol, delay):
    link = {"modulation": "auto", "code": "ldpc", "protocol": protocol, "relay_delay": delay}
    assert first_changed(**link) == [CHANGE, CHANGE]
    # The downlink at CHANGE is the first to show it, and the next frame's header the first to tell.
    assert first_changed(csi="pilots", **link) == [CHANGE + 1, CHANGE]


def test_a_request_is_obeyed_only_once_it_has_arrived():
    scenario = twrc.Scenario(
        modulation="auto", code="ldpc", csi="pilots", fading="iid", relay_delay=3, symbols=3e4
    )
    link = link_of(scenario)
    records = tapped(link, link.data["S1"] + link.data["S2"], blocks.vector_sink_b)
    from_s1, from_s2 = (each.reshape(30, -1) for each in records)
    assert np.array_equal(from_s1[:-4, 1], from_s2[4:, 0])
    assert np.flatnonzero(from_s2[:, 0])[0] == 8


@pytest.mark.parametrize("csi", ["perfect", "pilots"])
@pytest.mark.parametrize("protocol", ["anc", "xor", "df", "pnc", "hybrid"])
def test_a_relay_never_steers_by_a_downlink_that_is_still_to_come(protocol, csi):
    found = first_changed(protocol=protocol, csi=csi, modulation="qpsk", relay_delay=5)
    assert found == [FRAMES, CHANGE]


@pytest.mark.parametrize("csi", ["perfect", "pilots"])
@pytest.mark.parametrize("more", ["pairs", "terminal_antennas"])
def test_no_precoder_steers_by_a_downlink_that_is_still_to_come(more, csi):
    found = first_changed(csi=csi, relay_delay=5, scheme="eigen", **{more: 2})
    assert found[0] >= CHANGE and found[1] == CHANGE


def test_a_delayed_link_with_perfect_csi_still_adapts_well():
    link = {"modulation": "auto", "code": "ldpc", "fading": "rayleigh", "doppler": 0.01}
    measured = twrc.simulate(relay_delay=2, snr_db=20, symbols=3e5, timeout=100, **link).measured
    assert measured["goodput_share21"] > 0.75
