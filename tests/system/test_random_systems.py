"""Random systems of amplifying relays, against the oracle of validation/random_systems.py."""

from collections import Counter

import numpy as np
import pytest
from random_systems import Forward, Oracle, Plan, Symbols, compare_a_run, random_plan, theory_gap

import twrc


@pytest.fixture(scope="module")
def plans():
    return [random_plan(seed) for seed in range(200)]


def features(plan):
    steps = [(name, step) for slot in plan.slots for name, step in slot.items()]
    forwards = [step for _, step in steps if isinstance(step, Forward)]
    sends = [(name, step) for name, step in steps if isinstance(step, Symbols)]
    destinations = [name for each in plan.flows.values() for name in each]
    return {
        "a one-way link": any((b, a) not in plan.channels for a, b in plan.channels),
        "weights": any(len(set(step.weights.values())) > 1 for step in forwards),
        "a matrix": any(step.matrix is not None for step in forwards),
        "a repeat": any(step.repeat is not None for _, step in sends),
        "an interferer": any(name not in plan.flows for name, _ in sends),
        "multicast": len(destinations) > len(plan.flows),
        "several flows to one node": len(destinations) > len(set(destinations)),
        "durations": len(set(plan.durations)) > 1,
        "a flow without a direct link": any(
            (source, name) not in plan.channels
            for source in plan.flows
            for name in plan.flows[source]
        ),
    }


def test_the_random_systems_have_each_feature_often(plans):
    counts = Counter()
    for plan in plans:
        counts.update({name: int(has) for name, has in features(plan).items()})
    assert min(counts.values()) >= 20, counts


def test_the_oracle_gives_the_closed_form_of_two_way_relaying():
    plan = Plan(dict.fromkeys("ABR", 1), dict.fromkeys("ABR", 10.0), durations=[1, 1])
    for name, gain in (("A", 0.5j), ("B", 2)):
        plan.channels[name, "R"] = plan.channels["R", name] = np.array([[gain]])
    plan.slots = [{"A": Symbols(), "B": Symbols()}, {"R": Forward({0: 1}, None)}]
    plan.flows = {"B": ["A"]}
    at_a, at_b = 10 * 0.25, 10 * 4
    sinr = at_a * at_b / (2 * at_a + at_b + 1)
    assert Oracle(plan).rates()["B"] == pytest.approx(np.log2(1 + sinr) / 2, abs=1e-12)


def test_theory_equals_the_oracle(plans):
    gaps = [theory_gap(plan) for plan in plans]
    assert max(gaps) < 1e-9, f"seed {np.argmax(gaps)}"


def test_a_flow_is_refused_just_where_the_oracle_finds_no_information(plans):
    refused = 0
    for plan in plans[:40]:
        oracle, source = Oracle(plan), next(iter(plan.flows))
        for name in plan.antennas.keys() - {source}:
            system = plan.system()
            system.flows = {source: (name,)}
            bits = oracle.information(source, name, [])
            if bits > 1e-10:
                rate = system.evaluate().rates[source].item()
                assert rate == pytest.approx(bits / sum(plan.durations), abs=1e-9)
                continue
            refused += 1
            with pytest.raises(twrc.InputError, match=f"nothing carries {source}'s flow to {name}"):
                system.evaluate()
    assert refused > 10


@pytest.mark.filterwarnings("ignore::twrc.errors.Notice")
@pytest.mark.parametrize("seed", range(8))
def test_measured_rates_lie_within_their_errors_of_the_oracle(seed):
    comparisons = list(compare_a_run(seed, symbols=3e4))
    assert max(abs(each.distance) for each in comparisons) < 4.5
    assert max(each.gap for each in comparisons) < 1e-9
