"""The bounds of the paper's Section V on the sum rate, in bits. All take batches."""

import math
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.jit import kernel
from twrc.model.batch import Batch, flatten
from twrc.model.channel import Channel
from twrc.model.paper import anc_rate
from twrc.model.powers import Powers, as_powers
from twrc.model.rates import ANC_SLOTS, rate
from twrc.theory.reduction import Link, link_at, reduce
from twrc.theory.schemes.zero_forcing import require_zero_forcing

_ONE_WAY_SLOTS = 2 * ANC_SLOTS  # each direction has both hops to itself


def _links(channel: Channel, powers: Powers) -> tuple[Batch, np.ndarray, np.ndarray]:
    powers = as_powers(powers)
    batch, rows = flatten(channel, powers.p1, powers.p2, powers.relay)
    return batch, rows, reduce(batch, rows).links


def _require(holds: Any, what: str, needs: str) -> None:
    if not np.all(holds):
        raise InputError(f"{what} assumes {needs}: use max_sum_rate or beamform for this input")


def _require_closed_form(channel: Channel, powers: np.ndarray, what: str) -> None:
    _require(channel.reciprocal, what, "a downlink equal to the uplink")
    _require(powers > 0, what, "that no power is 0")


def _sum_rate(snrs: list[Any], high_snr: bool) -> Any:
    return np.sum(
        np.log2(snrs) / ANC_SLOTS if high_snr else rate(np.array(snrs), ANC_SLOTS), axis=0
    )


def one_way_snr(up: Any, down: Any, noise_share: float = 1.0) -> Any:
    """The SNR in (31), (32): of one direction with the relay to itself, from its hops' SNRs.

    `noise_share` is kappa, the share of the relay's noise that its power must pay for.
    """
    return up * down / (up + down + noise_share)


def one_way_rates(channel: Channel, powers: Powers) -> tuple[Any, Any]:
    """r21 and r12 when the directions take turns, in four slots."""
    batch, _, links = _links(channel, powers)
    link = Link(*links.T)
    hops = (link.up2, link.down1), (link.up1, link.down2)
    r21, r12 = (batch.restore(rate(one_way_snr(up, down), _ONE_WAY_SLOTS)) for up, down in hops)
    return r21, r12


@kernel
def _split_relay(link: Link, kappa: float) -> tuple[float, float]:
    """The inner maximum of (33) in bits, and the derivative in kappa of its `log(1 + SNR)`s.

    By (31), a direction with the share x of the relay's power has the SNR `up x / (x + c)`, where
    `c = (up + kappa) / down`. So its rate is `log((1 + up) x + c) - log(x + c)`. With
    `slope = up / ((x + c) ((1 + up) x + c))`, the derivative in x is `slope c`, and that in c is
    `-slope x`. At the best x only c moves the sum, and the other direction has 1 - kappa.
    """
    c1, c2 = (link.up2 + kappa) / link.down1, (link.up1 + 1 - kappa) / link.down2
    low, high = -200.0, 200.0
    for _ in range(64):  # the sum is concave, so bisect on its slope, in the logit of x
        middle = (low + high) / 2
        x1, x2 = 1 / (1 + math.exp(-middle)), 1 / (1 + math.exp(middle))
        slope1 = link.up2 / ((x1 + c1) * ((1 + link.up2) * x1 + c1))
        slope2 = link.up1 / ((x2 + c2) * ((1 + link.up1) * x2 + c2))
        low, high = (middle, high) if slope1 * c1 > slope2 * c2 else (low, middle)
    total = anc_rate(link.up2 * x1 / (x1 + c1)) + anc_rate(link.up1 * x2 / (x2 + c2))
    return total, slope2 * x2 / link.down2 - slope1 * x1 / link.down1


@kernel
def _min_max(links: np.ndarray) -> np.ndarray:
    """C_UB (33), for (N, 8) links."""
    out = np.zeros(len(links))
    for n in range(len(links)):
        link = link_at(links, n)
        low = 0.0
        high = 1.0
        if link.down1 > 0:
            for _ in range(48):  # convex in kappa
                kappa = (low + high) / 2
                out[n], slope = _split_relay(link, kappa)
                low, high = (kappa, high) if slope < 0 else (low, kappa)
    return out


def upper_bound(
    channel: Channel, powers: Powers, kind: str = "minmax", high_snr: bool = False
) -> Any:
    """An upper bound on the sum capacity, or with `high_snr` its asymptote, which is no bound.

    `kind` is "minmax" for C_UB (33), the tightest, "simple" for C_UB^(0) (34), or "symmetric" for
    C_UB^(S) (40), at equal gains and powers. The first two hold for any downlink, and the last two
    have an asymptote (37).

    >>> round(upper_bound(Channel.correlated(), Powers(10, 10, 10), "symmetric"), 4)
    2.0792
    """
    checks.choice("kind", kind, ("minmax", "simple", "symmetric"))
    batch, rows, links = _links(channel, powers)
    link = Link(*links.T)
    if checks.flag("high_snr", high_snr):
        if kind == "minmax":
            raise InputError("the min-max bound has no high-SNR form: use the kind 'simple'")
        _require_closed_form(channel, rows, "the high-SNR form")
    if kind == "minmax":
        return batch.restore(_min_max(links))
    if kind == "symmetric":
        _require(channel.reciprocal, "C_UB^(S)", "a downlink equal to the uplink")
        equal = [np.isclose(x, x[:1], rtol=1e-9, atol=0).all() for x in (rows, links.T[:4])]
        _require(equal, "C_UB^(S)", "equal gains and p1 = p2 = relay")
    share = 0.5 if kind == "symmetric" else 1.0
    hops = (link.up2, share * link.down1), (link.up1, share * link.down2)
    snrs = [one_way_snr(up, down, 0 if high_snr else 0.5) for up, down in hops]
    return batch.restore(_sum_rate(snrs, high_snr))


def lower_bound(channel: Channel, powers: Powers, scheme: str, high_snr: bool = False) -> Any:
    """A sum rate that "mr" or "zf" reaches with a = b, or with `high_snr` its asymptote.

    These are the paper's Lemmas 5.1 (35) and 5.2 (36), and its Theorem 5.1 (38), (39).
    """
    checks.choice("scheme", scheme, ("mr", "zf"))
    batch, rows, links = _links(channel, powers)
    _require_closed_form(channel, rows, "the lower bound")
    link = Link(*links.T)
    p1, p2, relay = rows
    theta1 = link.up1 / p1
    theta2 = link.up2 / p2
    rho = link.up_cos**2
    high_snr = checks.flag("high_snr", high_snr)
    if scheme == "mr":
        correlation_loss = (1 + 3 * rho) / (1 + rho) ** 2
        received = link.up1 + link.up2
        snrs = []
        for up, down in ((link.up2, link.down1), (link.up1, link.down2)):
            noise = (1 + received / down) * correlation_loss
            if not high_snr:
                noise = noise + 2 / ((1 + rho) * down)
            snrs.append(up / noise)
    else:
        require_zero_forcing(links)
        noise_gain = (theta1 + theta2) / (theta1 * theta2 * link.up_sin**2)
        load = np.maximum(p1, p2)
        if not high_snr:
            load = load + noise_gain * (p1 + p2) / (relay + p1 + p2)
        snr = 2 * p1 * p2 / (noise_gain * (1 + (p1 + p2) / relay) * load)
        snrs = [snr, snr]
    return batch.restore(_sum_rate(snrs, high_snr))


def high_snr_gap(rho: Any, scheme: str) -> Any:
    """How far the lower bound of "mr" or "zf" ends up below C_UB^(S), at equal gains and powers.

    This is the paper's Corollary 5.1: (41) and (42).

    >>> [round(float(high_snr_gap(1 / 3, scheme)), 4) for scheme in ("mr", "zf")]
    [0.1699, 0.585]
    """
    rho = checks.reals("rho", rho, 0, 1)
    if checks.choice("scheme", scheme, ("mr", "zf")) == "mr":
        return np.log2((1 + 3 * rho) / (1 + rho) ** 2)
    if np.any(rho == 1):
        raise InputError("ZFR-ZFT does not exist at rho = 1, where the channels are parallel")
    return -np.log2(1 - rho)
