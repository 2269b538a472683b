"""A quick share of the validation's random scenarios, and proof that its checks can fail."""

import invariants
import pytest

# The first ones, and some that earlier solvers broke.
SEEDS = [*range(15), 36, 40, 54, 56, 60, 65, 79, 92, 110, 883]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_invariants_hold(seed):
    assert invariants.faults(seed) == {}


@pytest.mark.parametrize(
    ("invariant", "is_spoilt", "key"),
    [
        ("within_bounds", lambda settings: True, "rates"),
        ("within_powers", lambda settings: True, "mean_power_relay"),
        ("optimal_is_best", lambda settings: settings["scheme"] == "mr", "rates"),
        ("swap_swaps", lambda settings: settings["p1_db"] > settings["p2_db"], "rates"),
        ("ideal_in_the_limit", lambda settings: settings.get("evm") == 1e-7, "rates"),
    ],
)
def test_each_notices_a_wrong_value(monkeypatch, invariant, is_spoilt, key):
    right = invariants.theory

    def wrong(settings):
        found = right(settings)
        return found | {key: 5 * invariants.np.array(found[key])} if is_spoilt(settings) else found

    monkeypatch.setattr(invariants, "theory", wrong)
    assert invariant in invariants.faults(54)
