"""A scenario's settings in words, for headlines, titles and legends."""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from twrc.model.network import Topology
from twrc.phy.coding import CODES
from twrc.phy.constellation import ADAPTIVE, label_of
from twrc.protocols import PROTOCOLS
from twrc.scenario.fading_laws import LAWS
from twrc.scenario.parameters import parameters_among
from twrc.theory.networks.turns import TURNS
from twrc.theory.schemes import SCHEMES

Phrases = dict[str, str]  # by the setting that each tells of
POWER_OVER_THE_BAND = (
    "The scheme optimal and its bound have equal power on each subcarrier. "
    "Only common may move power between them."
)
_NODES = {"p1_db": "S1", "p2_db": "S2", "relay_db": "relay"}
_NORMALISED = {"none": "", "mean": "mean squared norm 1", "each": "unit norms"}
_MAXIMISED = {
    "profile": ("the rate along alpha", "the smallest pair's rate along alpha"),
    "sum": ("the sum rate",) * 2,
    "mean": ("the mean rate along alpha", "the smallest pair's mean rate along alpha"),
}


def _counted(count: float, thing: str) -> str:
    return f"{count:g} {thing}" + "s" * (count != 1)


def _legible(text: str) -> str:
    """A file's name may hold bytes that the locale could not decode, and that no plot can draw."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _said(phrases: dict[str, Any]) -> Phrases:
    return {name: _legible(text) for name, text in phrases.items() if text}


def _is_independent(values: Mapping[str, Any]) -> bool:
    return values["fading"] in LAWS and LAWS[values["fading"]].independent


def _is_wideband(values: Mapping[str, Any]) -> bool:
    if values["channel"]:
        return bool(values["subcarriers"])
    return values["fading"] in LAWS and LAWS[values["fading"]].wideband


def _gain_convention(values: Mapping[str, Any]) -> str:
    if _is_independent(values):
        return "CN(0, 1) entries" if values["fading"] == "iid" else "entries of unit power"
    if values["fading"] == "none":
        return "unit gain per antenna" if values["array_gain"] else "unit-norm channels"
    return "unit mean gain per antenna" if values["array_gain"] else "mean squared norm 1"


def channel_phrases(values: Mapping[str, Any], given: Collection[str]) -> Phrases:
    """From `Scenario.to_dict`. A node's own power is told only if it is among those `given`."""
    drawn, is_wideband = not values["channel"], _is_wideband(values)
    is_tdl = drawn and is_wideband
    phrases = {
        "antennas": _counted(values["antennas"], "antenna"),
        "relays": values["relays"] > 1 and f"{values['relays']} such relays",
        "pairs": values["pairs"] > 1 and f"{values['pairs']} pairs",
        "terminal_antennas": values["terminal_antennas"] > 1
        and f"{values['terminal_antennas']} at each terminal",
        "streams": values["streams"] and f"up to {_counted(values['streams'], 'stream')}",
        "channel": values["channel"],
        "normalise": _NORMALISED[values["normalise"]],
        "fading": values["fading"] in LAWS and LAWS[values["fading"]].label,
        "array_gain": drawn and _gain_convention(values),
        "k_factor_db": values["fading"] == "rician" and f"K factor {values['k_factor_db']:g} dB",
        "nakagami_m": values["fading"] == "nakagami" and f"m {values['nakagami_m']:g}",
        "delay_spread_ns": is_tdl and f"delay spread {values['delay_spread_ns']:g} ns",
        "subcarriers": is_wideband and f"{values['subcarriers']:,} subcarriers",
        "spacing_hz": (is_tdl or values["path_delays"])
        and f"spacing {values['spacing_hz'] / 1e3:g} kHz",
        "gain1_db": values["gain1_db"] and f"S1's gain {values['gain1_db']:g} dB",
        "gain2_db": values["gain2_db"] and f"S2's gain {values['gain2_db']:g} dB",
        "relay_position": values["relay_position"] and f"relay at {values['relay_position']:g}",
        "path_loss_exponent": values["relay_position"]
        and f"path loss exponent {values['path_loss_exponent']:g}",
        "rho": drawn
        and (values["rho"] or not _is_independent(values))
        and f"rho {values['rho']:g}",
        "doppler": values["doppler"] and f"Doppler {values['doppler']:g}",
        "snr_db": not set(_NODES) <= set(given) and f"SNR {float(values['snr_db']):g} dB",
    }
    levels = {n: f"{node} at {float(values[n]):g} dB" for n, node in _NODES.items() if n in given}
    if (budget := values["power_budget_db"]) is not None:
        levels = {"snr_db": "", "power_budget_db": f"power budget {budget:g} dB"}
    return _said(phrases | levels)


def _limits(what: str, shares: bool | str) -> str:
    if isinstance(shares, str):
        return f"{what}s limited to the shares {shares.replace(',', '/')}"
    return f"per-{what} power limits" * shares


def _hardware(values: Mapping[str, Any]) -> dict[str, Any]:
    is_full, leak = values["duplex"] == "full", values["self_interference_db"]
    return {
        "evm": values["evm"] and f"relay's EVM {values['evm']:g}",
        "terminal_evm": values["terminal_evm"] and f"terminals' EVM {values['terminal_evm']:g}",
        "duplex": is_full and "full duplex",
        "self_interference_db": is_full
        and leak is not None
        and f"self-interference {float(leak):g} dB",
    }


def aim_of(values: Mapping[str, Any]) -> str:
    """What the objective means in this network."""
    topology = Topology(
        1 if values["scheme"] == TURNS else values["pairs"], values["terminal_antennas"]
    )
    if values["objective"] == "profile" and topology.sums_by_default:
        return "the sum rate weighted by alpha"
    return _MAXIMISED[values["objective"]][values["pairs"] > 1]


def maximised(values: Mapping[str, Any]) -> str | None:
    """What the relay's matrix is chosen for, if for anything that we know of."""
    scheme = SCHEMES.get("optimal" if values["scheme"] == TURNS else values["scheme"])
    if not (scheme and PROTOCOLS[values["protocol"]].heeds("objective", values["pairs"])):
        return None
    has_precoders = scheme.searches_precoders and values["terminal_antennas"] > 1
    return (
        aim_of(values)
        if scheme.follows_objective or has_precoders or values["power_budget_db"] is not None
        else None
    )


def system_phrases(values: Mapping[str, Any]) -> Phrases:
    """The user's system function, if there is one, and its parameters."""
    if values["system"] is None:
        return {}
    phrases = {"system": f"system {values['system']}"}
    for name, value in parameters_among(values).items():
        phrases[name] = f"{name} {value:.12g}" if isinstance(value, float) else f"{name} {value}"
    return phrases


def relay_phrases(values: Mapping[str, Any]) -> Phrases:
    protocol, scheme, aim = (
        PROTOCOLS[values["protocol"]],
        SCHEMES.get(values["scheme"]),
        maximised(values),
    )
    is_own = not scheme and values["scheme"] != TURNS
    where_used = {
        "scheme": scheme.label
        if scheme
        else {TURNS: "Taking turns"}.get(values["scheme"], values["scheme"]),
        "objective": f"maximising {aim}" if aim else is_own and f"objective {values['objective']}",
        "alpha": (aim or is_own) and values["objective"] != "sum" and f"alpha {values['alpha']:g}",
        "relay_gain": values["relay_gain"] == "fixed" and "fixed gain",
        "cancel": not values["cancel"] and "echo not cancelled",
    }
    if values["pairs"] > 1 and values["scheme"] == "zf":
        where_used["scheme"] = "Pairwise zero forcing"
    # A user's function may have replaced the protocol's slots.
    origin = protocol.label if values["system"] is None else f"starting from {protocol.label}"
    return _said(
        system_phrases(values)
        | {"protocol": origin}
        | {name: text for name, text in where_used.items() if protocol.heeds(name, values["pairs"])}
        | {f"per_{x}": _limits(x, values[f"per_{x}"]) for x in ("antenna", "relay")}
        | _hardware(values)
        | {"equal_energy": values["equal_energy"] and "equal energy"}
    )


def _code_rate(values: Mapping[str, Any]) -> str:
    if values["modulation"] == ADAPTIVE:
        return "adaptive rate"
    rate = values["code_rate"] or 0.5
    fraction = Fraction(rate).limit_denominator(16)
    return f"rate {fraction}" if abs(fraction - rate) < 1e-9 else f"rate {rate:g}"


def modem_phrases(values: Mapping[str, Any]) -> Phrases:
    has_bits, delay = values["modulation"] != "gaussian", values["relay_delay"]
    varies = values["fading"] != "none" or values["channel"]
    undelayed = values["system"] is None and "CSI never stale"  # a user's slots may have delays
    staleness = f"CSI stale by {_counted(delay, 'frame')}" if delay else undelayed
    framed = has_bits or values["pilots"] or values["fading"] != "none"
    return _said(
        {
            "modulation": label_of(values["modulation"]) + " symbols" * (not has_bits),
            "code": has_bits and CODES[values["code"]].label,
            "code_rate": values["code"] == "ldpc" and _code_rate(values),
            "shaping": values["shaping"] and "shaped",
            "frame_length": framed and f"frames of {values['frame_length']:,}",
            "cyclic_prefix": _is_wideband(values) and f"cyclic prefix {values['cyclic_prefix']}",
            "csi": "estimated CSI"
            if values["pilots"]
            else not values["csi_error"] and "perfect CSI",
            "csi_error": not values["pilots"]
            and values["csi_error"]
            and f"CSI error {values['csi_error']:g}",
            "pilots": values["pilots"] and f"{values['pilots']} pilots",
            "relay_delay": varies and staleness,
        }
    )


def sentence(phrases: Phrases) -> str:
    whole = ", ".join("scheme " * (name == "scheme") + text for name, text in phrases.items())
    return re.sub(r"((?:along|by)\salpha), alpha", r"\1", whole)
