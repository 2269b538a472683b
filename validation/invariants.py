"""What must hold of theory in any scenario, tried on random ones with lopsided powers and gains.

The capacities and objectives here are written apart from the package on purpose.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from tables import head, row

import twrc
from twrc.experiments.simulation import theory_of

Settings = dict[str, Any]
Theory = dict[str, Any]
SCENARIOS = 1000
# `turns` shares the time between several matrices, and `common` the power between subcarriers.
BASELINES = ("mr", "zf", "direct", "plain-mr", "plain-zf", "eigen", "select")
# Each protocol's slots: the terminals', and the relay's.
_SLOTS = {"anc": (1, 1), "oneway": (2, 2), "xor": (2, 1), "df": (1, 1), "pnc": (1, 1)}
_SLOTS["routing"] = 2, 2
_ROUNDING = 1e-6
_CERTIFIED = 1e-4  # bits: the dual solvers stop this near their bounds
_CONVERGED = 1e-3  # of a rate: local searches stop this near a maximum
_VANISHING = {"evm": 1e-7, "terminal_evm": 1e-7, "csi_error": 1e-14}


def _random_channel(rng: np.random.Generator, shape: tuple[int, ...]) -> twrc.Channel:
    h1, h2, d1, d2 = rng.standard_normal((4, *shape, 2)).view(complex)[..., 0] / 2**0.5
    return twrc.Channel(h1, h2, (d1, d2) if rng.random() < 0.25 else None)


def _random_settings(rng: np.random.Generator) -> Settings:
    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    def sometimes(chance: float, **settings: Any) -> Settings:
        return settings if rng.random() < chance else {}

    protocol = one_of(*["anc"] * 7, "oneway", *_SLOTS)
    amplifies = protocol in ("anc", "oneway")
    pairs, own = one_of((1, 1), (1, 1), (2, 1), (3, 1), (1, 2), (1, 2), (1, 3), (2, 2))
    settings = {
        "protocol": protocol,
        "pairs": pairs if amplifies else 1,
        "terminal_antennas": own if amplifies else 1,
        "relays": one_of(1, 1, 1, 2, 3),
        "antennas": one_of(1, 2, 3, 4),
        "scheme": one_of(*["optimal"] * 6, *BASELINES, "turns", "common"),
        "objective": one_of("profile", "profile", "sum", "sum", "mean"),
        "alpha": one_of(0.5, rng.uniform(0.1, 0.9)),
        "duplex": one_of("half", "half", "full"),
    }
    settings |= {name: rng.uniform(-5, 30) for name in ("p1_db", "p2_db", "relay_db")}
    settings |= {name: rng.uniform(-20, 10) for name in ("gain1_db", "gain2_db")}
    settings |= sometimes(0.05, **{one_of("p1_db", "p2_db", "relay_db"): -np.inf})
    settings |= sometimes(0.15, power_budget_db=rng.uniform(0, 30))
    settings |= sometimes(0.15, per_antenna=True) | sometimes(0.3, per_relay=True)
    settings |= sometimes(0.15, evm=0.1) | sometimes(0.15, terminal_evm=0.05)
    settings |= sometimes(0.15, csi_error=0.1) | sometimes(0.5, self_interference_db=-15)
    settings |= sometimes(0.1, equal_energy=True) | sometimes(0.05, cancel=False)
    settings |= sometimes(0.15, relay_gain="fixed") | sometimes(0.1, subcarriers=2)
    settings |= sometimes(0.3, strategies=True)
    links = settings["pairs"] * settings["terminal_antennas"]
    shape = [one_of(1, 1, 3), settings.get("subcarriers"), links if links > 1 else None]
    shape.append(settings["relays"] * settings["antennas"])
    return settings | {"channel": _random_channel(rng, tuple(filter(None, shape)))}


def theory(settings: Settings) -> Theory:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", twrc.errors.Notice)
        return theory_of(twrc.Scenario(**settings))


def _unless_refused(settings: Settings) -> Theory | None:
    """Only zero forcing may find that it does not exist."""
    try:
        return theory(settings)
    except twrc.InputError:
        if settings["scheme"] != "zf":
            raise
        return None


def random_scenario(seed: int) -> tuple[Settings, Theory]:
    rng = np.random.default_rng(seed)
    while True:
        settings = _random_settings(rng)
        try:
            twrc.Scenario(**settings)
        except twrc.InputError:
            del settings["strategies"]  # which are for the paper's relay
        if found := _unless_refused(settings):
            return settings, found


def _slots(settings: Settings) -> int:
    terminals, relay = _SLOTS[settings["protocol"]]
    return terminals if settings["duplex"] == "full" else terminals + relay


def _limits(settings: Settings) -> tuple[float, float, float]:
    """Of an S1, an S2 and the relay, in a slot in which they send."""
    if "power_budget_db" in settings:
        return (10 ** (settings["power_budget_db"] / 10),) * 3
    p1, p2, relay = (10 ** (settings[name] / 10) for name in ("p1_db", "p2_db", "relay_db"))
    if not settings.get("equal_energy"):
        return p1, p2, relay
    scale = _slots(settings) / 2
    return scale * p1, scale * p2, scale * relay / _SLOTS[settings["protocol"]][1]


def _water_filled(gains: np.ndarray, power: float) -> float:
    """The bits of parallel channels with these power gains, which share a power."""
    floors = np.sort(1 / gains[gains > 1e-20])
    levels = (power + np.cumsum(floors)) / np.arange(1, len(floors) + 1)
    return float(np.log2(np.maximum(levels.min() / floors, 1)).sum())


def _capacity(settings: Settings, vectors: np.ndarray, pair: int, power: float) -> float:
    """A mean over the frames. A fixed gain moves power between them, and `common` over the band."""
    frames, antennas = len(vectors), vectors.shape[-1]
    matrices = vectors.reshape(
        frames, -1, settings["pairs"], settings["terminal_antennas"], antennas
    )
    gains = np.linalg.svd(matrices[:, :, pair], compute_uv=False) ** 2
    groups = gains[None] if settings.get("relay_gain") == "fixed" else gains
    uses = groups[0].size // gains.shape[-1]
    return float(np.mean([_water_filled(each.ravel(), uses * power) / uses for each in groups]))


def _weights(settings: Settings) -> np.ndarray:
    if settings["objective"] == "sum":
        return np.ones(2)
    return np.array([settings["alpha"], 1 - settings["alpha"]])


def _objective(settings: Settings, found: Theory) -> float:
    """Of the mean rates. A direction whose source is silent does not count."""
    rates, weights = np.array(found["rates"]), _weights(settings)
    is_mimo = settings["pairs"] == 1 and settings["terminal_antennas"] > 1
    weights = weights * (np.array(_limits(settings)[1::-1]) > 0)
    if settings["protocol"] != "anc":
        is_fair = settings["pairs"] > 1 and settings["objective"] != "sum"
        return float(rates.min(axis=0).sum() if is_fair else rates.sum())
    if settings["objective"] == "sum" or (settings["objective"] == "profile" and is_mimo):
        return float((rates @ weights).sum() / weights.max())
    is_papers_link = rates.size == 2 and not is_mimo
    if is_papers_link and not weights.all():
        return 0.0
    return float(np.min(rates[:, weights > 0] / weights[weights > 0]))


def within_bounds(settings: Settings, found: Theory) -> Iterator[str]:
    """No rate exceeds its bound, or the capacity of a hop."""
    channel, (p1, p2, relay) = settings["channel"], _limits(settings)
    g1, g2 = (10 ** (settings[name] / 10) for name in ("gain1_db", "gain2_db"))
    d1, d2 = channel.downlink
    hops = ((channel.h2, g2 * p2), (d1, g1 * relay)), ((channel.h1, g1 * p1), (d2, g2 * relay))
    for (pair, way), rate in np.ndenumerate(found["rates"]):
        most = min(_capacity(settings, h, pair, power) for h, power in hops[way]) / _slots(settings)
        if not 0 <= rate <= most + _ROUNDING:
            yield f"a rate is {rate:.6g}, where a hop carries {most:.6g}"
    if "gap" in found and found["gap"] is None:
        yield "a frame's design exceeds its own bound"
    is_one_frame = channel.shape[0] == 1 and "subcarriers" not in settings
    for name in {"upper_bound", "cut_set"} & set(found):
        if name == "upper_bound":
            reached = _objective(settings, found)
        else:
            reached = min(np.array(found["rates"][0]) / [settings["alpha"], 1 - settings["alpha"]])
        if found[name] is None and is_one_frame:
            yield f"{name} was exceeded, and left out"
        elif found[name] is not None and reached > found[name] + 2 * _ROUNDING:
            yield f"{name} is {found[name]:.6g}, under the {reached:.6g} reached"


def within_powers(settings: Settings, found: Theory) -> Iterator[str]:
    """The mean powers meet their limits."""
    slots, relay_slots = _slots(settings), _SLOTS[settings["protocol"]][1]
    means = np.array([found[f"mean_power{node}"] for node in ("1", "2", "_relay")])
    energies, limits = means * slots, np.array(_limits(settings)) * [1, 1, relay_slots]
    if "power_budget_db" in settings:
        if settings["protocol"] == "xor":  # its terminals never send at once
            energies[np.argmin(energies[:2])] = 0
        energies, limits = np.array([energies @ [*[settings["pairs"]] * 2, 1]]), limits[2:]
    # Several limits need not all be met, and a relay has nothing to amplify for a silent source.
    may_rest = settings.get("per_antenna") or (settings.get("per_relay") and settings["relays"] > 1)
    may_rest = may_rest or ("power_budget_db" in settings and settings["terminal_antennas"] > 1)
    if np.any(energies > limits * (1 + _ROUNDING)):
        yield f"the energies {energies} exceed {limits}"
    elif limits.all() and not may_rest and energies[-1] < limits[-1] * (1 - _CONVERGED):
        yield f"{energies[-1]:.6g} is spent of {limits[-1]:.6g}"


def optimal_is_best(settings: Settings, _: Theory) -> Iterator[str]:
    """With perfect CSI and a variable gain, on each frame by itself."""
    if settings["protocol"] not in ("anc", "oneway"):
        return
    dropped = ("csi_error", "relay_gain", "cancel", "subcarriers", "strategies")
    fair = {name: value for name, value in settings.items() if name not in dropped}
    fair["channel"] = settings["channel"][(slice(1), 0) if "subcarriers" in settings else slice(1)]
    best = _objective(fair, theory(fair | {"scheme": "optimal"}))
    for scheme in BASELINES:
        rival = _unless_refused(fair | {"scheme": scheme})
        if rival and (reached := _objective(fair, rival)) > best + 2 * _CERTIFIED:
            yield f"{scheme} reaches {reached:.6g}, and optimal {best:.6g}"


def _differ(first: Any, second: Any) -> bool:
    return not np.allclose(first, second, rtol=_CONVERGED, atol=2 * _CERTIFIED)


def swap_swaps(settings: Settings, found: Theory) -> Iterator[str]:
    """Swapping S1 and S2 swaps the results."""
    if settings.pop("csi_error", None):  # whose draws would stay where they are
        found = theory(settings)
    channel = settings["channel"]
    downlink = None if channel.reciprocal else channel.downlink[::-1]
    swapped = settings | {"channel": twrc.Channel(channel.h2, channel.h1, downlink)}
    swapped["alpha"] = 1 - settings["alpha"]
    for first, second in (("p1_db", "p2_db"), ("gain1_db", "gain2_db")):
        swapped |= {first: settings[second], second: settings[first]}
    if _differ(rates := np.fliplr(theory(swapped)["rates"]), found["rates"]):
        yield f"swapped, the rates are {rates.tolist()}, and not {found['rates']}"


def ideal_in_the_limit(settings: Settings, _: Theory) -> Iterator[str]:
    """A vanishing impairment gives the ideal case."""
    dropped = (*_VANISHING, "self_interference_db", "strategies")
    ideal = {name: value for name, value in settings.items() if name not in dropped}
    nearly = ideal | _VANISHING | {"self_interference_db": -200}
    wanted, found = (_objective(settings, theory(each)) for each in (ideal, nearly))
    if _differ(found, wanted):
        yield f"with vanishing impairments it reaches {found:.6g}, and not {wanted:.6g}"


INVARIANTS = (within_bounds, within_powers, optimal_is_best, swap_swaps, ideal_in_the_limit)


def faults(seed: int) -> dict[str, list[str]]:
    """By each invariant that this seed's scenario breaks."""
    settings, found = random_scenario(seed)
    told = {each.__name__: list(each(dict(settings), found)) for each in INVARIANTS}
    return {name: texts for name, texts in told.items() if texts}


def _told(seed: int) -> dict[str, list[str]]:
    try:
        return faults(seed)
    except Exception as error:
        return {"runs": [repr(error)]}


def invariants(pool: Any, only: str) -> bool:
    if only not in "invariants":
        return True
    found = list(pool.map(_told, range(SCENARIOS), chunksize=10))
    head("invariant", "scenarios", "that break it")
    for each in INVARIANTS:
        row(each.__doc__, f"{SCENARIOS:,}", sum(each.__name__ in told for told in found))
    for seed, told in enumerate(found):
        if told:
            print(f"MISSED scenario {seed}: {told}")
    return not any(found)
