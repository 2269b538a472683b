"""The objective of `ascent`, its gradient, and one quasi-Newton ascent of it.

The limits hold by construction, so the problem has no constraints. Each precoder is normalised
together with a slack variable, whose square is the power that it leaves unused, and so is each
group of the relay's rows that has a limit. A budget is split by a softmax.

Gradients are Wirtinger's. For the objective f and a complex matrix Y, `grad_y` is `df / d conj(Y)`,
so that `df = 2 Re tr(grad_y^H dY)`, and the gradient in Y's real and imaginary parts is `2 grad_y`.
For a Hermitian C it is the matrix with `df = tr(grad_c dC)`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twrc.jit import inlined_kernel, kernel
from twrc.jit.borrowing import borrowed
from twrc.model.small_algebra import energy
from twrc.theory.networks.bfgs import advance, apply_full_bfgs, begin
from twrc.theory.networks.small_matrices import (
    add,
    adjoint,
    invert,
    new,
    overlap,
    scratch_for,
    times,
)

# A point's last two numbers are the logarithms of the S1s' and the S2s' shares of a budget, less
# the relay's, over this. It gives them about the curvature of the other numbers.
SPLIT_SCALE = 3.0


class Problem(NamedTuple):
    """(U, n, N) `up` and (U, N, R) `down`, which include the senders' amplitudes.

    The (R, n) matrix is `left X right`. Its row r counts towards `limits[groups[r]]`, and so does
    the noise of so many dimensions `outside`. With `together` it is scaled as a whole, until its
    most loaded group is at its limit. Of a point's real numbers, only those at `free` move.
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

    That minimum, and the maximum of the loads of a matrix that is scaled together, are made smooth
    by the `smoothing`, with (U + G,) Lagrange `multipliers` for the terminals and the groups.
    """

    weights: np.ndarray
    is_sum: bool
    smoothing: float
    multipliers: np.ndarray


class Evaluation(NamedTuple):
    """At a point: the (R, n) `matrix` within its limits, the terminals' (U,) `rates` in nats for
    one slot, the groups' (G,) `loads`, which are their powers over their limits, the next (U + G,)
    `multipliers`, and the (3,) `factors` on the powers of the S1s, the S2s and the relay."""

    matrix: np.ndarray
    rates: np.ndarray
    loads: np.ndarray
    multipliers: np.ndarray
    factors: np.ndarray


@kernel
def parts(problem: Problem, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of a real vector: X, the (U, N, streams) precoders, and the (U + G + 1,) rest: the
    slack variables, and the budget's split."""
    terminals, _, antennas = problem.up.shape
    rows = 1 if problem.diagonal else problem.left.shape[1]
    values = vector.view(np.complex128)
    first = rows * len(problem.right)
    last = first + terminals * antennas * problem.streams
    precoders = values[first:last].reshape(terminals, antennas, problem.streams)
    return values[:first].reshape(-1, len(problem.right)), precoders, values[last:]


@kernel
def _objective_value(objective: Objective, evaluation: Evaluation, grad_rates: np.ndarray) -> float:
    """The weighted sum of the rates r, or else a smooth minimum. Fills its (U,) gradient in r.

    With weights w, multipliers m and the smoothing s, that minimum is

        f = -s log sum_u m_u (r_u / w_u)^(-1 / s),

    which tends to `log min(r / w)` as s falls. If m'_u is term u's share of the sum, then
    `df / dr_u = m'_u / r_u`. The m' are the next multipliers.
    """
    weights, rates, smoothing = objective.weights, evaluation.rates, objective.smoothing
    total = 0.0
    if objective.is_sum:
        for u in range(len(rates)):
            grad_rates[u] = weights[u]
            total += weights[u] * rates[u]
        return total
    least = math.inf
    for u in range(len(rates)):
        if weights[u] > 0:
            least = min(least, rates[u] / weights[u])
    for u in range(len(rates)):
        grad_rates[u] = objective.multipliers[u] * (least * weights[u] / rates[u]) ** (
            1 / smoothing
        )
        total += grad_rates[u]
    for u in range(len(rates)):
        evaluation.multipliers[u] = grad_rates[u] / total
        grad_rates[u] = evaluation.multipliers[u] / rates[u]
    return math.log(least) - smoothing * math.log(total)


@kernel
def _smooth_peak_load(objective: Objective, evaluation: Evaluation) -> float:
    """A smooth maximum of the loads l: `(sum_g m_g l_g^(1 / s) / sum_g m_g)^s`.

    If m'_g is term g's share of that sum, the derivative in l_g is `m'_g peak / l_g`. The m' are
    the next multipliers.
    """
    loads = evaluation.loads
    first = len(evaluation.rates)
    most = loads.max()
    total = 0.0
    multiplier_sum = 0.0
    for g in range(len(loads)):
        multiplier = objective.multipliers[first + g]
        evaluation.multipliers[first + g] = multiplier * (loads[g] / most) ** (
            1 / objective.smoothing
        )
        total += evaluation.multipliers[first + g]
        multiplier_sum += multiplier
    for g in range(len(loads)):
        evaluation.multipliers[first + g] /= total
    return most * (total / multiplier_sum) ** objective.smoothing  # type: ignore[no-any-return]


@kernel
def _split_budget(problem: Problem, logits: complex, factors: np.ndarray) -> None:
    """Fills the (3,) factors on the powers: the softmax of the logits, over `problem.shares`."""
    factors[:] = 1
    if problem.shares[2] > 0:
        for side, logit in enumerate((logits.real, logits.imag)):
            factors[side] = math.exp(SPLIT_SCALE * logit) if problem.shares[side] > 0 else 0.0
        total = factors[0] + factors[1] + factors[2]
        for k in range(3):
            factors[k] /= total * max(problem.shares[k], 1e-300)


@inlined_kernel
def _distorted(covariance: np.ndarray, evm: float) -> np.ndarray:
    """`D(C) = C + evm^2 diag(C)`, in place. D is its own adjoint, so it serves gradients too."""
    for k in range(len(covariance)):
        covariance[k, k] *= 1 + evm * evm
    return covariance


@inlined_kernel
def _outer(scratch: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return times(scratch, matrix, adjoint(scratch, matrix))


@kernel
def _terminal_rate(
    scratch: np.ndarray,
    problem: Problem,
    u: int,
    noise: float,
    relayed: np.ndarray,
    output_cov: np.ndarray,
    grad_output_cov: np.ndarray,
    grad_pair: np.ndarray,
) -> tuple[float, float]:
    """Terminal u's rate r in nats, and its derivative in the logarithm of the `noise` variance.

    The relay transmits the (R, R) covariance Q, of which the (U, R, S) `relayed` streams T are a
    part. Through its downlink G the terminal receives the self-interference `E = G T_u`, which it
    cancels, and the wanted streams `W = G T_partner`. So

        Y = D(G Q G^H) - E E^H + noise I        all that is left
        Z = Y - W W^H                           interference and noise
        r = log det Y - log det Z

    From `d log det Y = tr(Y^-1 dY)`, and with `Delta = Y^-1 - Z^-1`, the gradients are

        in Q:  G^H D(Delta) G       in T_u:  -G^H Delta E       in T_partner:  G^H Z^-1 W

    and `dr / d log noise = noise tr(Delta)`. The last two matrices fill the (2, R, S) `grad_pair`.
    """
    scratch, problem, relayed = borrowed((scratch, problem, relayed))
    grad_output_cov, grad_pair = borrowed((grad_output_cov, grad_pair))
    down = problem.down[u]
    down_h = adjoint(scratch, down)
    self_interference = times(scratch, down, relayed[u])
    wanted = times(scratch, down, relayed[u ^ 1])
    y = times(scratch, times(scratch, down, output_cov), down_h)
    _distorted(y, problem.terminal_evm)
    add(y, -1.0, _outer(scratch, self_interference))
    z = new(scratch, y.shape)
    add(z, 1.0, y)
    add(z, -1.0, _outer(scratch, wanted))
    rate = invert(y, noise) - invert(z, noise)

    delta, z_inverse = y, z  # `invert` works in place
    add(delta, -1.0, z_inverse)
    grad_log_noise = 0.0
    for k in range(len(delta)):
        grad_log_noise += noise * delta[k, k].real
    add(grad_pair[0], -1.0, times(scratch, down_h, times(scratch, delta, self_interference)))
    add(grad_pair[1], 1.0, times(scratch, down_h, times(scratch, z_inverse, wanted)))
    _distorted(delta, problem.terminal_evm)
    add(grad_output_cov, 1.0, times(scratch, down_h, times(scratch, delta, down)))
    return max(rate, 1e-300), grad_log_noise


@kernel
def _matrix(scratch: np.ndarray, problem: Problem, given: np.ndarray) -> Any:
    """`left X right`, from the point's entries of X."""
    scratch, problem, given = borrowed((scratch, problem, given))
    if not problem.diagonal:
        return times(scratch, problem.left, times(scratch, given, problem.right))
    scaled = new(scratch, problem.right.shape)
    for i in range(len(scaled)):
        entry = given[0, i] * given[0, i] if problem.squared else given[0, i]
        add(scaled[i : i + 1], entry, problem.right[i : i + 1])
    return times(scratch, problem.left, scaled)


@kernel
def _fill_gradient_of_x(
    scratch: np.ndarray,
    problem: Problem,
    given: np.ndarray,
    grad_matrix: np.ndarray,
    out: np.ndarray,
) -> None:
    """The loss's gradient in X's real numbers, from the objective's in `B = left X right`.

    That is `-2 left^H grad_matrix right^H`. A diagonal X takes the real part of its diagonal, times
    `2 x` if it is the square of x.
    """
    scratch, problem, given, grad_matrix, out = borrowed(
        (scratch, problem, given, grad_matrix, out)
    )
    inner = times(scratch, adjoint(scratch, problem.left), grad_matrix)
    if not problem.diagonal:
        add(out, -2.0, adjoint(scratch, times(scratch, problem.right, adjoint(scratch, inner))))
        return
    for i in range(len(inner)):
        chain = 2 * given[0, i].real if problem.squared else 1.0
        out[0, i] = -2 * chain * overlap(inner[i : i + 1], problem.right[i : i + 1])


@kernel
def loss(
    scratch: np.ndarray,
    problem: Problem,
    objective: Objective,
    point: np.ndarray,
    gradient: np.ndarray,
    evaluation: Evaluation,
) -> float:
    """Minus the objective at a real `point`. Fills the `gradient` of that, and the `evaluation`.

    With the uplinks H, the point's precoders P and slacks s, the budget's factors k, and D as in
    `_distorted`, the objective f comes about in these steps:

        1. V_u = sqrt(k_u / relay noise) P_u / sqrt(|P_u|^2 + |s_u|^2)   the precoders at power
           C = sum_u H_u D(V_u V_u^H) H_u^H,  and  S = D(C) + I          the relay's input
        2. B = left X right,  and  load_g = tr(B_g S B_g^H) / limit_g    for each group of rows
           A_g = B_g / sqrt(load_g + |s_g|^2),  or all over the root of the peak load
        3. Q = D(A S A^H),  and  T_u = A H_u V_u                         the relay's output
        4. the rates of `_terminal_rate`, and from them f of `_objective_value`

    The chain rule goes back through them:

        4. grad_Q and grad_T add up each terminal's own, times `df / dr_u`.
        3. grad_A = D(grad_Q) A S + sum_u grad_T_u (H_u V_u)^H
        2. Group g's scale moves f by `2 c_g` for each unit of its logarithm, where
           `c_g = Re tr(grad_A_g^H A_g)`, and more load lowers that scale. So `l_g = c_g / limit_g`
           is the limit's Lagrange multiplier, and  grad_B_g = scale_g (grad_A_g - l_g A_g S).
           Under one scale for all, the groups share `sum c` as they share the peak load.
        1. grad_C = D(A^H (D(grad_Q) - diag(l)) A)
           grad_V_u = D(H_u^H grad_C H_u) V_u + H_u^H A^H grad_T_u
           The logarithm of terminal u's power moves f by `q_u = Re tr(grad_V_u^H V_u)`, so
           grad_P_u = amplitude_u grad_V_u - q_u P_u / (|P_u|^2 + |s_u|^2).

    The logarithm of a factor k moves f by some g: through the q, and through the noise that
    self-interference adds. By the softmax, that side's logit then moves f by `g - share sum(g)`.
    """
    scratch, problem, objective, point = borrowed((scratch, problem, objective, point))
    gradient, evaluation = borrowed((gradient, evaluation))
    scratch[0] = 0
    gradient[:] = 0
    x, precoders, slacks = parts(problem, point)
    out_x, out_precoders, out_slacks = parts(problem, gradient)  # of the loss, in real numbers
    terminals, inputs, _ = problem.up.shape
    rows = len(problem.left)
    groups = problem.groups
    factors, loads = evaluation.factors, evaluation.loads
    of_terminals = np.zeros((4, terminals))
    of_groups = np.zeros((2, len(loads)))
    norms, amplitudes = of_terminals[0], of_terminals[1]
    grad_rates, grad_log_noises = of_terminals[2], of_terminals[3]
    scales, sensitivities = of_groups[0], of_groups[1]  # the latter are the c

    # 1. The terminals transmit.
    _split_budget(problem, slacks[-1], factors)
    relay_noise = 1 + problem.self_interference[terminals] * factors[2]
    v = new(scratch, precoders.shape)
    input_cov = new(scratch, (inputs, inputs))
    for u in range(terminals):
        norms[u] = math.sqrt(overlap(precoders[u], precoders[u]) + energy(slacks[u]))
        amplitudes[u] = math.sqrt(factors[u % 2] / relay_noise) / norms[u]
        add(v[u], amplitudes[u], precoders[u])
        terminal_cov = _distorted(_outer(scratch, v[u]), problem.terminal_evm)
        up_cov = times(scratch, problem.up[u], terminal_cov)
        add(input_cov, 1.0, times(scratch, up_cov, adjoint(scratch, problem.up[u])))

    # 2. The relay's matrix is scaled into its limits.
    b = _matrix(scratch, problem, x)
    b_s = times(scratch, b, _distorted(input_cov, problem.evm))
    add(b_s, 1.0, b)
    loads[:] = problem.outside
    for r in range(rows):
        loads[groups[r]] += overlap(b_s[r : r + 1], b[r : r + 1]) / problem.limits[groups[r]]
    peak_load = _smooth_peak_load(objective, evaluation) if problem.together else 0.0
    for g in range(len(loads)):
        load = peak_load if problem.together else loads[g] + energy(slacks[terminals + g])
        scales[g] = 1 / math.sqrt(load)
    a, a_s = evaluation.matrix, b_s  # B S is scaled in place
    for r in range(rows):
        for k in range(inputs):
            a[r, k] = b[r, k] * scales[groups[r]]
            a_s[r, k] = b_s[r, k] * scales[groups[r]]

    # 3. The relay transmits.
    output_cov = _distorted(times(scratch, a, adjoint(scratch, a_s)), problem.evm)
    streams = new(scratch, (terminals, inputs, problem.streams))
    relayed = new(scratch, (terminals, rows, problem.streams))
    for u in range(terminals):
        add(streams[u], 1.0, times(scratch, problem.up[u], v[u]))
        add(relayed[u], 1.0, times(scratch, a, streams[u]))

    # 4. The terminals receive.
    grad_output_covs = new(scratch, (terminals, rows, rows))
    grad_pairs = new(scratch, (terminals, 2, rows, problem.streams))
    for u in range(terminals):
        evaluation.rates[u] = 1e-300
        if objective.weights[u] > 0:
            noise = (1 + problem.self_interference[u] * factors[u % 2]) / factors[2]
            evaluation.rates[u], grad_log_noises[u] = _terminal_rate(
                scratch, problem, u, noise, relayed, output_cov, grad_output_covs[u], grad_pairs[u]
            )
    value = _objective_value(objective, evaluation, grad_rates)

    # Back through 4.
    grad_output_cov = new(scratch, (rows, rows))
    grad_relayed = new(scratch, relayed.shape)
    for u in range(terminals):
        add(grad_output_cov, grad_rates[u], grad_output_covs[u])
        add(grad_relayed[u], grad_rates[u], grad_pairs[u, 0])
        add(grad_relayed[u ^ 1], grad_rates[u], grad_pairs[u, 1])

    # Back through 3.
    grad_a = times(scratch, _distorted(grad_output_cov, problem.evm), a_s)
    for u in range(terminals):
        add(grad_a, 1.0, times(scratch, grad_relayed[u], adjoint(scratch, streams[u])))

    # Back through 2.
    for r in range(rows):
        sensitivities[groups[r]] += overlap(grad_a[r : r + 1], a[r : r + 1])
    total_sensitivity = sensitivities.sum()
    for g in range(len(loads)):
        out_slacks[terminals + g] = 2 * sensitivities[g] * scales[g] ** 2 * slacks[terminals + g]
        if problem.together:
            share = evaluation.multipliers[terminals + g]
            sensitivities[g] = total_sensitivity * share * peak_load / (loads[g] + 1e-300)
    grad_b = grad_a  # in place
    for r in range(rows):
        multiplier = sensitivities[groups[r]] / problem.limits[groups[r]]
        grad_output_cov[r, r] -= multiplier
        for k in range(inputs):
            grad_b[r, k] = scales[groups[r]] * (grad_a[r, k] - multiplier * a_s[r, k])
    _fill_gradient_of_x(scratch, problem, x, grad_b, out_x)

    # Back through 1.
    a_h = adjoint(scratch, a)
    grad_input_cov = times(scratch, a_h, adjoint(scratch, times(scratch, a_h, grad_output_cov)))
    _distorted(grad_input_cov, problem.evm)
    grad_log_s1 = grad_log_s2 = grad_log_relay = 0.0  # in the logarithms of the factors
    for u in range(terminals):
        up_h = adjoint(scratch, problem.up[u])
        grad_terminal_cov = times(scratch, up_h, times(scratch, grad_input_cov, problem.up[u]))
        grad_v = times(scratch, _distorted(grad_terminal_cov, problem.terminal_evm), v[u])
        add(grad_v, 1.0, times(scratch, up_h, times(scratch, a_h, grad_relayed[u])))
        grad_log_power = overlap(grad_v, v[u])
        add(out_precoders[u], -2 * amplitudes[u], grad_v)
        add(out_precoders[u], 2 * grad_log_power / norms[u] ** 2, precoders[u])
        out_slacks[u] = 2 * grad_log_power / norms[u] ** 2 * slacks[u]

        grad_log_noise = grad_rates[u] * grad_log_noises[u]
        leak = problem.self_interference[u] * factors[u % 2]
        grad_log_relay -= grad_log_noise + grad_log_power * (1 - 1 / relay_noise)
        if u % 2:
            grad_log_s2 += grad_log_power + grad_log_noise * leak / (1 + leak)
        else:
            grad_log_s1 += grad_log_power + grad_log_noise * leak / (1 + leak)
    grad_log_all = grad_log_s1 + grad_log_s2 + grad_log_relay
    out_slacks[-1] = SPLIT_SCALE * complex(
        grad_log_all * factors[0] * problem.shares[0] - grad_log_s1,
        grad_log_all * factors[1] * problem.shares[1] - grad_log_s2,
    )
    return -value


@kernel
def scratch_of(problem: Problem, point: np.ndarray) -> np.ndarray:
    """Enough for one call of `loss`."""
    terminals, inputs, transmit_antennas = problem.up.shape
    antennas = max(transmit_antennas, problem.down.shape[1])
    terms = max(problem.left.shape[1], len(problem.right))
    size = max(inputs, problem.down.shape[2], antennas)
    for_x = 4 * terms * size + 2 * parts(problem, point)[0].size
    return scratch_for((20 + 3 * terminals) * size**2 + 50 * terminals * size * antennas + for_x)


@kernel
def run_ascent(
    problem: Problem,
    objective: Objective,
    point: np.ndarray,
    inverse: np.ndarray,
    steps: int,
    tolerance: float,
    evaluation: Evaluation,
    stop: np.ndarray,
) -> float:
    """Moves `point` uphill until steps gain less than the `tolerance`, and leaves its `evaluation`.
    Returns the objective without any smoothing, in nats.

    It updates the `inverse` of the Hessian, as `apply_full_bfgs` has it, unless that is empty.
    """
    free = problem.free
    scratch = scratch_of(problem, point)
    gradient = np.zeros(len(point))
    start, free_gradient = np.empty(len(free)), np.empty(len(free))
    for k in range(len(free)):
        start[k] = point[free[k]]
    state = begin(start)
    goes_on = steps > 0
    for step in range(steps + 1):
        is_last = step == steps or not goes_on or stop[0] != 0
        for k in range(len(free)):
            point[free[k]] = state.point[k] if is_last else state.trial[k]
        value = loss(scratch, problem, objective, point, gradient, evaluation)
        if is_last:
            break
        for k in range(len(free)):
            free_gradient[k] = gradient[free[k]]
        scale = min(abs(value), 1.0) if objective.is_sum else 1.0
        goes_on = advance(state, value, free_gradient, tolerance * scale)
        if len(inverse):
            apply_full_bfgs(state, inverse)
    if problem.together and len(evaluation.loads) > 1:
        # The smooth peak load lies under the true one, which the result must keep to.
        exact = Objective(objective.weights, True, 1e-15, objective.multipliers)
        kept = Evaluation(
            evaluation.matrix,
            evaluation.rates,
            evaluation.loads,
            evaluation.multipliers.copy(),
            evaluation.factors,
        )
        loss(scratch, problem, exact, point, gradient, kept)
    reached = 0.0 if objective.is_sum else math.inf
    for u, weight in enumerate(objective.weights):
        if objective.is_sum:
            reached += weight * evaluation.rates[u]
        elif weight > 0 and not evaluation.rates[u] / weight >= reached:
            reached = evaluation.rates[u] / weight
    return reached
