"""Receivers and precoders for several streams."""

import numpy as np
import pytest

import twrc
from support import gaussian
from twrc.model.signal import View
from twrc.phy.frames import Codec, payload_symbols, pilot_symbols
from twrc.phy.receivers.streams import tuning_for
from twrc.phy.receivers.successive import detect_in_turn, remade
from twrc.theory.networks.geometric_mean import geometric_mean_decomposition


def view_of(gain):
    eye = np.tile(np.eye(gain.shape[1]), (len(gain), 1, 1))
    return View(0 * eye, gain, eye, eye)


@pytest.mark.parametrize(("count", "ports"), [(4, 2), (96, 4), (96, 18), (22, 16)])
def test_every_antennas_pilots_are_orthogonal(count, ports):
    pilots = pilot_symbols(count, ports)
    assert pilots @ pilots.conj().T == pytest.approx(count * np.eye(ports), abs=1e-4)


@pytest.mark.parametrize("streams", [2, 3, 5])
def test_turned_streams_share_the_log_determinant_evenly(streams):
    gain = 5 * gaussian(np.random.default_rng(streams), 50, streams, streams)
    gain[0, :, 1:] = 0
    whole = np.linalg.slogdet(np.eye(streams) + gain @ gain.conj().swapaxes(1, 2))[1]
    turned = view_of(gain @ geometric_mean_decomposition(view_of(gain).snr_matrix()))
    assert np.log1p(turned.sinr()) == pytest.approx(np.outer(whole / streams, np.ones(streams)))


@pytest.mark.parametrize(("snr", "decodes"), [(30.0, True), (0.3, False)])
def test_cancelling_reaches_the_chain_rule_where_frames_decode_and_never_hurts(snr, decodes):
    rng, frame = np.random.default_rng(0), twrc.Frame(1024, 0, "qpsk", "ldpc")
    codec, gain = Codec(frame), snr**0.5 * np.tile([[1, 0.9], [0, 0.45 + 0j]], (20, 1, 1))
    bits = rng.integers(0, 2, (2, 20, frame.data_bits))
    sent = np.array([payload_symbols(frame, codec.encode(each)) for each in bits])
    heard = gain @ sent.swapaxes(0, 1) + gaussian(rng, 20, 2, 1024)
    weights, covariance, chain = tuning_for(view_of(gain), cancel=True)
    streams = (weights[..., :2] @ heard).swapaxes(0, 1).astype(np.complex64)
    found, _ = detect_in_turn(streams, covariance, lambda s, x, v: remade(frame, x, v, 1, None))
    errors = np.mean(abs(found - sent) ** 2, axis=(1, 2))
    linear = 1 / (1 / np.diag(np.linalg.inv(np.eye(2) + gain[0].conj().T @ gain[0])).real - 1)
    room = 4 / sent[0].size ** 0.5
    assert np.all(errors < linear * (1 + room))
    if decodes:
        assert errors == pytest.approx(chain[0], rel=room)
        assert errors[0] < linear[0] / 3
