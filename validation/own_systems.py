"""Six systems as a user writes them, and their closed forms in Rayleigh fading.

Every node has one antenna, and every link but the direct one has unit mean gain. Each closed form
is the distribution function of `2^bits - 1`, for the bits that S1 gets from S2 over all slots. With
relays that amplify, that is the SINR.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from references import Check
from scipy import integrate, special

import twrc
from twrc.experiments.simulation import theory_of

_DIRECT_GAIN = 0.2
_OUTAGE_BITS = 2  # over all slots, so an SINR of 3
_SIGMAS = 3.7  # so that a table of some fifty right values passes 99 times in 100
_FRAME = 256


def three_slots(system: twrc.System) -> None:
    system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}, {"R": twrc.Amplify(0, 1)}]


def tdbc(system: twrc.System) -> None:
    system.add_link("S1", "S2", gain_db=10 * math.log10(_DIRECT_GAIN))
    three_slots(system)


def decoding(system: twrc.System) -> None:
    system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}, {"R": twrc.Decode(0, 1)}]


def decoding_tdbc(system: twrc.System) -> None:
    system.add_link("S1", "S2", gain_db=10 * math.log10(_DIRECT_GAIN))
    decoding(system)


def interferer(system: twrc.System) -> None:
    system.add_node("J", power_db=0)
    system.add_link("J", "R")
    system.add_link("J", "S1")
    for slot in system.slots:
        slot["J"] = twrc.Send()


def two_relays(system: twrc.System) -> None:
    system.add_node("Q")
    system.remove_link("R", "S1")
    system.add_link("R", "Q")
    system.add_link("Q", "S1")
    del system.flows["S1"]
    system.slots = [{"S2": twrc.Send()}, {"R": twrc.Amplify(0)}, {"Q": twrc.Amplify(1)}]


def multicast(system: twrc.System) -> None:
    system.add_node("D")
    system.add_link("R", "D")
    system.add_flow("S2", ["S1", "D"])
    del system.flows["S1"]
    del system.slots[0]["S1"]


def _two_hops(x: Any, k: Any, u: Any, v: Any, c: Any) -> Any:
    """The chance that `k a b / (u a + v b + c) < x`, for exponential a and b of unit mean."""
    z = 2 * np.sqrt(x**2 * u * v / k**2 + x * c / k)
    return 1 - np.exp(-x * (u + v) / k) * z * special.k1(z)


def _over_a_fade(function: Callable[[float], float], mean: float, low: float, high: float) -> float:
    """The integral against the density of an exponential SNR."""
    return integrate.quad(lambda snr: function(snr) * math.exp(-snr / mean) / mean, low, high)[0]


def _of_three_slots(x: float, power: float) -> float:
    """The relay adds two slots' noise."""
    return _two_hops(x, power**2, 3 * power, power, 2)


def _of_tdbc(x: float, power: float) -> float:
    """Maximum-ratio combining adds the SNRs."""
    return _over_a_fade(lambda snr: _of_three_slots(x - snr, power), _DIRECT_GAIN * power, 0, x)


def _of_decoding_tdbc(x: float, power: float) -> float:
    """The direct link falls short, and so does the uplink, or the downlink with the direct link."""

    def relay_falls_short(direct: float) -> float:
        downlink = (1 + x) / (1 + direct) - 1
        return 1 - math.exp(-(x + downlink) / power)

    return _over_a_fade(relay_falls_short, _DIRECT_GAIN * power, 0, min(x, 20 * power))


def _of_an_interferer(x: float, power: float) -> float:
    """Two hops, averaged over the noise and interference at the relay and at S1."""
    interference, weights = special.roots_laguerre(40)
    at_relay, at_s1 = 1 + interference[:, None], 1 + interference
    outage = _two_hops(x, power**2, power * (at_relay + at_s1), power * at_s1, at_relay * at_s1)
    return float(weights @ outage @ weights)


def _of_two_relays(x: float, power: float) -> float:
    """`1 + 1 / SINR` is the product of `1 + 1 / SNR` over the three hops."""

    def first_hops_suffice(last: float) -> float:
        return 1 - _two_hops(x * (1 + last) / (last - x), power**2, power, power, 1)

    return 1 - _over_a_fade(first_hops_suffice, power, x, math.inf)


def _of_multicast(x: float, power: float) -> float:
    """The weaker of two downlinks is exponential, with half the mean."""
    return _two_hops(x, power**2 / 2, power, power / 2, 1)


class Case(NamedTuple):
    what: str
    function: Callable[[twrc.System], None]
    slots: int
    snr_db: float
    coded_snr_db: float
    distribution: Callable[[float, float], float]

    def outage(self) -> float:
        return self.distribution(2**_OUTAGE_BITS - 1, 10 ** (self.snr_db / 10))

    def rate_moment(self, order: int) -> float:
        def integrand(bits: float) -> float:
            exceeded = 1 - self.distribution(2**bits - 1, 10 ** (self.snr_db / 10))
            return order * bits ** (order - 1) * exceeded

        return integrate.quad(integrand, 0, 12, epsabs=1e-6)[0] / self.slots**order

    def scenario(self, **settings: Any) -> twrc.Scenario:
        usual = {"fading": "iid", "snr_db": self.snr_db, "outage_rate": _OUTAGE_BITS / self.slots}
        return twrc.Scenario(system=self.function, antennas=1, **usual | settings)


CASES = [
    Case("three slots", three_slots, 3, 10, 14, _of_three_slots),
    Case("TDBC", tdbc, 3, 10, 10, _of_tdbc),
    Case("TDBC, decoding", decoding_tdbc, 3, 10, 9, _of_decoding_tdbc),
    Case("an interferer", interferer, 2, 20, 14, _of_an_interferer),
    Case("two relays in a row", two_relays, 3, 15, 13, _of_two_relays),
    Case("multicast", multicast, 2, 15, 12, _of_multicast),
]


def _binomial_error(chance: float, frames: int) -> float:
    return math.sqrt(chance * (1 - chance) / frames)


def _near(what: str, reference: float, ours: float, error: float) -> Check:
    margin = _SIGMAS * error
    return Check(what, "closed form", reference, ours, reference - margin, reference + margin)


def against_the_closed_form(case: Case, frames: int) -> Iterator[Check]:
    """Theory sees 20 times the frames. A relay can't decode Gaussian symbols on samples."""
    outage, rate = case.outage(), case.rate_moment(1)
    spread = math.sqrt(case.rate_moment(2) - rate**2)
    long_run = case.scenario(frame_length=_FRAME, symbols=20 * frames * _FRAME)
    results = [("in theory", theory_of(long_run), 20 * frames)]
    if case.function is not decoding_tdbc:
        scenario = case.scenario(frame_length=_FRAME, symbols=frames * _FRAME)
        results.append(("measured", twrc.simulate(scenario, timeout=200).measured, frames))
    for how, values, count in results:
        flow = values["flows"]["S2"]
        error = _binomial_error(outage, count)
        yield _near(f"{case.what}, outage {how}", outage, flow["outage"], error)
        yield _near(f"{case.what}, rate {how}", rate, flow["rate"], spread / math.sqrt(count))


def the_direct_links_gain(frames: int) -> Check:
    """Both runs meet the same fading on the relay's links."""
    settings = {"antennas": 1, "fading": "iid", "modulation": "qpsk", "code": "ldpc"}
    settings |= {"frame_length": _FRAME, "symbols": frames * _FRAME, "timeout": 200}
    without, with_link = (
        twrc.simulate(system=function, **settings).measured.flows["S2"].fer
        for function in (decoding, decoding_tdbc)
    )
    most = without - _SIGMAS * _binomial_error(without, frames)
    return Check("TDBC, decoding, FER", "no direct link", without, with_link, 0, most)


def coded_over_tdl(case: Case, frames: int) -> Check:
    """QPSK at rate 1/2 carries one bit, which no code gets through a frame that holds less. With
    twice that, it must get through, in spite of the code's length and the estimates' errors."""
    settings = {"fading": "tdl-c", "subcarriers": 32, "csi": "pilots", "snr_db": case.coded_snr_db}
    settings |= {"modulation": "qpsk", "code": "ldpc", "symbols": frames * 1024}
    report = twrc.simulate(case.scenario(outage_rate=1 / case.slots, **settings), timeout=200)
    least = report.theory.flows["S2"].outage
    most = theory_of(case.scenario(outage_rate=2 / case.slots, **settings))["flows"]["S2"]["outage"]
    flow = report.measured.flows["S2"]
    if "at" in flow:  # a flow's bits are those of one destination, and its outage is of any
        least = min(each.outage for each in report.theory.flows["S2"].at.values())
    return Check(f"{case.what}, FER over TDL-C", "theory's outage", least, flow.fer, least, most)
