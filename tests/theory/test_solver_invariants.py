"""What must hold for every scheme in every network, with lopsided powers and gains."""

import numpy as np
import pytest

import twrc
from optimisers import best_by_slsqp, network_rates, pair_rates
from support import gaussian
from twrc.errors import RunError
from twrc.model.hardware import IDEAL, Hardware
from twrc.model.network import Links, Topology
from twrc.runtime.interruption import job
from twrc.theory.networks.budget import with_best_split
from twrc.theory.schemes import SCHEMES
from twrc.theory.task import Task

CERTIFIED = 1e-4  # bits


def network(seed, pairs=1, own=1, antennas=3, relays=1, powers=(100, 3, 10), alpha=0.3, **more):
    """Two frames, in which the S1s' channels are 15 dB under the S2s'."""
    gains = np.resize([10**-0.75, 1], 2 * pairs)[:, None, None]
    up = gains * gaussian(np.random.default_rng(seed), 2, 2 * pairs, own, antennas * relays)
    sources, profile = (np.resize(x, up.shape[:2]) * 1.0 for x in (powers[:2], [alpha, 1 - alpha]))
    streams = min(own, max(antennas * relays // pairs, 1))
    shape = {"streams": streams, "precoded": own > 1, "relays": relays}
    return Task(Links(up, up), sources, np.full(2, float(powers[2])), profile, **shape, **more)


def solved(name, task, budget=None):
    """The (F,) objective and the (F, U) rates, of a design that keeps its limits and its bound."""
    scheme, (terminals, own, antennas) = SCHEMES[name], task.links.up.shape[1:]
    wanted = Topology(terminals // 2, own, task.streams, task.relays)
    task = task._replace(streams=scheme.streams(wanted, antennas // task.relays))
    design = scheme.design(task) if budget is None else with_best_split(scheme, task, budget)
    rates, sent = task.outcome(design).rates(), np.sum(abs(task.precoders(design)) ** 2, (2, 3))
    relay = task.relay if budget is None else budget - sent.sum(axis=1)
    loads = task.loads(design).reshape(len(rates), len(task.limits), -1).sum(axis=2)
    assert np.all(loads <= relay[:, None] * task.limits * (1 + 1e-6))
    assert budget is not None or np.all(sent <= task.sources * (1 + 1e-9))
    assert design.bounds is None or np.all(task.reached(rates) <= design.bounds + 1e-9)
    return task.served().objective(rates), rates


HALVES = np.full(2, 0.5)
NETWORKS = {
    "MIMO": (network(0, own=2, for_sum=True), None),
    "MIMO pairs": (network(1, 2, 2, 4), None),
    "pairs' sum": (network(2, 2, for_sum=True), None),
    "relays with own limits": (network(3, 1, 2, 2, 2, for_sum=True, shares=HALVES), None),
    "distortion": (network(4, 2, for_sum=True, hardware=Hardware(0.1, 0.05)), None),
    "full duplex": (network(5, own=2, for_sum=True, hardware=Hardware(0, 0, 0.05)), None),
    "one way": (network(6, 2, 2, powers=(0, 30, 10)), None),
    "budget": (network(7, 2, hardware=Hardware(0, 0, 0.05)), 100),
    "budget, one antenna": (network(8, own=2, antennas=1, for_sum=True), 300),
}


@pytest.mark.parametrize("kind", NETWORKS)
def test_optimal_beats_every_baseline_and_a_swap_of_the_sides_swaps_all_rates(kind):
    task, budget = NETWORKS[kind]
    partners, alpha = np.arange(task.sources.shape[1]) ^ 1, 1 - task.profile[0, 0]
    up, profile = task.links.up[:, partners], np.resize([alpha, 1 - alpha], task.profile.shape)
    swapped = task._replace(links=Links(up, up), sources=task.sources[:, partners], profile=profile)
    best = solved("optimal", task, budget)[0]
    for name in SCHEMES:
        if name == "zf" and task.links.up.shape[3] == 1:
            continue
        reached, rates = solved(name, task, budget)
        assert np.all(reached <= best * (1 + 1e-9)), name
        assert solved(name, swapped, budget)[1][:, partners] == pytest.approx(rates, abs=1e-7), name


def test_mimo_finds_the_better_direction_to_serve_alone():
    powers = {"p1_db": 20, "p2_db": 9, "relay_db": 2, "gain1_db": -15}
    scenario = twrc.Scenario(terminal_antennas=2, array_gain=True, objective="sum", **powers)
    h1, h2 = (
        np.array([getattr(x.frames(0, 1), h)[0] for x in scenario.bundle]) for h in ("h1", "h2")
    )
    best = twrc.beamform_mimo(h1.T, h2.T, scenario.powers)
    # One stream from S1, on both hops' strongest modes.
    first = scenario.powers.p1 * np.linalg.norm(h1, 2) ** 2
    second = scenario.powers.relay * np.linalg.norm(h2, 2) ** 2
    one_way = np.log2(1 + first * second / (1 + first + second)) / 2
    assert best.r21 + best.r12 >= one_way - 1e-9
    assert best.r21 + best.r12 >= 1.5275  # which `mr` reaches


@pytest.mark.parametrize(("own", "for_sum"), [(1, False), (2, True)])
def test_a_general_optimiser_splits_a_budget_no_better(own, for_sum):
    evm, leak, budget = 0.05, 0.02, 200
    hardware = Hardware(evm, 0, leak)
    task = network(9, 1, own, 2, alpha=0.5, for_sum=for_sum, hardware=hardware).taken([0])
    task = task._replace(links=Links(*[task.links.up * np.array([0.2, 1])[:, None, None]] * 2))
    up, size = task.links.up[0], 4 + 2 * own**2

    def judge(values):
        entries = values[1:].copy().view(complex)
        matrix, precoders = entries[:4].reshape(2, 2), 10 * entries[4:].reshape(2, own, own)
        sent, relay = np.sum(abs(precoders) ** 2, axis=(1, 2)), budget * values[0] ** 2 + 1e-9
        noise = 1 + leak * relay, 1 + leak * sent
        rates, loads = network_rates(up, up, matrix, precoders, evm, noise=noise)
        return rates, np.array([loads.sum() / relay, (sent.sum() + relay) / budget])

    rng = np.random.default_rng(0)
    starts = [np.r_[0.7, gaussian(rng, size).view(float) / 2] for _ in range(2)]
    theirs, rates = best_by_slsqp(judge, starts, for_sum), solved("optimal", task, budget)[1]
    assert (rates.sum() if for_sum else rates.min()) == pytest.approx(theirs, rel=1e-3)


def test_a_general_optimiser_finds_no_better_amplitudes_for_matched_filters():
    rng = np.random.default_rng(0)
    for h in gaussian(rng, 3, 2, 2, 4):
        rows = h.reshape(4, 4).conj()

        def judge(amplitudes, h=h, rows=rows):
            rates, power = pair_rates(h, 100, rows.T * amplitudes / 30 @ rows[[1, 0, 3, 2]])
            return rates, np.array([power / 100])

        signs = [np.array([1, a, b, c]) for a in (1, -1) for b in (1, -1) for c in (1, -1)]
        ours = twrc.beamform_pairs(h, twrc.Powers(100, 100, 100), "mr").rates.min()
        assert ours == pytest.approx(best_by_slsqp(judge, signs, False), rel=1e-3)


@pytest.mark.parametrize("evm", [1e-6, 1e-3])  # of which only the first is left out of the design
@pytest.mark.parametrize(
    ("name", "task"),
    [
        ("zf", network(10)),
        ("zf", network(10, for_sum=True)),
        ("mr", network(11)._replace(links=Links(network(11).links.up, network(12).links.up))),
        ("mr", network(13, powers=(0, 10, 10), shares=np.array([0.1, 0.3, 0.6]))),
        ("eigen", network(14, own=2, antennas=1, powers=(1e5, 10, 10), for_sum=True)),
        ("optimal", network(15, own=2, for_sum=True)),
    ],
)
def test_a_vanishing_impairment_gives_the_ideal_case(name, task, evm):
    impaired = task._replace(hardware=Hardware(evm, evm, evm**2 / 100))
    assert solved(name, impaired)[0] == pytest.approx(solved(name, task)[0], abs=10 * CERTIFIED)


@pytest.mark.parametrize("hardware", [IDEAL, Hardware(0.1, 0.1), Hardware(0, 0, 0.1)])
@pytest.mark.parametrize("shape", [(1, 1, 3, 1), (1, 1, 2, 2), (2, 1, 3, 1), (1, 2, 2, 2)])
def test_nothing_arrives_from_a_silent_node(shape, hardware):
    for name in SCHEMES:
        for powers in ((10, 10, 0), (0, 0, 10), (0, 0, 0), (0, 10, 10)):
            task = network(16, *shape, powers, hardware=hardware).taken([0])
            rates = solved(name, task)[1]
            assert not rates[:, 1::2].any()
            assert np.all((rates[:, ::2] > 0) == (powers[1] * powers[2] > 0)), (name, powers)


def test_a_design_does_not_follow_what_the_problem_does_not_depend_on():
    """With one source, alpha only scales the objective. Other channels by rounding alone must not
    lead elsewhere either, though the antennas' limits put a kink in the way."""
    limits = {"shares": np.full(8, 1 / 8), "hardware": Hardware(0.08, 0.05)}
    task = network(17, 1, 2, 4, 2, (0, 9, 9), 0.35, for_sum=True, **limits)
    rates = solved("zf", task, 300)[1]
    assert np.array_equal(solved("zf", task._replace(profile=np.full((2, 2), 0.5)), 300)[1], rates)
    rounded = task._replace(links=Links(*[task.links.up * (1 + 1e-14)] * 2))
    assert solved("zf", rounded, 300)[1] == pytest.approx(rates, abs=1e-5)


def test_zero_forcing_on_one_beam_counts_every_antenna_that_receives():
    task = network(19, 1, 2, 2, 1, (99, 99, 100), 0.5, for_sum=True, hardware=Hardware(0.3))
    task = task.taken([0])
    up = task.links.up[0]
    beams = np.linalg.svd(up.swapaxes(1, 2))[2][:, :1].conj().swapaxes(1, 2)
    inverse = np.linalg.inv((beams.swapaxes(1, 2) @ up)[:, 0])

    def judge(values):
        matrix = inverse @ np.fliplr(np.diag(values[:4].copy().view(complex))) @ inverse.T
        rates, loads = network_rates(
            up, up, matrix / 10, 99**0.5 * values[4:, None, None] * beams, 0.3
        )
        return rates, np.r_[loads.sum() / 100, values[4:] ** 2]

    starts = np.random.default_rng(0).uniform(-1, 1, (6, 6))
    theirs = best_by_slsqp(judge, starts, True)
    assert solved("zf", task)[1].sum() == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("for_sum", [False, True])
def test_the_end_of_its_job_ends_a_large_solve(for_sum):
    task = network(18, 2, 1, 1, 64, for_sum=for_sum, shares=np.full(64, 1 / 64))
    with pytest.raises(RunError, match="did not end"), job(timeout=0.05):
        SCHEMES["optimal"].design(task.taken([0] * 500))
