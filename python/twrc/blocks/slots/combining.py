"""Behind the receivers: what joins several words, hypotheses or destinations."""

from collections.abc import Sequence

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.slots.receiving import view_of
from twrc.model.band import frame_means
from twrc.phy.frames import Frame
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.receivers.cancellation import ScalarView
from twrc.phy.receivers.detection import likelihood_of_frames
from twrc.phy.receivers.estimation import pilot_gains
from twrc.system.evaluation import Evaluation
from twrc.system.routes import Pickup
from twrc.system.timeline import Run, Subscription, Timeline


class LlrSum(FrameBlock):
    """Adds the LLRs of several copies of one word.

    Where a copy `is_xor` with the node's own word, whose coded bits are then the last input, those
    turn its signs: the code is linear.
    """

    def __init__(self, frame: Frame, is_xor: Sequence[bool]) -> None:
        llrs, self._is_xor = (np.float32, frame.coded_bits), is_xor
        own = [(np.uint8, frame.coded_bits)] if any(is_xor) else []
        super().__init__([*[llrs] * len(is_xor), *own], [llrs])

    def process(self, inputs: Streams, outputs: Streams) -> None:
        outputs[0][:] = 0
        for llrs, is_xor in zip(inputs, self._is_xor, strict=False):
            outputs[0] += llrs * (1 - 2 * inputs[-1].astype(np.float32)) if is_xor else llrs


class HybridChoice(FrameBlock):
    """Tells from each frame whether a relay decoded or amplified it, and passes those LLRs on.

    Inputs are the LLRs for either case, one antenna in the relay's slot, and the streams of the
    node's own that may come back in it. The two pickups are of that slot alone. It took `decoded`
    of its `frames` for decoded.
    """

    def __init__(self, run: Run, if_decoded: Pickup, if_amplified: Pickup) -> None:
        self._frame = frame = run.setup.frame
        llrs, samples = (np.float32, frame.coded_bits), (COMPLEX, frame.period)
        super().__init__([llrs, llrs, *[samples] * (1 + len(if_amplified.known))], [llrs])
        self.frames = self.decoded = 0
        if frame.pilots:
            plan, routes = run.setup.pilots, run.setup.fallback.routes  # type: ignore[union-attr]
            forwarded = (x for x in routes.sources_in(*if_amplified[:2]) if x.has_pilots)
            decoded = run.setup.routes.sources_in(*if_decoded[:2])
            ports = [port for x in forwarded if x not in decoded for port in plan.ports(x)]
            self._pilots = plan.on_a_subcarrier(frame, plan.ports(if_decoded.wanted[0]) + ports)
        else:
            self._cases = [
                self._subscription(run.evaluations, if_decoded),
                self._subscription(run.fallback_evaluations, if_amplified),
            ]

    def _subscription(self, evaluations: Timeline, pickup: Pickup) -> Subscription:
        size = self._frame.subcarriers

        def at_the_first_antenna(evaluation: Evaluation) -> list[np.ndarray]:
            view = view_of(evaluation, pickup, size)
            values = view.echo[:, 0].sum(axis=1), view.gain[:, 0, 0], view.noise[:, 0, 0].real
            return [each.reshape(-1, size) for each in values]

        return evaluations.subscribe(at_the_first_antenna)

    def _by_pilots(self, received: np.ndarray) -> np.ndarray:
        """Whether the relay's own pilot is stronger than those that it would forward."""
        size = self._frame.subcarriers
        energies = frame_means(
            abs(pilot_gains(by_subcarrier(received, size), self._pilots)) ** 2, size, 1
        )
        return np.asarray(energies[0] > energies[1:].sum(axis=0))

    def _likelihood(self, case: Subscription, received: np.ndarray, own: np.ndarray) -> np.ndarray:
        parts = []
        for piece, arrays in case.pieces(self.position // self._frame.coded_bits, len(received)):
            shape = piece.stop - piece.start, self._frame.subcarriers
            echo, gain, noise = (np.broadcast_to(each, shape).ravel() for each in arrays)
            view = ScalarView(echo, gain, noise, np.empty(0))
            parts.append(likelihood_of_frames(self._frame, view, received[piece], own[piece]))
        return np.concatenate(parts)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if_decoded, if_amplified, received, *known = inputs
        if self._frame.pilots:
            is_decoded = self._by_pilots(received)
        else:
            own = known[0] if known else np.zeros_like(received)
            decoded, amplified = (self._likelihood(case, received, own) for case in self._cases)
            is_decoded = decoded > amplified
        outputs[0][:] = np.where(is_decoded[:, None], if_decoded, if_amplified)
        self.frames, self.decoded = (
            self.frames + len(received),
            self.decoded + int(is_decoded.sum()),
        )


class Weakest(FrameBlock):
    """The streams of several destinations' receivers in; in each frame those of the weakest out.

    It goes by the noise in their tags. Going by the samples would bias the rate that is then
    measured on them.
    """

    def __init__(self, frame: Frame, destinations: int, streams: int) -> None:
        port = COMPLEX, frame.period
        super().__init__([port] * destinations * streams, [port] * streams)
        self._frame, self.subcarriers = frame, frame.subcarriers
        self._noises = [tags.Follower(tags.NOISE, port=n) for n in range(destinations * streams)]

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, frames, streams = self._frame, len(inputs[0]), len(outputs)
        noise = np.array([each.estimates(self, frames, frame) for each in self._noises])
        noise = noise.reshape(-1, streams, frames, frame.subcarriers, 2)
        weakest = np.log1p(1 / noise[..., 0]).sum(axis=(1, 3)).argmin(axis=0)
        for port, out in enumerate(outputs):
            for place, stream in enumerate(inputs[port::streams]):
                out[weakest == place] = stream[weakest == place]
            variance, relative = noise[weakest, port, np.arange(frames)].reshape(-1, 2).T
            where = self.position, frame.period, len(variance), port
            tags.write(self, tags.NOISE, *where, variance=variance, doubt=relative)
