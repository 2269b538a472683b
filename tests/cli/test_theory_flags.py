"""`--per-antenna` and `--strategies`, on the commands that take them."""

import csv
import json

import numpy as np
import pytest

import twrc


def test_a_per_antenna_regions_markers_lie_on_its_boundaries(cli, tmp_path):
    cli("region", "--per-antenna", "--points", 9, "--symbols", 2e5, "--out", tmp_path)
    rows = list(csv.DictReader((tmp_path / "region.csv").read_text().splitlines()))
    theory = {(row["series"], row["alpha"]): row for row in rows[::-1] if row["kind"] == "theory"}
    markers = [row for row in rows if row["kind"] == "measured" and row["series"] == "MRR-MRT"]
    assert len(markers) == 2
    for row in markers:
        assert float(row["r12"]) == pytest.approx(
            float(theory["MRR-MRT", row["alpha"]]["r12"]), abs=0.01
        )


def test_the_per_antenna_flag_solves_sweeps_and_draws(cli, tmp_path):
    solved = json.loads(cli("solve", "--per-antenna", "--json")[1])
    assert 0 <= solved["gap"] < 1e-4
    rows = twrc.sweep(
        per_antenna=[False, True, [0.7, 0.1, 0.1, 0.1]], theory=True, workers=1, out=tmp_path / "a"
    )
    assert rows[0]["theory_r21"] > rows[1]["theory_r21"] == pytest.approx(solved["r21"])
    for n, (words, points) in enumerate((("false,true", 2), ("0.7,0.1,0.1,0.1", 1))):
        out = cli(
            "sweep",
            "--per-antenna",
            words,
            "--theory",
            "--workers",
            1,
            "--out",
            tmp_path / str(n),
            "--json",
        )[1]
        assert json.loads(out)["points"] == points
    out = cli("region", "--per-antenna", "--points", 5, "--theory", "--out", tmp_path, "--json")[1]
    assert "df" in json.loads(out)["left_out"]


@pytest.mark.parametrize(("snr_db", "best"), [(10, "lattice"), (-5, "decode_forward")])
def test_the_region_command_names_the_best_strategy(cli, tmp_path, snr_db, best):
    words = (
        "region",
        "--strategies",
        "--theory",
        "--points",
        5,
        "--snr-db",
        snr_db,
        "--out",
        tmp_path,
    )
    found = json.loads(cli(*words, "--json")[1])["strategies"]
    assert found["best"] == best and 0 < found["gap"] < found["gaps"]["anc"]
    assert {"cut_set_r21", "lattice_tau", "mr_r21"} <= set(np.load(tmp_path / "region.npz"))
