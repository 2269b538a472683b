import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import twrc
from support import gaussian
from twrc.phy.awgn_theory import mutual_information
from twrc.phy.coding.ldpc import decoder, float_decoder
from twrc.phy.coding.ldpc.encoder import encode
from twrc.phy.coding.ldpc.structure import base_graph, structure_of
from twrc.phy.constellation import POINTS
from twrc.phy.frames import Codec, layout_of, payload_llrs, payload_symbols

# Encoded by Sionna 2.2, with redundancy version 0 and no bit interleaver.
WORDS = json.loads((Path(__file__).parents[1] / "data/nr_ldpc_codewords.json").read_text())
# TS 38.214, tables 5.1.3.1-1 to 5.1.3.1-4 and 6.1.4.1-1 to 6.1.4.1-2: code rates times 1024.
MCS_RATES = {
    "bpsk": "60 80 100 128 156 198 240 314",
    "qpsk": "30 40 50 64 78 99 120 157 193 251 308 379 449 526 602 679",
    "16qam": "340 378 434 490 553 616 658 699 772",
    "64qam": "438 466 517 567 616 666 719 772 822 873 910 948",
    "256qam": "682.5 711 754 797 841 885 916.5 948",
    "1024qam": "805.5 853 900.5 948",
}


def bits_of(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[None, :count]


@pytest.mark.parametrize("word", WORDS, ids=lambda word: f"{word['n']}-{word['k']}")
def test_the_encoder_gives_sionnas_codewords(word):
    k, n = word["k"], word["n"]
    data, expected = bits_of(word["data"], k), bits_of(word["codeword"], n)
    assert (base_graph(k, n), structure_of(k, n).lifting) == (word["base_graph"], word["lifting"])
    assert np.array_equal(encode(structure_of(k, n), data), expected)

    # Clause 5.4.2.2: symbol j carries bits j, j + n/4, ..., the first two as the signs of I and Q.
    interleaved = Codec(twrc.Frame(n // 4, 0, "16qam", "ldpc", k / n)).encode(data)
    assert np.array_equal(interleaved.reshape(-1, 4).T[[0, 2, 1, 3]].ravel(), expected[0])


@pytest.mark.parametrize(
    ("data", "coded", "snr_db"),
    [(128, 2048, -9), (20, 60, 0), (400, 2000, -3.9), (512, 1024, 1), (1800, 2048, 5.9)],
)
def test_integers_decode_as_well_as_floats(data, coded, snr_db):
    code, rng, snr = structure_of(data, coded), np.random.default_rng(data), 10 ** (snr_db / 10)
    bits = rng.integers(2, size=(600, data), dtype=np.uint8)
    heard = 2.0 * encode(code, bits) - 1 + rng.standard_normal((600, coded)) / snr**0.5
    ours, exact = (
        (each.decode(code, np.float32(2 * snr * heard)) != bits).any(axis=1)
        for each in (decoder, float_decoder)
    )
    assert 30 < exact.sum() < 400
    # A sign test on the words that only one of them loses.
    assert ours.sum() - exact.sum() <= 3 * np.sqrt(np.sum(ours != exact)) < 25


def test_below_the_mother_rate_bits_repeat_and_the_decoder_adds_them():
    codec, rng = Codec(twrc.Frame(4096, 0, "bpsk", "ldpc", 1 / 16)), np.random.default_rng(0)
    bits = rng.integers(2, size=(3, 256), dtype=np.uint8)
    coded, turn = codec.encode(bits), 50 * 32 - (320 - 256)  # all columns sent, less the fillers
    assert np.array_equal(coded[:, turn:], coded[:, :-turn])
    assert np.array_equal(codec.decode((2.0 * coded - 1) * (np.arange(4096) >= turn)), bits)


@pytest.mark.parametrize(
    ("modulation", "rate", "words"),
    [
        ("qpsk", 0.92, 1),
        ("16qam", 0.5, 1),
        ("16qam", 0.52, 2),
        ("16qam", 0.25, 2),
        ("1024qam", 0.92, 5),
    ],
)
def test_a_frame_is_split_only_past_the_largest_word(modulation, rate, words):
    assert layout_of(twrc.Frame(4096, 0, modulation, "ldpc", rate)).words == words


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(16, 8192), st.sampled_from(list(POINTS)), st.floats(0.029, 0.93))
def test_every_size_is_linear_and_decodes(length, modulation, rate):
    coded_bits = length * np.log2(len(POINTS[modulation]))
    assume(min(rate, 1 - rate) * coded_bits > 13)
    frame, rng = twrc.Frame(length, 0, modulation, "ldpc", rate), np.random.default_rng(length)
    is_split = rate * coded_bits > (8448 if rate > 1 / 4 else 3840)  # into words of equal size
    assert frame.data_bits == pytest.approx(rate * coded_bits, abs=0.5 + 50 * is_split)
    codec, (first, second) = Codec(frame), rng.integers(2, size=(2, 2, frame.data_bits))
    coded = codec.encode(first) ^ codec.encode(second)
    assert np.array_equal(codec.decode(rng.choice([9, 1e6]) * (2.0 * coded - 1)), first ^ second)


@pytest.mark.parametrize("modulation", MCS_RATES)
def test_every_rate_of_nrs_tables_decodes_near_its_limit_and_not_below(modulation):
    rng = np.random.default_rng(0)
    for rate in MCS_RATES[modulation].split():
        frame = twrc.Scenario(
            modulation=modulation, code="ldpc", code_rate=f"{rate}/1024", frame_length=4096
        ).frame
        assert frame.data_bits / frame.coded_bits == pytest.approx(float(rate) / 1024, rel=3e-3)
        limit = brentq(
            lambda snr, bits: mutual_information(modulation, snr) - bits,
            1e-3,
            1e4,
            (frame.data_bits / frame.length,),
        )
        codec, bits = Codec(frame), rng.integers(2, size=(4, frame.data_bits), dtype=np.uint8)
        sent, failed = payload_symbols(frame, codec.encode(bits)), []
        for variance in (2 / limit, 0.5 / limit):  # 3 dB under and over
            heard = np.complex64(sent + variance**0.5 * gaussian(rng, *sent.shape))
            wrong = codec.decode(payload_llrs(frame, heard, variance)) != bits
            failed.append(wrong.any(axis=1).sum())
        assert failed == [4, 0], rate
