import re
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import twrc
from support import gaussian
from twrc.phy import awgn_theory, packets
from twrc.phy.constellation import POINTS, demodulate, modulate
from twrc.phy.frames import Codec
from twrc.phy.measurement.error_rates import ErrorCount
from twrc.phy.receivers.detection import Collision
from twrc.phy.transfer import Endpoint
from twrc.theory.multicast import multicast_beam


@pytest.mark.parametrize("modulation", POINTS)
def test_constellations_are_gray_with_unit_energy(modulation):
    points = POINTS[modulation]
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert all(
        int(a ^ b).bit_count() == 1 for a, b in np.argwhere(distance < distance.min() + 1e-9)
    )
    bits = np.random.default_rng(0).integers(2, size=600, dtype=np.uint8)
    assert np.array_equal(demodulate(modulate(bits, modulation), 0.1, modulation) > 0, bits)


def test_bpsk_soft_outputs_are_true_likelihood_ratios():
    assert demodulate(np.array([0.3 + 5j]), 0.5, "bpsk") == pytest.approx(4 * 0.3 / 0.5)


def test_theory_matches_the_textbook_closed_forms():
    q = stats.norm.sf(np.sqrt(10 / 5) * np.array([1, 3, 5]))
    assert awgn_theory.error_rates("16qam", 10)[0] == pytest.approx(q @ [3, 2, -1] / 4)
    assert awgn_theory.error_rates("bpsk", 3)[0] == pytest.approx(stats.norm.sf(np.sqrt(6)))
    for modulation, points in POINTS.items():
        assert awgn_theory.error_rates(modulation, 0) == pytest.approx((0.5, 1 - 1 / len(points)))
    # Rate 1/2 over binary-input AWGN needs Eb/N0 = 0.187 dB.
    assert awgn_theory.mutual_information("qpsk", 10**0.0187) == pytest.approx(1, abs=1e-4)


def cures_in(refusal):
    """As changes to the settings."""
    cure = str(refusal).partition(": ")[2]
    lengths = [{"frame_length": int(x)} for x in re.findall(r"frame length (\d+)", cure)]
    return lengths + [{"code": code} for code in re.findall("conv|ldpc|polar", cure)]


def frames_that_cures_lead_to(settings, tries=3):
    try:
        return [twrc.Scenario(**settings).frame]
    except twrc.InputError as refusal:
        cures = cures_in(refusal)
    assert cures, settings
    assert tries > 1, settings
    return [x for cure in cures for x in frames_that_cures_lead_to(settings | cure, tries - 1)]


@pytest.mark.parametrize("code", ["conv", "polar", "ldpc"])
@pytest.mark.parametrize("subcarriers", [None, 2, 3, 52, 53, 64, 1201])
def test_a_code_fills_any_band_or_each_cure_that_it_names_works(code, subcarriers):
    band = {"fading": "tdl-a", "subcarriers": subcarriers} if subcarriers else {}
    rng = np.random.default_rng(0)
    for length in (40, 1001, 1024):
        settings = {"modulation": "qpsk", "code": code, "frame_length": length, **band}
        for frame in frames_that_cures_lead_to(settings):
            codec, bits = Codec(frame), rng.integers(2, size=(2, frame.data_bits), dtype=np.uint8)
            assert frame.code == code or code == "polar"
            assert frame.data_bits == pytest.approx(frame.length, rel=0.01)
            assert np.array_equal(codec.decode(9 * (2.0 * codec.encode(bits) - 1)), bits)


def test_the_convolutional_code_is_as_strong_at_any_length():
    rng, snr, failed = np.random.default_rng(5), 10**0.3, []
    for length in (1024, 1027):
        codec = Codec(frame := twrc.Frame(length, 0, "bpsk", "conv"))
        bits = rng.integers(2, size=(1500, frame.data_bits), dtype=np.uint8)
        heard = 2.0 * codec.encode(bits) - 1 + rng.standard_normal((1500, length)) / snr**0.5
        failed.append((codec.decode(2 * snr * heard) != bits).any(axis=1).sum())
    assert 20 < failed[0] < 150
    assert abs(failed[0] - failed[1]) < 4.5 * np.sqrt(sum(failed))


@pytest.mark.parametrize(("protocol", "subcarriers"), [("anc", 52), ("xor", 51)])
def test_the_convolutional_code_runs_on_wifis_subcarriers(protocol, subcarriers):
    link = {"fading": "tdl-a", "modulation": "qpsk", "code": "conv", "symbols": 1e4, "snr_db": 20}
    measured = twrc.simulate(
        protocol=protocol, subcarriers=subcarriers, timeout=60, **link
    ).measured
    assert (measured.bit_errors21, measured.bit_errors12, measured.bits > 1e4) == (0, 0, True)


def test_joint_detection_finds_both_senders_and_their_xor():
    rng = np.random.default_rng(1)
    bits, signatures = (
        rng.integers(2, size=(2, 3, 400), dtype=np.uint8),
        99 * gaussian(rng, 2, 3, 2),
    )
    received = np.einsum("kfm,kfn->mfn", signatures, modulate(bits, "16qam"))
    matched = np.einsum("kfm,mfn->kfn", signatures.conj(), received)
    snrs = np.einsum("jfm,kfm->jkf", signatures.conj(), signatures)
    collision = Collision(matched, snrs[[0, 1], [0, 1]].real.copy(), snrs[0, 1], "16qam", 1)
    found = collision.detect_jointly() > 0
    assert np.array_equal(found, [*bits, bits[0] ^ bits[1]])


def test_no_beam_serves_the_weaker_terminal_better():
    rng = np.random.default_rng(2)
    others = gaussian(rng, 20_000, 2)
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    for both in [*(gaussian(rng, 30, 2, 2) * rng.uniform(0.2, 1, (30, 2, 1))), np.ones((2, 2))]:
        assert abs(both @ multicast_beam(*both)).min() >= abs(others @ both.T).min(axis=1).max()


def test_one_small_burst_does_not_tighten_the_bound_of_none():
    highs = []
    for errors in (0, 1):
        count, wrong = ErrorCount(twrc.Frame(256, 0, "bpsk"), 1), np.zeros((500, 256), bool)
        wrong[0, :errors] = True
        count.add(wrong, np.zeros_like(wrong))
        highs.append(count.reading().ber_ci95[1])
    assert highs[1] > highs[0] == pytest.approx((1 - 0.025 ** (1 / 500)) / 2)


def test_intervals_cover_when_errors_come_in_bursts():
    rng, frame, covered = np.random.default_rng(3), twrc.Frame(256, 0, "qpsk", "conv"), 0
    for _ in range(300):
        count = ErrorCount(frame, 0)
        wrong = (rng.random((400, 1)) < 0.05) & (rng.random((400, 256)) < 0.2)
        count.add(wrong, np.zeros_like(wrong))
        low, high = count.reading().ber_ci95
        covered += low <= 0.01 <= high
    assert covered >= stats.binom.ppf(1e-3, 300, 0.95)


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=58), st.integers(0, 511))
def test_a_packet_arrives_whole_or_not_at_all(payload, flipped):
    bits = packets.pack([payload], 515, 2)
    assert packets.unpack(bits, 2) == ([payload], 0)
    bits[0, flipped] ^= 1
    assert packets.unpack(bits, 2) == ([], 1)


@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(st.binary(max_size=3000), st.binary(max_size=50), st.integers(13, 80))
def test_files_cross_a_link_that_loses_half_the_packets(first, second, size):
    rng, ends = np.random.default_rng(4), (Endpoint(first, size), Endpoint(second, size))
    for _ in range(200):
        for sent, end in zip(
            [list(islice(end.packets(), 40)) for end in ends], reversed(ends), strict=True
        ):
            for packet in sent:
                assert len(packet) <= size
                if rng.random() < 0.5:
                    end.receive(packet)
    assert [end.received_file() for end in ends] == [second, first]
