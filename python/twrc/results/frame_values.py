"""What theory expects of each frame, with the CSI that the nodes have but no estimation error."""

from typing import Any

import numpy as np

from twrc.phy import awgn_theory
from twrc.phy.constellation import POINTS
from twrc.phy.frames import is_coded, is_shaped
from twrc.results.values import Values, goodput_ceiling
from twrc.system.design import Shares
from twrc.system.evaluation import Evaluation
from twrc.system.fallback import hybrid_decoding
from twrc.system.routes import Delivery
from twrc.system.setup import Setup
from twrc.system.signals import Signal, band_mean
from twrc.system.sources import Kind

_NULLED = 1e-9  # of the noise, below which a disturbance is not there
_ERRORS = ("ber", "fer", "bler", "goodput")
Columns = dict[tuple[Any, ...], Any]  # each is (F,), and NaN where it has no exact theory


def _is_gaussian(noise: Signal) -> bool:
    """The constellations of an echo or of other flows are no Gaussian noise."""
    words = [x for x in noise.gains if x.kind in (Kind.SYMBOLS, Kind.DECODED)]
    if not words:
        return True
    interference = Signal(noise.antennas, {word: noise.gains[word] for word in words})
    return bool(np.all(interference.powers().sum(axis=2) < _NULLED * noise.powers().sum(axis=2)))


def _has_exact_error_rates(evaluation: Evaluation) -> bool:
    """At every destination that has an SINR. Decisions on other streams or flows may be wrong."""
    routes = evaluation.routes
    for delivery in (x for each in routes.deliveries.values() for x in each if not x.decoded):
        pickup = routes.pickup(delivery, delivery.direct)
        reception = evaluation.reception(pickup)
        is_alone = reception.gain.shape[3] == 1 and all(x.node == pickup.node for x in pickup.known)
        if not (is_alone and _is_gaussian(reception.disturbance)):
            return False
    return True


def _error_values(setup: Setup, flow: str, ber: np.ndarray, symbol_errors: np.ndarray) -> Values:
    """From (F, N) error rates."""
    fer = -np.expm1(setup.frame.length * band_mean(np.log1p(-symbol_errors))[:, 0])
    values = band_mean(ber)[:, 0], fer, fer, (1 - fer) * goodput_ceiling(setup, flow)
    return dict(zip(_ERRORS, values, strict=True))


def _behind_amplifiers(
    setup: Setup, evaluation: Evaluation, delivery: Delivery, is_exact: bool
) -> Values:
    sinr, frame = evaluation.sinr(delivery, delivery.direct), setup.frame
    if sinr.shape[2] > 1:
        return {}
    sinr = sinr[..., 0]
    values = {"mean_sinr": band_mean(sinr)[:, 0]}
    if frame.modulation not in POINTS or is_shaped(frame):
        return values
    names = ("mi",) if is_coded(frame) else ("mi", *_ERRORS)
    if not is_exact:
        return values | dict.fromkeys(names, np.nan)
    information = awgn_theory.mutual_information(frame.modulation, sinr.ravel()).reshape(sinr.shape)
    values["mi"] = band_mean(information)[:, 0] / setup.routes.duration
    if not is_coded(frame):
        errors = awgn_theory.error_rates(frame.modulation, sinr.ravel())
        values |= _error_values(setup, delivery.flow, *(x.reshape(sinr.shape) for x in errors))
    return values


def _behind_an_xor(setup: Setup, evaluation: Evaluation, delivery: Delivery) -> Values:
    """Of uncoded BPSK or QPSK, where each of the two words reaches the relay alone: a bit arrives
    wrong when an odd number of its three hops flip it."""
    routes, frame, word = setup.routes, setup.frame, delivery.decoded[0]
    decoding = routes.decoding_of(word)
    is_plain = [[x.kind for x in words] for _, words in decoding.receptions] == [[Kind.SYMBOLS]] * 2
    is_plain &= not delivery.direct and len(delivery.decoded) == 1
    is_plain &= evaluation.channels.known is evaluation.channels
    if not is_plain or is_coded(frame) or frame.modulation not in ("bpsk", "qpsk"):
        return {}
    pickup = routes.pickup(delivery, delivery.decoded)
    noises = [evaluation.reception(pickup).disturbance]
    snrs = [evaluation.sinr(delivery, delivery.decoded)[..., 0]]
    for place in range(2):
        snr = np.zeros(evaluation.channels.shape)
        for relay, is_chosen in evaluation.broadcasts[word].chosen.items():
            matched = evaluation.filters[word, relay][place]
            snr = np.where(is_chosen, matched.snrs[..., 0, 0].real, snr)
            noises.append(matched.actual.without(matched.words))
        snrs.append(snr)
    if not all(map(_is_gaussian, noises)) or any(x.node != pickup.node for x in pickup.known):
        return dict.fromkeys(_ERRORS, np.nan)
    ber = np.zeros(evaluation.channels.shape)
    for snr in snrs:
        flip = awgn_theory.error_rates(frame.modulation, snr.ravel())[0].reshape(snr.shape)
        ber = ber + flip - 2 * ber * flip
    return _error_values(
        setup, delivery.flow, ber, ber if frame.modulation == "bpsk" else ber * (2 - ber)
    )


def _flow_columns(setup: Setup, evaluation: Evaluation, outage_rate: float) -> Columns:
    columns: Columns = {}
    is_exact = setup.frame.modulation in POINTS and _has_exact_error_rates(evaluation)
    for flow, deliveries in setup.routes.deliveries.items():
        found: dict[str | None, Values] = {}
        for delivery in deliveries:
            if delivery.decoded:
                values = _behind_an_xor(setup, evaluation, delivery)
            else:
                values = _behind_amplifiers(setup, evaluation, delivery, is_exact)
            found[delivery.destination] = values | {
                "r": evaluation.bits(delivery) / setup.routes.duration
            }
        if len(deliveries) > 1:
            shared = [name for name in ("r", "mean_sinr") if all(name in x for x in found.values())]
            found[None] = {
                name: np.min([x[name] for x in found.values()], axis=0) for name in shared
            }
        for destination, values in found.items():
            if setup.coherence_frames:
                values["outage"] = values["r"] < outage_rate
            columns |= {("flow", flow, destination, name): x for name, x in values.items()}
    if setup.coherence_frames:
        outages = [each for key, each in columns.items() if key[-1] == "outage"]
        columns["whole", "outage_any"] = np.any(outages, axis=0)
    return columns


def columns_of(setup: Setup, evaluation: Evaluation, outage_rate: float) -> Columns:
    """By ("power", slot, node), ("flow", source, destination, name) or ("whole", name).

    The destination None is each frame's weakest of several.
    """
    powers = setup.frame_powers(evaluation)
    columns: Columns = {("power", *place): x.sum(axis=1) for place, x in powers.items()}
    if (hybrid := hybrid_decoding(setup.routes)) is None:
        return columns | _flow_columns(setup, evaluation, outage_rate)
    # What a hybrid relay makes of each frame has no theory. Under several limits or a fixed gain,
    # even its power depends on that.
    if setup.system._gains or Shares(setup.routes, hybrid.relays).are_several:
        columns |= {("power", hybrid.source.slot, relay): np.nan for relay in hybrid.relays}
    return columns
