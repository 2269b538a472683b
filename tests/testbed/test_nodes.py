"""The testbed's nodes on the emulated air, stepped by hand."""

from pathlib import Path

import numpy as np
import pytest

import twrc
from support import Room, gaussian
from twrc.errors import Notice
from twrc.files.channels import normalised
from twrc.phy import packets
from twrc.phy.frames import pilot_symbols
from twrc.phy.pair_estimation import estimate_at_terminal
from twrc.testbed.air import multipath
from twrc.testbed.air.impairments import Impairments
from twrc.testbed.air.medium import Medium
from twrc.testbed.nodes.modems import AdaptiveModem
from twrc.testbed.nodes.retransmission import Retransmission
from twrc.testbed.phy import equaliser, feedback, waveform
from twrc.testbed.phy.beacon import Beacons, Sighting
from twrc.testbed.phy.block import BLOCKS
from twrc.testbed.phy.header import Header
from twrc.testbed.phy.slots import Slots

ADAPTIVE_HEADER = Header(
    300, Slots(2, 4, 1, 2, 2), (True, False), "auto", "ldpc", 2, 4 * 7232 + 3776 + 16 * 2560
)


def adaptive_waveform():
    """A beacon, and each length of block with the first word that a terminal would send."""
    link, modem = Retransmission(lambda: b"packet"), AdaptiveModem(BLOCKS[0].frame)
    link.session = 7
    link.take(bytes.fromhex("4000 0009 0007 0001 00000000 0000 00000000"))
    found = {"beacon": Beacons().make(ADAPTIVE_HEADER)}
    for block in BLOCKS:
        words, bits = (payload := modem.empty(block)).words.shape
        payload.words[:] = packets.seal(
            [link.word(bits // 8 - 4)[0] for _ in range(words)], bits, 2
        )
        frames = block.to_frames(modem.symbols(block, payload._replace(asked=77), 2), 2)
        found[f"block_{block.symbols}"] = block.frames_to_cells(frames)
    return found


def assert_good(room):
    assert room.delivered == [room.packets] * 2
    assert all(0 < loss < 2 for loss in room.losses_db)


@pytest.mark.parametrize(
    "settings",
    [
        *({"seed": seed} for seed in (2, 8, 21)),
        {"antennas": 1},
        {"antennas": 4, "seed": 8},
        {"antennas": 8, "skew": -8},
        {"scheme": "zf"},
        {"carrier_offsets": (0.85, -0.85, 0), "clock_offsets": (-25, 25, 0), "skew": 12},
        {"modulation": "16qam", "code": "polar", "snr_db": 26},
        {"modulation": "64qam", "code": "ldpc", "snr_db": 24},
    ],
)
def test_packets_cross_within_2_db_of_theory(settings):
    assert_good(Room(40, **settings).run(80))


def test_one_way_relaying_has_no_echo_and_takes_two_cycles_a_packet():
    room, both = (Room(40, oneway=oneway, snr_db=14).run(130) for oneway in (True, False))
    assert_good(room)
    assert room.traffic[0].sending_samples == pytest.approx(79 * room.nodes[2].slots.cycle, abs=20)
    for i in range(2):
        assert room.nodes[i].quality.cancellation_db is None
        assert room.nodes[i].quality.sinr_db > both.nodes[i].quality.sinr_db + 1


def test_one_way_theory_is_the_closed_form_on_a_flat_channel():
    """With matched filters at the relay, the SNR is a b / (a + b + 1) of the two hops' SNRs."""
    room = Room(taps=1, skew=0, per_antenna=False, oneway=True)
    channel = room.medium.channel()
    a, b = (100 * np.sum(abs(h) ** 2) / 52 for h in (channel.h2, channel.downlink[0]))
    assert room.theory[0]["sinr_db"] == pytest.approx(10 * np.log10(a * b / (a + b + 1)), abs=0.02)


def test_nodes_that_disagree_on_the_protocol_say_so():
    room = Room(oneway=True)
    room.oneway = False
    room.start_terminal(0)
    with pytest.raises(twrc.InputError, match="protocol oneway"):
        room.run(10)
    with pytest.warns(Notice, match="scheme has no effect"):
        Room(oneway=True, scheme="zf")


def test_a_blocks_estimates_are_the_links():
    rng, frame = np.random.default_rng(3), BLOCKS[0].frame
    own, other = (BLOCKS[0].to_frames(gaussian(rng, BLOCKS[0].cells), n) for n in (1, 2))
    heard = gaussian(rng, 52, 1) * own + gaussian(rng, 52, 1) * other + 0.1 * gaussian(rng, 52, 32)
    wanted = estimate_at_terminal(frame, 1, heard.astype(np.complex64), own)
    found = equaliser.estimates(heard, own, *pilot_symbols(frame.pilots))
    for ours, links in zip(found, wanted, strict=False):
        assert ours == pytest.approx(np.ravel(links), rel=1e-3)


def test_the_impairments_are_really_there_and_are_measured():
    room = Room(150).run(200)
    s1, s2 = room.nodes[2].terminals
    assert s2.arrival - s1.arrival == pytest.approx(8, abs=1.5)
    assert [node.status()["carrier_offset"] for node in room.nodes[:2]] == pytest.approx(
        [-0.17, 0.23], abs=0.005
    )
    assert abs(s1.carrier_offset) < 0.01
    channel = room.medium.channel()
    ratios = channel.downlink[0] / channel.h1
    assert abs(np.angle(ratios[0, 0] / ratios[0, 1])) > 0.3
    assert np.ptp(20 * np.log10(abs(channel.h1[:, 0]))) > 6
    for seen, truth in ((s1.uplink_snr_db, channel.h1), (s2.downlink_snr_db, channel.downlink[1])):
        assert seen == pytest.approx(20 + 10 * np.log10(np.sum(abs(truth) ** 2) / 52), abs=1.5)
    for node, theory in zip(room.nodes, room.theory, strict=False):
        assert node.quality.cancellation_db == pytest.approx(theory["cancellation_db"], abs=0.5)
    assert room.medium.heard[0] - room.medium.heard[1] == pytest.approx(20e-6 * room.now, abs=1.1)


@pytest.mark.parametrize("packet", [0, 200, 400])
def test_measured_channels(measured_channels, packet):
    channel = normalised(twrc.read_channels(measured_channels)[packet], "mean")
    room = Room(40, channel=channel, mismatch=False).run(80)
    assert_good(room)
    emulated, original = abs(room.medium.channel().h1), abs(channel.h1[2:-2])
    assert np.linalg.norm(emulated - original) < 0.1 * np.linalg.norm(original)


def test_a_terminal_finds_its_own_packet_after_lost_bursts():
    room, count = Room(100), iter(range(10**6))
    room.run(400, sends=lambda node, burst: next(count) % 7 != 0)
    assert min(room.delivered) > 40
    assert [node.damaged for node in room.nodes[:2]] == [0, 0]
    assert all(loss < 2 for loss in room.losses_db)


def test_a_terminal_hears_the_other_while_its_own_radio_sends_nothing():
    room = Room(30).run(9)
    room.run(12, sends=lambda node, burst: node != 0)
    assert room.delivered[0] >= 4
    assert room.nodes[0].damaged <= 1


def test_packets_wait_while_the_own_bursts_do_not_arrive():
    room = Room(30).run(40, sends=lambda node, burst: node != 0)
    assert [flow.sent for flow in room.traffic] == [0, 0]
    assert room.run(100).delivered == [30, 30]


def test_cycle_numbers_wrap_round():
    room = Room(30)
    room.now = 4083 * room.nodes[2].slots.cycle
    room.medium.heard = [int(room.now * (1 + ppm / 1e6)) for ppm in (10, -10, 2)]
    assert_good(room.run(70))


def test_one_way_traffic_and_a_late_start():
    room = Room(30)
    room.start_terminal(1, packets=0)
    room.run(30, hears=lambda node: node != 1)
    assert room.traffic[0].sent == 0
    room.run(100)
    assert room.delivered == [0, 30]
    assert all(flow.finished for flow in room.traffic)


def test_noise_alone_makes_no_beacon_no_terminal_and_no_packet():
    room = Room(snr_db=-100).run(300)
    assert [node.beacons for node in room.nodes[:2]] == room.delivered == [0, 0]
    assert [seen.bursts for seen in room.nodes[2].terminals] == [0, 0]
    for samples in (
        np.zeros(30_000),
        np.ones(30_000),
        np.full(30_000, np.nan),
        1j ** np.arange(30_000),
    ):
        assert room.nodes[0].feed(10**9, samples[None].astype(np.complex64)) == []


def test_a_link_too_weak_for_packets_still_ends():
    room = Room(10, snr_db=6).run(400)
    assert room.delivered == [0, 0]
    assert all(flow.finished for flow in room.traffic)


def test_the_relay_keeps_its_power_limit_and_full_scale():
    bursts = []
    Room(20, antennas=4, per_antenna=False).run(
        30, sends=lambda node, burst: node != 2 or not bursts.append(burst)
    )
    for burst in bursts[-10:]:
        assert abs(burst.samples).max() <= 1
        assert np.sum(abs(burst.samples[:, 16:-16]) ** 2, axis=0).mean() == pytest.approx(
            0.18**2, rel=0.03
        )


@pytest.mark.parametrize(
    ("shares", "scheme"),
    [([1 / 8] * 8, "optimal"), ([0.6, 0.3, 0.1], "optimal"), ([0.5] * 2, "mr")],
)
def test_no_antenna_of_the_relay_is_over_its_limit(shares, scheme):
    bursts, room = [], Room(40, scheme=scheme, antennas=len(shares), per_antenna=shares)
    assert_good(room.run(70, sends=lambda node, burst: node != 2 or not bursts.append(burst)))
    loads = [
        np.mean(abs(burst.samples[:, 16:-16]) ** 2, axis=1) / shares / 0.18**2 for burst in bursts
    ]
    assert 0.93 < np.mean(loads[20:], axis=0).max() < 1.01


def test_weights_on_the_antennas_beat_backing_off():
    def total_power_optimum(channel, powers):
        return twrc.beamform(channel, powers).matrix

    weighted, backed_off = (
        Room(20, scheme=scheme, antennas=4, taps=1).run(40).nodes[0].quality.sinr_db
        for scheme in ("optimal", total_power_optimum)
    )
    assert weighted > backed_off + 0.5


def test_resampling_follows_another_clock():
    tone = np.exp(2j * np.pi * 0.4 * np.arange(2000))
    first, samples = multipath.resample(tone, 100.37, 1.0001)
    places = (first + np.arange(len(samples)) - 100.37) / 1.0001
    assert samples[100:-100] == pytest.approx(np.exp(2j * np.pi * 0.4 * places)[100:-100], abs=3e-3)


def test_the_air_clips_drops_late_bursts_and_refuses_what_is_no_response():
    medium = Medium(Impairments(snr_db=-20))
    assert abs(medium.listen(0, 10**6).samples.real).max() <= 1
    medium.transmit(0, waveform.Burst(5, np.ones((1, 10), np.complex64)))
    assert medium.late_bursts == 1
    with pytest.raises(twrc.InputError, match="subcarriers"):
        Medium(Impairments(channel=twrc.Channel(*gaussian(np.random.default_rng(0), 2, 56, 2))))


def test_the_waveform_of_format_version_1_is_unchanged():
    """Stored recordings only replay while every node still sends what it sent then."""
    sent = {}
    Room(5, version=1).run(14, sends=lambda node, burst: sent.update({node: burst.samples}) or True)
    stored = np.load(Path(__file__).parents[1] / "data/waveform_v1.npz")
    # The beacon and sounding, and the terminals' blocks; the rest depends on noise.
    assert sent[2][:, :976] == pytest.approx(stored["relay"], abs=1e-3)
    for node in range(2):
        assert abs(sent[node][0, -2576:]) == pytest.approx(stored["blocks"][node], abs=1e-3)


def test_the_waveform_of_format_version_2_is_unchanged():
    stored = np.load(Path(__file__).parents[1] / "data/waveform_v2.npz")
    assert Beacons().read(stored["beacon"].sum(axis=0), Sighting(0, 0.0, 0.0)) == ADAPTIVE_HEADER
    for name, samples in adaptive_waveform().items():
        assert samples == pytest.approx(stored[name], abs=2e-3), name


def third_waveform():
    """Beacons of a fixed and an adaptive link, and the report of a terminal with much to send."""
    headers = [
        Header(511, Slots(3, 5), (False, True), "16qam", "polar", 0, 4 * 7472 + 3856),
        Header(
            7, Slots(2, 3, 2, 1, oneway=True), (True, True), "auto", "ldpc", 2, 18240 + 5 * 2560
        ),
    ]
    sounded = np.exp(1j * np.outer([1, 2], np.arange(52)))
    found = {f"beacon_{n}": Beacons().make(header) for n, header in enumerate(headers)}
    return headers, found | {"report": feedback.report(sounded, 0.01, 1, True)}


def test_the_waveform_of_format_version_3_is_unchanged():
    stored = np.load(Path(__file__).parents[1] / "data/waveform_v3.npz")
    headers, made = third_waveform()
    for n, header in enumerate(headers):
        assert Beacons().read(stored[f"beacon_{n}"].sum(axis=0), Sighting(0, 0.0, 0.0)) == header
    for name, samples in made.items():
        assert samples == pytest.approx(stored[name], abs=2e-3), name
