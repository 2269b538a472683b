"""An optimal rank-one solution from any optimal solution of the two-constraint SDP.

This is the paper's Theorem 3.2, by which the relaxation (21) is tight. The construction is that of
its Appendix E, after Ye and Zhang. Nothing is randomised.
"""

import math

import numpy as np


def decompose(solution: np.ndarray, difference: np.ndarray) -> list[np.ndarray]:
    """Vectors x whose `x x^T` add up to `solution`, all with the same `x^T difference x`."""
    values, vectors = np.linalg.eigh(solution)
    keep = values > 1e-14 * values[-1]
    pending = list((vectors[:, keep] * np.sqrt(values[keep])).T)
    mean = np.mean([x @ difference @ x for x in pending])
    done = []
    while len(pending) > 1:
        pending.sort(key=lambda x: x @ difference @ x)
        low, high = pending[0], pending[-1]
        below, above = low @ difference @ low - mean, high @ difference @ high - mean
        if not below < 0 < above:
            break
        # Rotating the pair keeps its sum, and at this angle one of the two sits on the mean.
        cross = low @ difference @ high
        root = cross + math.copysign(math.sqrt(cross**2 - below * above), cross)
        angle = math.atan(-below / root)
        done.append(math.cos(angle) * low + math.sin(angle) * high)
        pending = [*pending[1:-1], math.cos(angle) * high - math.sin(angle) * low]
    return done + pending


def rank_one(
    solution: np.ndarray, cost: np.ndarray, constraints: list[np.ndarray]
) -> np.ndarray | None:
    """The cheapest x with every `x^T F x >= 1` among the scaled parts of `solution`, if any.

    The linear programme (52) has its optimum at a vertex, where a single part is in use.
    """
    best = None
    lowest = math.inf
    for part in decompose(solution, constraints[-1] - constraints[0]):
        margin = min(part @ constraint @ part for constraint in constraints)
        if margin > 0 and part @ cost @ part / margin < lowest:
            best = part / math.sqrt(margin)
            lowest = part @ cost @ part / margin
    return best
