"""The paper's decode-and-forward regions, (43) to (46), in bits per complex dimension."""

import numpy as np

from twrc.arguments import checks
from twrc.errors import SolverError
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import rate
from twrc.runtime.dependencies import require
from twrc.theory.reduction import Link, reduce
from twrc.theory.regions import Region, one_link, point_count, spread_profiles

_BROADCAST_POINTS = 301  # the lines between them lie within about 1e-5 bit of the boundary


def df_mac_region(channel: Channel, powers: Powers) -> Region:
    """The two corners of the uplink's multiple-access region (43), if it had all the time."""
    _, link = one_link(channel, powers)
    # A source's rate when it is decoded first, under the other's interference, and when second.
    first21 = link.up2 * (1 + link.up1 * link.up_sin**2) / (1 + link.up1)
    first12 = link.up1 * (1 + link.up2 * link.up_sin**2) / (1 + link.up2)
    corners = rate(np.array([[first21, link.up2], [link.up1, first12]]))
    return Region(corners[0], corners[1], label="DF's uplink")


def _beam_angles(link: Link, floors: np.ndarray) -> np.ndarray:
    """How far the beam may turn from one terminal towards the other, and keep each of `floors`.

    This is the convex problem (45) over the relay's covariance, in the plane of the two channels
    and normalised. In place of weights, it has a floor on one terminal's gain.
    """
    cp = require("cvxpy", "the decode-and-forward broadcast region")
    covariance = cp.Variable((2, 2), PSD=True)
    floor = cp.Parameter()
    other = np.array([link.down_cos, link.down_sin])
    problem = cp.Problem(
        cp.Maximize(other @ covariance @ other),
        [cp.trace(covariance) <= 1, covariance[0, 0] >= floor],
    )
    angles = []
    for floor.value in floors:
        problem.solve(solver=cp.CLARABEL)
        if problem.status != cp.OPTIMAL:
            raise SolverError(f"the broadcast problem ended as {problem.status}")
        # The beam with this diagonal does at least as well, and has an exact rank of one.
        along, across = np.sqrt(np.maximum(np.diag(covariance.value), 0))
        angles.append(np.arctan2(across, along))
    return np.array(angles)


def df_broadcast_region(channel: Channel, powers: Powers, points: int = 101) -> Region:
    """What the relay can send to terminals that know their own message (44), if it had all the
    time.
    """
    channel, link = one_link(channel, powers)
    between = np.arctan2(link.down_sin, link.down_cos)
    angles = [0, between / 2, between]  # from S1's own beam to S2's
    if link.down1 > 0 and link.down_sin > 1e-4:
        # Even steps in one rate crowd together where the other rate changes fast, so take both.
        steps = np.linspace(0, 1, (point_count(points) - 3) // 2 + 2)[1:-1]
        for snr, start, way in ((link.down1, 0, 1), (link.down2, between, -1)):
            low, high = np.log1p(snr * link.down_cos**2), np.log1p(snr)
            angles += list(
                start + way * _beam_angles(link, np.expm1(low + steps * (high - low)) / snr)
            )
    turn = np.sort(np.clip(angles, 0, between))[::-1]
    batch, rows = flatten(channel, 0.0, 0.0, powers.relay)
    beams = np.stack([np.cos(turn), np.sin(turn)], 1) @ reduce(batch, rows).transmit[0].conj()
    r21, r12 = (rate(powers.relay * abs(beams @ d) ** 2) for d in channel.downlink)
    covariance = powers.relay * beams[:, :, None] * beams[:, None, :].conj()
    full_power = np.full(len(turn), powers.relay)
    return Region(r21, r12, matrix=covariance, relay_power=full_power, label="DF's broadcast")


def df_region(
    channel: Channel, powers: Powers, tau: float | None = None, points: int = 101
) -> Region:
    """(46): both phases, with the uplink's share `tau` of the time, or else the best share."""
    if tau is not None:
        tau = checks.number("tau", tau, 0, 1)
    mac = df_mac_region(channel, powers)
    broadcast = df_broadcast_region(channel, powers, _BROADCAST_POINTS)
    even = spread_profiles(mac.r21[-1], mac.r12[0], np.linspace(0, 1, point_count(points)))
    r21, r12 = np.r_[mac.r21, broadcast.r21[[0, -1]]], np.r_[mac.r12, broadcast.r12[[0, -1]]]
    corners = r21[r21 > 0] / (r21 + r12)[r21 > 0]
    alpha = np.unique(np.r_[even, corners, 0.5])
    up, down = mac.rate_along(alpha), broadcast.rate_along(alpha)
    taus = down / np.maximum(up + down, 1e-300) if tau is None else np.full(len(alpha), tau)
    total = np.minimum(taus * up, (1 - taus) * down)
    return Region(
        alpha * total, (1 - alpha) * total, alpha, tau=taus, name="df", label="Decode-and-forward"
    )
