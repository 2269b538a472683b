"""A quasi-Newton ascent of the terminals' rates, over the relay's matrix and the precoders.

The limits hold by construction. Each precoder shares a norm of 1 with one more number, which stands
for the power that it leaves unused, and so does each group of the relay's rows that has a limit.
A budget is split by a softmax.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twrc.jit import inlined_kernel, kernel
from twrc.jit.borrowing import borrowed
from twrc.model.signal import energy
from twrc.theory.networks.descent import advance, begin, steer
from twrc.theory.networks.small_matrices import add, adjoint, invert, new, overlap, room_for, times

# A point's last two numbers are the logarithms of the S1s' and the S2s' shares of a budget, less
# the relay's, over this. It gives them about the curvature of the other numbers.
SPLIT_SCALE = 3.0


class Problem(NamedTuple):
    """(U, n, N) `up` and (U, N, R) `down`, which include the senders' amplitudes.

    The (R, n) matrix is `left X right`. Its row r counts towards `limits[groups[r]]`, and so does
    the noise of so many dimensions `outside`. With `together` it is scaled as a whole, until its
    hottest group is at its limit. Of a point's real numbers, only those at `free` move.
    The relay's `evm` needs R and n to be its own antennas. A `diagonal` X is one real row.
    One that is `squared` is the square of the point's real numbers, and so never negative.

    The powers of the S1s, the S2s and the relay are the (3,) `shares` of a budget, or else those
    are all 0. At these powers the terminals, and last the relay, have (U + 1,) `self_interference`.
    """

    up: np.ndarray
    down: np.ndarray
    left: np.ndarray
    right: np.ndarray
    groups: np.ndarray
    limits: np.ndarray
    profile: np.ndarray
    free: np.ndarray
    streams: int
    outside: float
    together: bool
    evm: float
    terminal_evm: float
    diagonal: bool
    squared: bool
    shares: np.ndarray
    self_interference: np.ndarray


class Objective(NamedTuple):
    """The sum of the rates with these (U,) `weights`, or else their minimum over the weights.

    That minimum, and the maximum of the loads of a matrix that is scaled together, are smoothed by
    the `softness`, with (U + G,) Lagrange `multipliers` for the terminals and the groups.
    """

    weights: np.ndarray
    is_sum: bool
    softness: float
    multipliers: np.ndarray


class Findings(NamedTuple):
    """At a point: the (R, n) `matrix` within its limits, the terminals' (U,) `nats`, the groups'
    (G,) `loads`, the next (U + G,) `multipliers`, and the (3,) `factors` on the powers of the S1s,
    the S2s and the relay."""

    matrix: np.ndarray
    nats: np.ndarray
    loads: np.ndarray
    multipliers: np.ndarray
    factors: np.ndarray


@kernel
def parts(problem: Problem, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of a real vector: X, the (U, N, streams) precoders, and the (U + G + 1,) rest: the
    roots of the unused powers, and the budget's split."""
    terminals, _, antennas = problem.up.shape
    rows = 1 if problem.diagonal else problem.left.shape[1]
    values, first = vector.view(np.complex128), rows * len(problem.right)
    last = first + terminals * antennas * problem.streams
    precoders = values[first:last].reshape(terminals, antennas, problem.streams)
    return values[:first].reshape(-1, len(problem.right)), precoders, values[last:]


@kernel
def _value(objective: Objective, found: Findings, to_nats: np.ndarray) -> float:
    """The weighted sum, or a smooth minimum of the rates' logarithms. Fills its (U,) slopes."""
    weights, nats, softness, total = objective.weights, found.nats, objective.softness, 0.0
    if objective.is_sum:
        for u in range(len(nats)):
            to_nats[u], total = weights[u], total + weights[u] * nats[u]
        return total
    least = math.inf
    for u in range(len(nats)):
        if weights[u] > 0:
            least = min(least, nats[u] / weights[u])
    for u in range(len(nats)):
        to_nats[u] = objective.multipliers[u] * (least * weights[u] / nats[u]) ** (1 / softness)
        total += to_nats[u]
    for u in range(len(nats)):
        found.multipliers[u] = to_nats[u] / total
        to_nats[u] = found.multipliers[u] / nats[u]
    return math.log(least) - softness * math.log(total)


@kernel
def _hottest(objective: Objective, found: Findings) -> float:
    """A smooth maximum of the loads. Each group's part in it is its next multiplier."""
    loads, first = found.loads, len(found.nats)
    most, total, whole = loads.max(), 0.0, 0.0
    for g in range(len(loads)):
        multiplier = objective.multipliers[first + g]
        found.multipliers[first + g] = multiplier * (loads[g] / most) ** (1 / objective.softness)
        total, whole = total + found.multipliers[first + g], whole + multiplier
    for g in range(len(loads)):
        found.multipliers[first + g] /= total
    return most * (total / whole) ** objective.softness  # type: ignore[no-any-return]


@kernel
def _split(problem: Problem, logits: complex, factors: np.ndarray) -> None:
    """Fills the (3,) factors on the powers."""
    factors[:] = 1
    if problem.shares[2] > 0:
        for side, logit in enumerate((logits.real, logits.imag)):
            factors[side] = math.exp(SPLIT_SCALE * logit) if problem.shares[side] > 0 else 0.0
        total = factors[0] + factors[1] + factors[2]
        for k in range(3):
            factors[k] /= total * max(problem.shares[k], 1e-300)


@inlined_kernel
def _distorted(covariance: np.ndarray, evm: float) -> np.ndarray:
    """With evm^2 more on its diagonal. A slope in that maps back in just the same way."""
    for k in range(len(covariance)):
        covariance[k, k] *= 1 + evm * evm
    return covariance


@inlined_kernel
def _outer(room: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return times(room, matrix, adjoint(room, matrix))


@kernel
def _hear(
    room: np.ndarray,
    problem: Problem,
    u: int,
    floor: float,
    sent: np.ndarray,
    whole: np.ndarray,
    to_all: np.ndarray,
    to_pair: np.ndarray,
) -> tuple[float, float]:
    """Terminal u's `log det` over a noise `floor`, and its slope in the floor's logarithm, from the
    (U, R, S) streams and the (R, R) covariance that the relay sends. Fills its slopes in that
    covariance, and in its (2, R, S) own and partner's streams."""
    room, problem, sent, to_all, to_pair = borrowed((room, problem, sent, to_all, to_pair))
    down, back = problem.down[u], adjoint(room, problem.down[u])
    echo, wanted = times(room, down, sent[u]), times(room, down, sent[u ^ 1])
    heard = _distorted(times(room, times(room, down, whole), back), problem.terminal_evm)
    add(heard, -1.0, _outer(room, echo))
    noise = new(room, heard.shape)
    add(noise, 1.0, heard)
    add(noise, -1.0, _outer(room, wanted))
    nats, to_floor = invert(heard, floor) - invert(noise, floor), 0.0
    add(heard, -1.0, noise)
    for k in range(len(heard)):
        to_floor += floor * heard[k, k].real
    add(to_pair[0], -1.0, times(room, back, times(room, heard, echo)))
    add(to_pair[1], 1.0, times(room, back, times(room, noise, wanted)))
    add(to_all, 1.0, times(room, back, times(room, _distorted(heard, problem.terminal_evm), down)))
    return max(nats, 1e-300), to_floor


@kernel
def _matrix(room: np.ndarray, problem: Problem, given: np.ndarray) -> Any:
    """`left X right`, from the point's entries of X."""
    room, problem, given = borrowed((room, problem, given))
    if not problem.diagonal:
        return times(room, problem.left, times(room, given, problem.right))
    scaled = new(room, problem.right.shape)
    for i in range(len(scaled)):
        entry = given[0, i] * given[0, i] if problem.squared else given[0, i]
        add(scaled[i : i + 1], entry, problem.right[i : i + 1])
    return times(room, problem.left, scaled)


@kernel
def _fill_gradient_of_x(
    room: np.ndarray, problem: Problem, given: np.ndarray, to_matrix: np.ndarray, out: np.ndarray
) -> None:
    """The loss's, from the objective's slope in `_matrix`."""
    room, problem, given, to_matrix, out = borrowed((room, problem, given, to_matrix, out))
    inner = times(room, adjoint(room, problem.left), to_matrix)
    if not problem.diagonal:
        add(out, -2.0, adjoint(room, times(room, problem.right, adjoint(room, inner))))
        return
    for i in range(len(inner)):
        chain = 2 * given[0, i].real if problem.squared else 1.0
        out[0, i] = -2 * chain * overlap(inner[i : i + 1], problem.right[i : i + 1])


@kernel
def loss(
    room: np.ndarray,
    problem: Problem,
    objective: Objective,
    point: np.ndarray,
    gradient: np.ndarray,
    found: Findings,
) -> float:
    """Minus the objective, and its `gradient`. A name `to_y` is the objective's slope in y."""
    room, problem, objective, point = borrowed((room, problem, objective, point))
    gradient, found = borrowed((gradient, found))
    room[0] = 0
    x, precoders, unused = parts(problem, point)
    to_x, to_precoders, to_unused = parts(problem, gradient)
    (terminals, size, _), groups, rows = problem.up.shape, problem.groups, len(problem.left)
    gradient[:], found.loads[:] = 0, problem.outside
    factors, loads = found.factors, found.loads
    _split(problem, unused[-1], factors)
    relay_noise = 1 + problem.self_interference[terminals] * factors[2]
    of_terminals, of_groups = np.zeros((4, terminals)), np.zeros((2, len(loads)))
    norms, amplitudes = of_terminals[0], of_terminals[1]
    to_nats, to_floors = of_terminals[2], of_terminals[3]
    scales, costs = of_groups[0], of_groups[1]

    shaped, heard = new(room, precoders.shape), new(room, (size, size))
    for u in range(terminals):
        norms[u] = math.sqrt(overlap(precoders[u], precoders[u]) + energy(unused[u]))
        amplitudes[u] = math.sqrt(factors[u % 2] / relay_noise) / norms[u]
        add(shaped[u], amplitudes[u], precoders[u])
        own = _distorted(_outer(room, shaped[u]), problem.terminal_evm)
        add(heard, 1.0, times(room, times(room, problem.up[u], own), adjoint(room, problem.up[u])))
    b, a = _matrix(room, problem, x), found.matrix
    spent = times(room, b, _distorted(heard, problem.evm))  # B times the covariance that it hears
    add(spent, 1.0, b)
    for r in range(rows):
        loads[groups[r]] += overlap(spent[r : r + 1], b[r : r + 1]) / problem.limits[groups[r]]
    hottest = _hottest(objective, found) if problem.together else 0.0
    for g in range(len(loads)):
        load = hottest if problem.together else loads[g] + energy(unused[terminals + g])
        scales[g] = 1 / math.sqrt(load)
    for r in range(rows):
        for k in range(size):
            a[r, k], spent[r, k] = b[r, k] * scales[groups[r]], spent[r, k] * scales[groups[r]]
    whole = _distorted(times(room, a, adjoint(room, spent)), problem.evm)
    streams = new(room, (terminals, size, problem.streams))
    sent = new(room, (terminals, rows, problem.streams))
    for u in range(terminals):
        add(streams[u], 1.0, times(room, problem.up[u], shaped[u]))
        add(sent[u], 1.0, times(room, a, streams[u]))
    to_alls = new(room, (terminals, rows, rows))
    to_pairs = new(room, (terminals, 2, rows, problem.streams))
    for u in range(terminals):
        found.nats[u] = 1e-300
        if objective.weights[u] > 0:
            floor = (1 + problem.self_interference[u] * factors[u % 2]) / factors[2]
            found.nats[u], to_floors[u] = _hear(
                room, problem, u, floor, sent, whole, to_alls[u], to_pairs[u]
            )
    value = _value(objective, found, to_nats)

    to_whole, to_sent = new(room, (rows, rows)), new(room, sent.shape)
    for u in range(terminals):
        add(to_whole, to_nats[u], to_alls[u])
        for side in range(2):
            add(to_sent[u ^ side], to_nats[u], to_pairs[u, side])
    to_a = times(room, _distorted(to_whole, problem.evm), spent)
    for u in range(terminals):
        add(to_a, 1.0, times(room, to_sent[u], adjoint(room, streams[u])))
    for r in range(rows):  # a row's power costs what its limit's scale earns
        costs[groups[r]] += overlap(to_a[r : r + 1], a[r : r + 1])
    earned = costs.sum()
    for g in range(len(loads)):
        to_unused[terminals + g] = 2 * costs[g] * scales[g] ** 2 * unused[terminals + g]
        if problem.together:
            costs[g] = earned * found.multipliers[terminals + g] * hottest / (loads[g] + 1e-300)
    for r in range(rows):
        cost = costs[groups[r]] / problem.limits[groups[r]]
        to_whole[r, r] -= cost
        for k in range(size):
            to_a[r, k] = scales[groups[r]] * (to_a[r, k] - cost * spent[r, k])
    _fill_gradient_of_x(room, problem, x, to_a, to_x)
    back = adjoint(room, a)
    to_heard = _distorted(
        times(room, back, adjoint(room, times(room, back, to_whole))), problem.evm
    )
    to_first = to_second = to_relay = 0.0  # in the logarithms of the factors
    for u in range(terminals):
        to_terminal = adjoint(room, problem.up[u])
        to_own = _distorted(
            times(room, to_terminal, times(room, to_heard, problem.up[u])), problem.terminal_evm
        )
        inward = times(room, to_own, shaped[u])
        add(inward, 1.0, times(room, to_terminal, times(room, back, to_sent[u])))
        to_power = overlap(inward, shaped[u])
        add(to_precoders[u], -2 * amplitudes[u], inward)
        add(to_precoders[u], 2 * to_power / norms[u] ** 2, precoders[u])
        to_unused[u] = 2 * to_power / norms[u] ** 2 * unused[u]
        to_floor, leak = to_nats[u] * to_floors[u], problem.self_interference[u] * factors[u % 2]
        to_relay -= to_floor + to_power * (1 - 1 / relay_noise)
        if u % 2:
            to_second += to_power + to_floor * leak / (1 + leak)
        else:
            to_first += to_power + to_floor * leak / (1 + leak)
    to_total = to_first + to_second + to_relay
    to_unused[-1] = SPLIT_SCALE * complex(
        to_total * factors[0] * problem.shares[0] - to_first,
        to_total * factors[1] * problem.shares[1] - to_second,
    )
    return -value


@kernel
def climb(
    problem: Problem,
    objective: Objective,
    point: np.ndarray,
    inverse: np.ndarray,
    steps: int,
    tolerance: float,
    found: Findings,
    stop: np.ndarray,
) -> float:
    """Moves `point` uphill until steps gain less than the `tolerance`, and leaves what is `found`
    there. Returns the objective without any smoothing, in nats.

    It updates the `inverse` of the Hessian, as `steer` has it, unless that is empty.
    """
    free, gradient = problem.free, np.zeros(len(point))
    slope, (terminals, size, own) = np.empty(len(free)), problem.up.shape
    own, terms = max(own, problem.down.shape[1]), max(problem.left.shape[1], len(problem.right))
    size = max(size, problem.down.shape[2], own)
    for_x = 4 * terms * size + 2 * parts(problem, point)[0].size
    room = room_for((20 + 3 * terminals) * size**2 + 50 * terminals * size * own + for_x)
    for k in range(len(free)):
        slope[k] = point[free[k]]
    state, goes_on = begin(slope), steps > 0
    for step in range(steps + 1):
        is_last = step == steps or not goes_on or stop[0] != 0
        for k in range(len(free)):
            point[free[k]] = state.point[k] if is_last else state.trial[k]
        value = loss(room, problem, objective, point, gradient, found)
        if is_last:
            break
        for k in range(len(free)):
            slope[k] = gradient[free[k]]
        scale = min(abs(value), 1.0) if objective.is_sum else 1.0
        goes_on = advance(state, value, slope, tolerance * scale)
        if len(inverse):
            steer(state, inverse)
    if problem.together and len(found.loads) > 1:  # within the limits, which the smoothing is not
        exact = Objective(objective.weights, True, 1e-15, objective.multipliers)
        kept = Findings(
            found.matrix, found.nats, found.loads, found.multipliers.copy(), found.factors
        )
        loss(room, problem, exact, point, gradient, kept)
    reached = 0.0 if objective.is_sum else math.inf
    for u, weight in enumerate(objective.weights):
        if objective.is_sum:
            reached += weight * found.nats[u]
        elif weight > 0 and not found.nats[u] / weight >= reached:
            reached = found.nats[u] / weight
    return reached
