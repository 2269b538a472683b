"""Each hand-written gradient, against central differences of its own function."""

import numpy as np
import pytest

from support import gaussian
from twrc.model.hardware import Hardware
from twrc.model.network import Links
from twrc.model.paper import NATS_PER_ANC_BIT
from twrc.theory import bounds
from twrc.theory.networks import (
    ascent,
    ascent_kernel,
    band_ascent,
    general_dual,
    pairs_ascent,
    pairs_dual,
    pairs_problem,
)
from twrc.theory.reduction import Link
from twrc.theory.request import Design
from twrc.theory.task import Task

STEP = 1e-6


def assert_is_the_gradient(with_gradient, point, entries=slice(None)):
    """`with_gradient` gives the value and the gradient at a real vector."""
    differences = [
        (with_gradient(point + step)[0] - with_gradient(point - step)[0]) / (2 * STEP)
        for step in STEP * np.eye(len(point))[entries]
    ]
    assert np.max(np.abs(differences)) > 1e-3
    assert with_gradient(point)[1][entries] == pytest.approx(differences, rel=1e-5, abs=1e-7)


def mimo_pairs(rng, networks, **settings):
    """Two pairs of terminals with two antennas, and a relay with four, in two groups."""
    links = Links(*gaussian(rng, 2, networks, 4, 2, 4))
    sources = np.tile([5.0, 2.0, 3.0, 4.0], (networks, 1))
    profile = np.tile([1.0, 0.6, 0.8, 0.5], (networks, 1))
    shares = np.array([0.6, 0.4])
    relay = np.full(networks, 8.0)
    return Task(links, sources, relay, profile, shares=shares, streams=2, precoded=True, **settings)


@pytest.mark.parametrize("is_sum", [False, True])
@pytest.mark.parametrize(
    "kind",
    [{"together": False}, {"outside": 2}, {"diagonal": True}, {"diagonal": True, "squared": True}],
    ids=str,
)
def test_of_the_general_ascent_with_distortion_self_interference_and_a_budget(kind, is_sum):
    rng = np.random.default_rng(0)
    task = mimo_pairs(rng, 1, hardware=Hardware(0.1, 0.2, 0.05), splits_budget=True)
    free = np.ones((1, 3), complex) if "diagonal" in kind else np.full((3, 3), 1 + 1j)
    structure = ascent.Structure(gaussian(rng, 4, 3), gaussian(rng, 3, 4), free, **kind)
    problem = ascent._problem(task, structure)[0]
    point = ascent.random_points(task, ascent.random_entries(structure, 1))[0].view(float)
    point[problem.free] += 0.1 * rng.standard_normal(len(problem.free))
    objective = ascent_kernel.Objective(problem.profile, is_sum, 0.5, rng.uniform(0.5, 1, 6))
    evaluation = ascent_kernel.Evaluation(np.zeros((4, 4), complex), *map(np.ones, (4, 2, 6, 3)))
    scratch = ascent_kernel.scratch_of(problem, point)

    def with_gradient(at):
        gradient = np.zeros(len(at))
        return ascent_kernel.loss(scratch, problem, objective, at, gradient, evaluation), gradient

    assert_is_the_gradient(with_gradient, point, problem.free)


@pytest.mark.parametrize("for_sum", [False, True])
def test_of_one_matrix_for_a_band(for_sum):
    rng = np.random.default_rng(1)
    task = mimo_pairs(rng, 3, for_sum=for_sum, subcarriers=3, common=True, hardware=Hardware(0.1))
    design = Design(np.empty(0), precoders=gaussian(rng, 3, 4, 2, 2) / 2)
    objective = band_ascent._BandObjective(task, design)

    def with_gradient(at):
        matrices = at.view(complex).reshape(1, 4, 4)
        values, gradients = objective.with_gradient(matrices, np.array([0]), 0.5)
        return values[0], gradients.ravel().view(float)

    assert_is_the_gradient(with_gradient, rng.standard_normal(32))


def two_pairs(rng):
    whitened = ascent.whitening(signatures := gaussian(rng, 3, 4)) @ signatures
    shares = np.array([1.0, 0.6, 0.8, 0.5])
    return pairs_problem.Problem(whitened.T.copy(), 2 * gaussian(rng, 4, 3), shares)


def test_of_the_smooth_minimum_for_pairs():
    rng = np.random.default_rng(2)
    problem = two_pairs(rng)
    multipliers = rng.uniform(0.5, 1, 4)

    def with_gradient(at):
        b = at.view(complex).reshape(3, 3)
        gradient = np.zeros_like(b)
        loss, _ = pairs_ascent.smooth_min_loss(problem, b, 0.5, multipliers, gradient)
        return loss, gradient.ravel().view(float)

    assert_is_the_gradient(with_gradient, rng.standard_normal(18))


def test_of_the_dual_for_pairs_with_a_cut():
    rng = np.random.default_rng(3)
    problem = two_pairs(rng)
    cut = gaussian(rng, 1, 4, 4)
    cuts = cut + cut.conj().swapaxes(1, 2)
    scratch = pairs_dual.scratch_of(problem)

    def with_gradient(roots):
        gradient = np.zeros(5)
        eigenvalue = pairs_dual.dual_function(scratch, problem, roots, 0.7, cuts, gradient)[0]
        return np.log(eigenvalue), gradient

    assert_is_the_gradient(with_gradient, rng.uniform(0.5, 1, 5))


def test_of_the_general_dual_with_two_relays_and_distortion():
    rng = np.random.default_rng(4)
    forms = general_dual._forms(gaussian(rng, 2, 4, 2), gaussian(rng, 4, 4), 0.01, 0.04)
    profile, targets = rng.uniform(0.5, 1, (2, 4))
    limits = np.array([0.6, 0.4])
    proposal = general_dual.empty_proposal(4, 2, 8)

    def with_gradient(roots):
        gradient = np.zeros(6)
        eigenvalue = general_dual.dual_function(
            forms, profile, limits, targets, roots, gradient, proposal
        )
        return np.log(eigenvalue), gradient

    assert_is_the_gradient(with_gradient, rng.uniform(0.5, 1, 6))


def test_of_the_min_max_bound_in_kappa():
    link = Link(3.0, 7.0, 2.0, 5.0, 0.6, 0.8, 0.6, 0.8)

    def with_gradient(kappa):
        bits, derivative = bounds._split_relay(link, kappa[0])
        return bits * NATS_PER_ANC_BIT, np.array([derivative])

    assert_is_the_gradient(with_gradient, np.array([0.3]))
