"""The schemes with pairs, terminal antennas, relays and limits combined, against SLSQP."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc
from optimisers import best_by_slsqp, network_rates
from support import gaussian
from twrc.model.hardware import Hardware
from twrc.model.network import Links, Topology, own_blocks
from twrc.theory.schemes import SCHEMES
from twrc.theory.task import Task


def random_task(rng, pairs, own, antennas, for_sum, limited, power=10.0):
    """One network, whose downlink differs."""
    links = Links(*gaussian(rng, 2, 1, 2 * pairs, own, antennas) / antennas**0.5)
    shares = rng.dirichlet(np.full(antennas, 4)) if limited else None
    powers = np.full((1, 2 * pairs), power), np.full(1, power)
    return Task(
        links, *powers, np.ones((1, 2 * pairs)), for_sum, shares, min(own, antennas), own > 1
    )


def rates_and_loads(task, matrix, precoders):
    """By the tests' own formulas: the rates, and the shares of the limits that the powers take."""
    noise = [1 + task.hardware.self_interference * x[0] for x in (task.relay, task.sources)]
    rates, loads = network_rates(
        *(x[0] for x in task.links), matrix, precoders, *task.hardware[:2], noise
    )
    relay = loads.reshape(len(task.limits), -1).sum(axis=1) / task.limits
    assert not matrix[~own_blocks(len(matrix), task.relays)].any()
    sent = np.sum(abs(precoders) ** 2, axis=(1, 2)) / np.maximum(task.sources[0], 1e-300)
    return rates, np.r_[relay / task.relay[0], sent]


def reached(task, scheme):
    design = SCHEMES[scheme].design(task)
    rates, loads = rates_and_loads(task, design.matrices[0], task.precoders(design)[0])
    assert task.outcome(design).rates()[0] == pytest.approx(rates, abs=1e-8)
    assert loads.max() < 1 + 1e-9
    return task.served().objective(rates[None])[0], design.bounds


@pytest.mark.parametrize(
    ("pairs", "own", "antennas", "for_sum", "limited"),
    [
        (2, 1, 3, False, False),
        (2, 1, 3, False, True),
        (2, 1, 3, True, True),
        (1, 2, 2, True, True),
        (2, 2, 2, False, False),
    ],
)
def test_a_general_optimiser_does_no_better(pairs, own, antennas, for_sum, limited):
    rng = np.random.default_rng(pairs + own)
    task, size = random_task(rng, pairs, own, antennas, for_sum, limited), antennas**2

    def judge(values):
        values = values.copy().view(complex)
        precoders = values[size:] if own > 1 else np.full(2 * pairs, 1 - 1e-12)
        return rates_and_loads(
            task, values[:size].reshape(antennas, -1), 10**0.5 * precoders.reshape(-1, own, own)
        )

    starts = gaussian(rng, 2, size + 2 * pairs * own**2 * (own > 1)).view(float) / 3
    (ours, bound), theirs = reached(task, "optimal"), best_by_slsqp(judge, starts, for_sum)
    assert 0.995 * theirs <= ours <= bound[0] + 1e-9
    if own == 1 and not for_sum:
        assert bound[0] - ours < 1e-4


@pytest.mark.parametrize(
    ("pairs", "own", "relays", "for_sum", "hardware"),
    [
        (1, 1, 1, False, (0.1, 0.05, 0)),
        (2, 1, 1, False, (0.2, 0, 0.05)),
        (1, 1, 3, False, (0, 0, 0)),
        (1, 1, 3, True, (0.1, 0.1, 0)),
        (1, 2, 1, True, (0.1, 0.2, 0.1)),
        (1, 2, 3, True, (0, 0, 0)),
    ],
)
def test_a_general_optimiser_does_no_better_with_distortion_or_relays(
    pairs, own, relays, for_sum, hardware
):
    rng, blocks = np.random.default_rng(pairs + own), own_blocks(3, relays)
    task = random_task(rng, pairs, own, 3, for_sum, relays > 1, 30.0)
    task = task._replace(relays=relays, hardware=Hardware(*hardware))

    def judge(values):
        values = values.copy().view(complex)
        precoders = values[9:] if own > 1 else np.full(2 * pairs, 1 - 1e-12)
        return rates_and_loads(
            task, values[:9].reshape(3, 3) * blocks, 30**0.5 * precoders.reshape(-1, own, own)
        )

    starts = gaussian(rng, 2, 9 + 2 * pairs * own**2 * (own > 1)).view(float) / 3
    (ours, bound), theirs = reached(task, "optimal"), best_by_slsqp(judge, starts, for_sum)
    assert 0.998 * theirs <= ours <= bound[0] + 1e-9
    assert for_sum or bound[0] - ours < 1e-4


@pytest.mark.parametrize(("relays", "each"), [(4, 1), (8, 1), (2, 2), (3, 4)])
def test_1000_draws_of_distributed_relays_are_certified(relays, each):
    rng = np.random.default_rng(relays)
    h, power = gaussian(rng, 1000, 2, 1, relays * each), 10 ** rng.uniform(-0.5, 3, 1000)
    alpha = rng.choice([0.5, 0.5, 0.3], 1000)
    task = Task(Links(h, h), np.c_[power, power], power, np.c_[alpha, 1 - alpha], relays=relays)
    design = SCHEMES["optimal"].design(task)
    gaps = design.bounds - task.objective(task.outcome(design).rates())
    assert gaps.min() >= 0 and gaps.max() <= 1e-4


@pytest.mark.parametrize("power", [1.0, 10.0, 1000.0])
def test_matched_filtering_for_pairs_has_the_best_split(power):
    rng = np.random.default_rng(1)
    for h in gaussian(rng, 3, 4, 1, 4):
        task = Task(
            Links(h[None], h[None]), np.full((1, 4), power), np.full(1, power), np.ones((1, 4))
        )
        sent, terms = (
            np.full((4, 1, 1), power**0.5),
            h.conj().swapaxes(1, 2) @ h[[1, 0, 3, 2]].conj(),
        )

        def judge(logs, task=task, sent=sent, terms=terms):
            matrix = np.tensordot(np.exp(logs), terms, 1)
            return rates_and_loads(
                task, matrix / rates_and_loads(task, matrix, sent)[1][0] ** 0.5, sent
            )[0], np.zeros(1)

        theirs = best_by_slsqp(judge, rng.standard_normal((2, 4)), False)
        ours = twrc.beamform_pairs(h.reshape(2, 2, 4), twrc.Powers(power, power, power), "mr")
        assert ours.rates.min() >= 0.995 * theirs


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(1, 2), st.booleans(), st.booleans())
def test_every_scheme_keeps_the_limits_and_stays_under_the_optimum(
    seed, pairs, own, for_sum, limited
):
    rng = np.random.default_rng(seed)
    task = random_task(
        rng, pairs + (own == 1), own, rng.integers(1, 7), for_sum, limited, 10 ** rng.uniform(-1, 4)
    )
    relays = rng.choice([1, 1, task.links.up.shape[3]])
    task = task._replace(relays=relays, hardware=Hardware(*rng.choice([0, 0, 0.1], 3)))
    task.sources[0, ::2] *= rng.choice([1, 1, 0.1, 0])
    best, bound = reached(task, "optimal")
    assert best <= bound[0] + 1e-9
    for name, scheme in SCHEMES.items():
        terminals, _, antennas = task.links.up.shape[1:]
        antennas //= relays
        streams = scheme.streams(Topology(terminals // 2, own, task.streams), antennas)
        if name != "zf" or antennas > max(terminals - 2, 1):
            assert reached(task._replace(streams=streams), name)[0] <= 1.02 * best, name


@pytest.mark.parametrize(("pairs", "own", "for_sum"), [(2, 1, False), (3, 1, True), (2, 2, False)])
def test_zero_forcing_nulls_the_other_pairs(pairs, own, for_sum):
    task = random_task(np.random.default_rng(0), pairs, own, 6, for_sum, True)
    assert task.outcome(SCHEMES["zf"].design(task)).interference.max() < 1e-20


def test_a_terminal_whose_partner_has_no_weight_stays_silent():
    task = random_task(np.random.default_rng(0), 2, 2, 6, False, False, 100.0)
    task.profile[0, ::2] = 0
    ours = reached(task, "optimal")[0]
    task.sources[0, 1::2] = 0
    assert ours == pytest.approx(reached(task, "optimal")[0])
