"""Recordings and measurements that other tools made."""

import json
import tarfile

import numpy as np
import pytest

import twrc
from support import gaussian
from twrc.testbed.air.impairments import Impairments
from twrc.testbed.air.multipath import RandomPaths, fitted_filters, response
from twrc.testbed.recordings import Recording

SAMPLES = np.round(gaussian(np.random.default_rng(0), 2, 50) * 20) / 128


def record(folder, kind="cf32_le", headers=(0, 0), trailing=0, name="a.sigmf-data"):
    parts = np.stack([SAMPLES.T.real, SAMPLES.T.imag], -1)
    stored = {
        "cf32_le": parts.astype("<f4"),
        "ci16_be": (parts * 2**15).astype(">i2"),
        "cu8": (parts * 128 + 128).astype("u1"),
    }[kind]
    pieces = b"H" * headers[0], stored[:20].tobytes(), b"H" * headers[1], stored[20:].tobytes()
    (folder / name).write_bytes(b"".join(pieces) + b"T" * trailing)
    info = {"datatype": kind, "num_channels": 2, "version": "1.2.0", "trailing_bytes": trailing}
    info |= {} if name == "a.sigmf-data" else {"dataset": name}
    captures = [
        {"core:sample_start": start, "core:header_bytes": size}
        for start, size in zip((0, 20), headers, strict=True)
    ]
    meta = {"global": {f"core:{k}": v for k, v in info.items()}, "captures": captures}
    (folder / "a.sigmf-meta").write_text(json.dumps(meta | {"annotations": []}))
    return folder / "a"


@pytest.mark.parametrize("kind", ["cf32_le", "ci16_be", "cu8"])
@pytest.mark.parametrize("extras", [{}, {"headers": (16, 7), "trailing": 33}, {"name": "b.bin"}])
def test_headers_and_trailers_are_no_samples(tmp_path, kind, extras):
    recording = Recording(record(tmp_path, kind, **extras))
    assert recording.length == 50
    assert np.array_equal(recording.read(3, 47), SAMPLES[:, 3:])


def test_an_archive_is_read_in_place(tmp_path):
    (tmp_path / "a").mkdir()
    record(tmp_path / "a", headers=(4, 0))
    for name, mode in (("plain.sigmf", "w"), ("small.sigmf.gz", "w:gz")):
        with tarfile.open(tmp_path / name, mode) as archive:
            archive.add(tmp_path / "a", "a")
    assert np.array_equal(Recording(tmp_path / "plain.sigmf").read(0, 50), SAMPLES)
    with pytest.raises(twrc.InputError, match="unpack it"):
        Recording(tmp_path / "small.sigmf.gz")


def test_intels_30_subcarriers_give_the_response_between_them():
    filters, tones = (
        RandomPaths(Impairments(3, rho=0.3, taps=3)).filters(0),
        np.r_[-28:0:2, -1:28:2, 28],
    )
    delayed = filters @ np.exp(-2j * np.pi * np.outer(np.arange(-16, 32) + 9, tones) / 64)
    found = response(fitted_filters(twrc.Channel(*delayed.transpose(0, 2, 1))))
    # The measurement's delay is taken out, so each antenna is held against the first.
    truth = response(filters)
    error = found * found[:, :1].conj() - truth * truth[:, :1].conj()
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(truth * truth[:, :1].conj())
