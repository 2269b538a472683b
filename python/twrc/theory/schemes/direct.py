"""Direct relaying: a multiple of the identity, at full power."""

import numpy as np

from twrc.model.channel import squared_norm
from twrc.theory.reduction import check_snrs
from twrc.theory.schemes.definition import Design, Request, Scheme


def _design(request: Request) -> Design:
    batch, (p1, p2, relay), antennas = request.batch, request.powers, request.batch.h1.shape[1]
    check_snrs(batch, request.powers)
    heard = p1 * squared_norm(batch.h1) + p2 * squared_norm(batch.h2) + antennas
    return Design(np.sqrt(relay / heard)[:, None, None] * np.eye(antennas, dtype=complex))


SCHEME = Scheme("direct", "Direct relaying", _design)
