"""Three slots: the relay decodes each terminal in its own, and broadcasts the XOR."""

from typing import Any

import numpy as np

from twrc.model.channel import Channel, believed
from twrc.phy import awgn_theory
from twrc.phy.frames import is_coded
from twrc.phy.receivers.detection import detect_alone
from twrc.protocols.decoding import decoded, ideal_codes, one_at_a_time
from twrc.protocols.definition import Conditions, Ends, Expectation, Protocol, Reception, Wiring


def _wire(link: Wiring) -> Ends:
    silence = link.silence()
    heard = link.uplink([*link.sent[0], silence], "from 0")
    return link.decode_and_broadcast(heard + link.uplink([silence, *link.sent[1]], "from 1"))


def _find_xor(heard: Reception) -> np.ndarray:
    first, second = (
        decoded(heard, detect_alone(signature, samples, heard.frame.modulation))
        for signature, samples in zip(heard.signatures, heard.samples, strict=True)
    )
    return np.asarray(first ^ second)


def _theory(given: Conditions, channel: Channel) -> Expectation:
    known, arrival, down = ideal_codes(given, channel, one_at_a_time, collides=False)
    modulation, is_exact = given.frame.modulation, believed(channel) is channel
    if is_coded(given.frame) or modulation not in ("bpsk", "qpsk") or not is_exact:
        return known
    # A bit arrives wrong when an odd number of its three hops flip it.
    ber: Any = 0.0
    for snr in (*arrival.sinrs_alone(), down):
        flip = awgn_theory.error_rates(modulation, snr)[0]
        ber = ber + flip - 2 * ber * flip
    return known._replace(errors=(ber.T, (ber if modulation == "bpsk" else ber * (2 - ber)).T))


PROTOCOL = Protocol(
    "xor",
    "Three-slot XOR",
    3,
    _wire,
    _theory,
    find_bits=_find_xor,
    carried=one_at_a_time,
    slots_heard=2,
)
