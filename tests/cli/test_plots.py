import csv
import json

import numpy as np

import twrc
from support import judge


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def assert_markers_lie_on_their_curves(path):
    rows = rows_of(path)
    markers = [row for row in rows if row["kind"] == "measured"]
    assert len(markers) >= 5
    for marker in markers:
        key = "snr_db" if "snr_db" in marker else "alpha"
        on_curve = next(
            row
            for row in rows
            if (row["kind"], row["series"], row[key]) == ("theory", marker["series"], marker[key])
        )
        for name in ["sum_rate"] if key == "snr_db" else ["r21", "r12"]:
            width = float(marker[f"{name}_high"]) - float(marker[f"{name}_low"])
            assert 0 < abs(float(marker[name]) - float(on_curve[name])) < width


def test_figures(cli, tmp_path):
    assert cli("figures", "--out", tmp_path)[0] == 0
    for suffix in ("png", "pdf", "csv"):
        assert len(list(tmp_path.glob(f"*.{suffix}"))) == 7
    for path in tmp_path.glob("*.csv"):
        assert_markers_lie_on_their_curves(path)
    assert cli("figures", "--out", tmp_path)[0] == 2


def test_region_saves_matrices_and_says_what_it_left_out(cli, tmp_path):
    status, out, _ = cli("region", "--out", tmp_path, "--rho", 1, "--p1-db", 0, "--json")
    assert status == 0
    assert set(json.loads(out)["left_out"]) == {"zf", "zf_lower_bound", "c_ub_s"}
    saved = np.load(tmp_path / "region.npz")
    powers = twrc.Powers(saved["capacity_p1"], saved["capacity_p2"], 10)
    r21, _, _ = judge(twrc.Channel.correlated(4, 1), powers, saved["capacity_matrix"])
    assert np.allclose(r21, saved["capacity_r21"])
    assert_markers_lie_on_their_curves(tmp_path / "region.csv")
