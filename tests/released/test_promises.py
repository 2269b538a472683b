"""What was released keeps working. tests/install/test_companion.py runs its saved flowgraphs."""

import copy
import json

import numpy as np
import pytest
from pins import RELEASES, moved, pinned, results_today

import twrc
from surface import SURFACES, broken
from twrc.experiments.campaign.grid import Campaign
from twrc.experiments.campaign.results import COLUMNS
from twrc.files.sweep_file import read_sweep_file

FIRST = RELEASES[0]


def promised(release, kind):
    return json.loads((release / "surface.json").read_text())[kind]


@pytest.mark.parametrize("kind", SURFACES)
@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_nothing_released_is_gone_or_changed(release, kind):
    assert broken(promised(release, kind), SURFACES[kind]()) == []


@pytest.mark.parametrize(
    ("stand_in", "breaks"),
    [
        (lambda channel, powers, matrix, cancel=True, new=1: 0, False),
        (lambda channel, powers, matrix=None, cancel=True: 0, False),
        (lambda channel, power, matrix, cancel=True: 0, True),
        (lambda powers, channel, matrix, cancel=True: 0, True),
        (lambda channel, powers, matrix, cancel=False: 0, True),
        (lambda channel, powers, matrix, *, cancel=True: 0, True),
        (lambda channel, powers, matrix, cancel=True, *, new: 0, True),
    ],
)
def test_the_guard_tells_a_break_of_a_signature_from_an_addition(monkeypatch, stand_in, breaks):
    monkeypatch.setattr(twrc, "evaluate", stand_in)
    assert broken(promised(FIRST, "python"), SURFACES["python"]()) == ["evaluate"] * breaks


def test_the_guard_notices_a_renamed_flag_and_a_new_demand(monkeypatch):
    def add_arguments(parser):
        parser.add_argument("file", nargs="?")
        parser.add_argument("--compile-to", required=True)

    monkeypatch.setattr("twrc.cli.grc.add_arguments", add_arguments)
    found = broken(promised(FIRST, "commands"), SURFACES["commands"]())
    assert found == ["grc --compile", "grc --compile-to"]


@pytest.mark.parametrize(
    "run",
    [
        pytest.param(run, id=" ".join(map(str, [each.name, *run["settings"].values()])))
        for each, runs in pinned("seeded_runs.json")
        for run in runs
    ],
)
def test_seeded_results_are_unchanged(run):
    today = results_today(run)
    assert {key: (run[part][key], today[part].get(key)) for part, key in moved(run, today)} == {}


def test_the_guard_allows_noise_and_a_phase_but_no_more():
    runs = dict(pinned("seeded_runs.json"))
    run, today = runs[FIRST][0], copy.deepcopy(runs[FIRST][0])
    error = np.ptp(run["measured"]["r21_ci95"]) / 2 / 1.96
    today["measured"]["r21"] += 4 * error
    today["measured"]["r12"] += 7 * error
    today["measured"]["relay_power"] *= 1.05
    today["theory"]["r21"] *= 1.00001
    assert moved(run, today) == [
        ("theory", "r21"),
        ("measured", "r12"),
        ("measured", "relay_power"),
    ]

    run = next(each for each in runs[FIRST.with_name("0.5.0")] if "solution" in each)
    today, (real, imaginary) = copy.deepcopy(run), np.array(run["solution"]["matrix"])
    today["solution"]["matrix"] = [-imaginary, real]
    assert moved(run, today) == []
    today["solution"]["matrix"] = [real, -imaginary]
    assert moved(run, today) == [("solution", "matrix")]


def test_released_sweep_files_describe_the_same_campaigns():
    for release, campaigns in pinned("campaigns.json"):
        for name, expected in campaigns.items():
            assert Campaign(read_sweep_file(release / "examples" / name)).definition() == expected


def test_released_columns_keep_their_places():
    for _, columns in pinned("columns.json"):
        assert list(COLUMNS[: len(columns)]) == columns


def test_a_solution_and_a_region_hold_what_format_version_1_held(cli, tmp_path):
    cli("solve", "--antennas", 2, "--out", tmp_path / "solve.json")
    old, new = (json.loads((each / "solve.json").read_text()) for each in (FIRST, tmp_path))
    assert old.pop("scenario").items() <= new["scenario"].items()
    assert all(np.allclose(new[key], value) for key, value in old.items())

    cli("region", "--antennas", 2, "--points", 3, "--theory", "--out", tmp_path)
    old, new = (np.load(each / "region.npz") for each in (FIRST, tmp_path))
    assert all(new[key].shape == old[key].shape for key in old)
    assert all(np.allclose(new[key], old[key], atol=1e-3) for key in old if "_r" in key)
