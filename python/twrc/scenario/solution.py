"""A scenario's design on its own channels, without a flowgraph."""

import dataclasses
import math
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import MAX_COEFFICIENTS, squared_norm
from twrc.model.powers import Powers
from twrc.scenario.bounds import checked_bound, objective_scale, planned_weights
from twrc.scenario.description import Scenario
from twrc.scenario.planning import schemes_of
from twrc.scenario.setups import planned_time_shares, setups_of
from twrc.system.setup import Setup
from twrc.theory.beamform import beamform, require_certified
from twrc.theory.request import Design

Arrays = dict[str, np.ndarray]  # each has the channels on its first axis


def _solved(scenario: Scenario, setup: Setup, count: int, method: str) -> Arrays:
    (scheme,) = schemes_of(setup)
    task = scheme.task(setup.system, setup.channels(range(count)))
    powers = Powers(task.sources[0, 0], task.sources[0, 1], task.relay[0])
    policy = dataclasses.replace(scheme.policy, power=powers.relay)
    if method == "dual":
        design = policy.design(task)
    elif task.is_papers_link and policy.weighting is None:
        best = beamform(
            task.links.channel(),
            powers,
            policy.scheme,
            policy.alpha,
            method,
            policy.objective,
            policy.per_antenna,
        )
        design = Design(best.matrix, best.upper_bound)
    else:
        raise InputError(
            "the paper's SDP is for one pair of single antennas: use the method 'dual'"
        )
    outcome = task.outcome(design)
    if not scenario.cancel:
        outcome = outcome._replace(view=outcome.view.without_cancellation())
    found = {
        "rates": outcome.rates(),
        "relay_power": outcome.relay_power,
        "matrix": design.matrices,
    }
    if design.relay is not None:  # the split
        sent = squared_norm(task.precoders(design)).sum(axis=2).reshape(count, -1, 2).mean(axis=1)
        found["power1"], found["power2"] = sent.T
    if task.precoded:
        found["precoders"] = task.precoders(design)
    if not scenario.cancel or design.relay is not None:  # no bound holds
        return found
    reached, bound = task.reached(found["rates"]), design.bounds
    if bound is None:
        bound = dataclasses.replace(policy, scheme="optimal").design(task).bounds
        assert bound is not None
        held = {"reached": reached, "optimum": bound, "gap": np.maximum(bound - reached, 0)}
    elif task.is_papers_link and task.shares is None:
        require_certified(bound, reached, method)
        held = {"upper_bound": bound}
    else:
        held = {"upper_bound": bound, "gap": np.maximum(bound - reached, 0)}
    scale = objective_scale(scenario, setup)
    return found | {name: scale * values for name, values in held.items()}


def _in_turns(turns: list[Arrays], shares: np.ndarray) -> Arrays:
    """Each turn has a matrix of its own, and a bound within it says nothing of the whole."""
    found: Arrays = {
        name: np.concatenate([x[name] for x in turns], axis=1)
        for name in ("rates", "precoders")
        if name in turns[0]
    }
    found["rates"] = found["rates"] * np.repeat(shares, 2)
    for name in {"relay_power", "power1", "power2"} & set(turns[0]):
        found[name] = shares @ np.array([each[name] for each in turns])
    return found | {"matrix": np.stack([each["matrix"] for each in turns], axis=1)}


def solution_of(scenario: Scenario, method: str = "dual") -> dict[str, Any]:
    """The matrix and any precoders for each channel, and means over the channels.

    With several pairs, r21 and r12 are their sums, and the precoders have an axis of pairs.
    """
    shape = scenario.fixed_channel.shape
    shape = shape[:-1] if scenario.channel is not None and len(scenario.bundle) > 1 else shape
    count, antennas, setups = math.prod(shape), scenario.series.antennas, setups_of(scenario)
    if count > (limit := MAX_COEFFICIENTS // max(antennas**2, 16)):
        raise InputError(
            f"a batch holds 1 to {limit:,} channels of {antennas} antennas, not {count:,}: split it"
        )
    turns = [_solved(scenario, setup, count, method) for setup in setups]
    found = _in_turns(turns, planned_time_shares(scenario)) if turns[1:] else turns[0]
    rates, arrays = found.pop("rates").reshape(count, -1, 2), {"matrix": found.pop("matrix")}
    if (precoders := found.pop("precoders", None)) is not None:
        sides = (
            precoders[:, side::2] if scenario.pairs > 1 else precoders[:, side] for side in (0, 1)
        )
        arrays["precoder1"], arrays["precoder2"] = sides
    found = dict(zip(("r21", "r12"), rates.sum(axis=1).T, strict=True)) | found
    solution = {"scenario": scenario.to_dict(), "channels": count, "rates": rates.mean(axis=0)}
    solution |= {name: float(each.mean()) for name, each in found.items()}
    for name in {"upper_bound", "optimum"} & set(solution):
        solution[name] = checked_bound(scenario, setups[0], solution[name], rates.mean(0).ravel())
    if len(setups) == 1 and (weights := planned_weights(scenario, setups[0])) is not None:
        solution["weights"] = weights.reshape(-1, 2)
    if shape:
        each = found | {"rates": rates}
        solution["per_channel"] = {
            name: x.reshape(*shape, *x.shape[1:]) for name, x in each.items()
        }
    return solution | {name: x.reshape(*shape, *x.shape[1:]) for name, x in arrays.items()}
