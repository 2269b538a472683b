"""Where Numba's private parts are not as `jit` expects, the results stay the same."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from twrc.cli import diagnosis
from twrc.runtime import dependencies

SMALL_KERNEL = """
from twrc.jit import inlined_kernel
@inlined_kernel
def doubled(x): return 2 * x
print(doubled(21))
"""
# Liftings under, at and over a vector's length; narrow and wide rows; filler and repeated bits.
# Near its threshold, many words fail, and their bits then show every difference in rounding.
LDPC = """
import json, numpy as np
from twrc.phy.coding.ldpc import decoder, encoder, structure
rng, errors = np.random.default_rng(0), []
for data, coded, noise in (40, 400, 2.4), (320, 640, 0.95), (500, 1000, 0.9), (4000, 4600, 0.54):
    code = structure.structure_of(data, coded)
    bits = rng.integers(2, size=(8, data), dtype=np.uint8)
    received = 2.0 * encoder.encode(code, bits) - 1 + noise * rng.standard_normal((8, coded))
    decoded = decoder.decode(code, (2 * received / noise**2).astype(np.float32))
    errors.append(np.flatnonzero(decoded != bits).tolist())
print(json.dumps(errors))
"""
LATER_RELEASE = "import numba; numba.__version__ = '0.99.0'\n"
# Numba itself still needs it.
NO_MAKE_ARRAY = """
import sys
from numba.core.base import BaseContext
def make_array(self, kind, usual=BaseContext.make_array):
    if sys._getframe(1).f_globals["__name__"].startswith("twrc."):
        raise AttributeError("make_array")
    return usual(self, kind)
BaseContext.make_array = make_array
"""
LLVM_WITHOUT = """
import re
from llvmlite import ir
def declare(self, module, kind, name, usual=ir.Function.__init__):
    usual(self, module, kind, re.sub(r"^llvm\\.({})\\.v32", r"llvm.unknown.\\1.v32", name))
ir.Function.__init__ = declare
"""


def run(script, **variables):
    """What it printed, and what it warned of."""
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout, re.findall(r"Notice: .* so (.*?)\.", done.stderr)


@pytest.fixture(scope="module")
def usual_errors():
    printed, losses = run(LDPC)
    assert losses == []
    errors = json.loads(printed)
    assert all(errors)
    return errors


def test_the_decoder_is_the_same_without_lanes_and_borrowing(usual_errors):
    printed, losses = run(LATER_RELEASE + NO_MAKE_ARRAY + LDPC)
    assert json.loads(printed) == usual_errors
    assert sorted(losses) == ["LDPC decoding is slower", "small matrices are slower"]


def test_the_decoder_needs_no_more_than_llvm_11(usual_errors, tmp_path):
    """That of PyPI's Numba 0.56, where a call of these two aborts Python."""
    printed, losses = run(LLVM_WITHOUT.format("umin|umax") + LDPC, NUMBA_CACHE_DIR=str(tmp_path))
    assert (json.loads(printed), losses) == (usual_errors, [])


@pytest.mark.parametrize(
    ("change", "count"),
    [
        (LATER_RELEASE, 32),
        (LLVM_WITHOUT.format("usub.sat"), 1),
        ("import numba.extending; del numba.extending.models", 1),
    ],
    ids=["only the version", "LLVM", "models"],
)
def test_vectors_are_kept_just_where_they_work(change, count):
    printed, losses = run(f"{change}\nimport twrc.phy.coding.ldpc.decoder as d; print(d.LANES)")
    assert (int(printed), losses) == (count, ["LDPC decoding is slower"] if count == 1 else [])


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._reduce",
        "del numba.core.codegen.CPUCodegen.magic_tuple",
        "numba.core.caching.NullCache.load_overload = lambda self, sig, context, flags=0: None",
    ],
    ids=["saving", "naming", "calling"],
)
def test_kernels_run_where_they_cannot_be_stored(change, tmp_path):
    found = run(f"import numba\n{change}\n{SMALL_KERNEL}", NUMBA_CACHE_DIR=str(tmp_path))
    assert found == ("42\n", ["every run compiles its kernels again"])
    assert not any(tmp_path.glob("twrc/*"))


def test_an_option_that_numba_has_lost_is_left_out(tmp_path):
    change = "import numba; del numba.core.cpu.CPUTargetOptions.__base__.forceinline"
    assert run(change + SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == ("42\n", [])


def test_pip_and_the_doctor_know_the_same_newest_numba(monkeypatch):
    settings = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    first_untried = re.search(r'"numba>=[\d.]+,<([\d.]+)"', settings)[1]
    assert first_untried == f"0.{int(dependencies.NEWEST_NUMBA[2:]) + 1}"
    monkeypatch.setattr(diagnosis, "_try", lambda code: (True, ""))
    for version, status in (f"{dependencies.NEWEST_NUMBA}.9", "ok"), (first_untried, "note"):
        for module in (dependencies, diagnosis):
            monkeypatch.setattr(module, "installed_version", lambda name, version=version: version)
        finding = diagnosis._library("numba", numpy_is_wrong=False)
        assert finding.status == status
    assert f"numba=={dependencies.NEWEST_NUMBA}.*" in finding.cure
