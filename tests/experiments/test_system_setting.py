"""A user's function as the setting `system`, and its parameters as further settings."""

import dataclasses
import functools
import inspect
import json
import math
import pickle

import numpy as np
import pytest

import twrc
from twrc.experiments.campaign.stopping import RULES
from twrc.scenario import SETTINGS, as_scenario
from twrc.scenario.parameters import is_reserved


def tuned(system, direct_db=-7.0, hops=2, jammed=False, node="R", anything=None):
    pass


def test_parameters_are_settings_that_a_change_of_others_keeps():
    scenario = twrc.Scenario(system=tuned, direct_db=-5, hops=3)
    changed = as_scenario(dataclasses.replace(scenario, snr_db=3), {"hops": 4})
    assert (changed.snr_db, changed.direct_db, changed.hops, scenario.hops) == (3, -5, 4, 3)
    assert repr(changed).startswith("Scenario(snr_db=3.0, system=<system tuned>, direct_db=-5.0,")
    assert scenario == twrc.Scenario(system=tuned, hops=3, direct_db="-5dB") != changed
    assert len({scenario, pickle.loads(pickle.dumps(scenario))}) == 1
    assert dataclasses.replace(scenario, system=None) == twrc.Scenario()
    assert not hasattr(twrc.Scenario(), "direct_db")


def test_its_dictionary_is_json_and_gives_the_same_scenario_again():
    values = twrc.Scenario(system=tuned, direct_db=-math.inf, hops=np.int64(3)).to_dict()
    assert (values["system"], values["direct_db"], values["hops"]) == ("tuned", "-inf", 3)
    stored = json.loads(json.dumps(values, allow_nan=False))
    assert twrc.Scenario(**stored | {"system": tuned}).to_dict() == values
    assert twrc.Scenario(system=tuned, anything=np.eye(1)).to_dict()["anything"] == "[[1.0]]"


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("direct_db", "-5", -5.0),
        ("direct_db", "none", None),
        ("hops", "2k", 2000),
        ("jammed", "False", False),
        ("node", "1", "1"),
        ("anything", "1/4", 0.25),
        ("anything", "true", True),
        ("anything", "1 + 1", "1 + 1"),
    ],
)
def test_text_is_data_of_the_defaults_kind(name, text, value):
    found = twrc.Scenario(system=tuned, **{name: text}).system.parameters[name]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"system": tuned, "direct_bd": 1}, "Did you mean 'direct_db'. The system tuned takes"),
        ({"direct_db": 1}, "unknown setting 'direct_db'"),
        ({"system": tuned, "jammed": "no"}, "jammed must be true or false"),
        ({"system": tuned, "direct_db": "weak"}, "direct_db must be a number"),
        ({"system": tuned, "direct_db": "nan"}, "direct_db is NaN"),
        ({"system": lambda system, gain: None}, r"line \d+\) needs a value for gain"),
        ({"system": lambda: None}, r"takes \(\): make that \(system\)"),
        ({"system": lambda system, M=1, m=1: None}, "M and m are one key"),
        ({"system": lambda system, alpha=1: None}, "parameter alpha, which is named like"),
        ({"system": lambda system, ber=1: None}, "parameter ber, which is named like"),
        ({"system": lambda system, rate_from_x=1: None}, "rate_from_x, which is named like"),
        ({"system": "tdbc"}, "must be a function, FILE.py:NAME"),
    ],
)
def test_a_refusal_names_its_cause(settings, cause):
    with pytest.raises(twrc.InputError, match=cause):
        twrc.Scenario(**settings)


def test_no_parameter_can_hide_a_setting_a_rule_or_an_argument():
    calls = (inspect.signature(each) for each in (twrc.simulate, twrc.sweep, twrc.exchange))
    arguments = {name for call in calls for name in call.parameters} - {"settings"}
    assert [name for name in (*SETTINGS, *RULES, *arguments) if not is_reserved(name)] == []


def test_a_partial_application_gives_defaults():
    own = twrc.Scenario(system=functools.partial(tuned, hops=5), direct_db=1).system
    assert (own.name, own.parameters["hops"], own.parameters["direct_db"]) == ("tuned", 5, 1)


def test_a_system_that_is_given_whole_is_never_shared():
    given = twrc.System()
    given.add_node("A")
    own = twrc.Scenario(system=given).system
    given.add_node("B")
    own(twrc.System()).add_node("C")
    assert list(own(twrc.System()).nodes) == ["A"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1 / 0", "line 2) raised ZeroDivisionError"),
        ("raise SystemExit", "line 2) raised SystemExit"),
        ("system.add_link('S1', 'nobody')", "line 2) raised InputError"),
        ("return system.slots", "line 1) returned list"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "sweep"])
def test_a_fault_names_the_function_and_its_line(cli, tmp_path, command, body, cause):
    (tmp_path / "bad.py").write_text(f"def mine(system):\n {body}\n")
    words = ["--out", tmp_path / "out", "--theory"] if command == "sweep" else []
    status, out, error = cli(command, "--system", f"{tmp_path}/bad.py:mine", *words)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert f"the system mine (bad.py, {cause}" in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate --set gain=1", "add --system"),
        ("sweep --out out --set gain=1", "add --system"),
        ("simulate --system mine.py:f --set gain", "takes NAME=VALUE"),
        ("simulate --system mine.py:f --set gain=1 --set gain=2", "twice"),
        ("simulate --system mine.py:f --set snr-db=1", "is a setting"),
        ("sweep --out out --system mine.py:f --set theory=true", "theory is none"),
        ("sweep --out out --system mine.py:f --set gian=1", "The system f takes gain"),
        ("sweep --out out --system mine.py:f", "--set gain=VALUE"),
        ("solve --system mine.py:f", "unrecognized"),
        ("region --system mine.py:f", "unrecognized"),
    ],
)
def test_a_command_refuses_in_one_line(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def f(system, gain): pass")
    status, _, error = cli(*words.split())
    assert (status, cause in error, error.count("\n")) == (2, True, 1), error
