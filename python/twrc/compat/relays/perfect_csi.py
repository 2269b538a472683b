"""A relay with perfect CSI from tags or from its own settings, or with a precoder's design."""

import dataclasses
from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import Streams, to_frame_start
from twrc.compat import link_tags
from twrc.compat.relays.design import design_from_csi
from twrc.compat.relays.power_watch import PowerWatch
from twrc.compat.relays.report import Report
from twrc.compat.relays.settings import Settings
from twrc.compat.source_powers import PowerTracker, fitted_source_powers, source_evidence
from twrc.errors import InputError
from twrc.model.network import Links, Topology
from twrc.phy.channels.matrix_streams import as_stages, mix_in_stages
from twrc.phy.frames import Frame
from twrc.theory.request import Design


class PerfectCsi:
    def __init__(self, block: Any, frame: Frame) -> None:
        self._active: Settings | None = None
        self._channels, self._designs = tags.Follower(link_tags.CHANNEL), tags.Follower(tags.DESIGN)
        self._watch, self._frame = PowerWatch(block), frame
        self._stages, self._start, self._period = [np.empty(0)], 0, frame.period
        self._knows_channel, self._trackers = False, (PowerTracker(), PowerTracker())
        self._end: int | None = None  # of the frames designed, where their tag has more
        self._completed: tuple[Any, Any] = None, None  # settings, and the same with powers

    def _redesign(self, block: Any, settings: Settings, span: tags.Span | None, start: int) -> None:
        """New weights for the frames from `start` on, and the tag that tells the receivers."""
        self._active, self._start, policy = settings, start, settings.policy
        actual, design, self._end = settings.channel, None, None
        if span is not None:
            span.require(self._frame)
            if (shape := span.get("topology")) is not None:
                topology = Topology(*map(int, shape))
                policy = dataclasses.replace(policy, topology=topology, power=span.get("power"))
                design = link_tags.design_in(span, policy)
            self._period, actual = (
                span.period,
                link_tags.channel_in(span, policy.antennas, policy.topology.links),
            )
            if first := span.row_at(start):
                actual = actual[first:]
            if design is None and actual.shape[0] > (most := policy.most_frames * span.subcarriers):
                actual, self._end = actual[:most], start + policy.most_frames * span.period
        if settings.awaits_design and design is None:
            raise InputError("this block got no tags from a MIMO Precoder: connect one")
        self._knows_channel = actual is not None
        if actual is None:
            if policy.matrix is None:
                raise InputError(
                    "the relay knows no channel: connect an Uplink, or give it a channel, "
                    "a matrix, or a frame with pilots"
                )
            matrices = np.array([policy.matrix] * policy.subcarriers)
            self._stages = as_stages(matrices, policy.has_rank_two)
            return
        powers = settings.of_payloads(settings._replace(policy=policy).source_powers(span))
        if design is None and settings.channel is None:
            task, design = design_from_csi(policy, actual, powers, bool(span and span.get("stale")))
        else:
            task = policy.task(actual, powers)
        if design is None:  # for a channel of its own
            own = policy.matrices(settings.channel or actual, *powers)
            design = Design(np.resize(own, (len(task.relay), *own.shape[1:])))
        view, _, spent = task.outcome(design)
        self._stages = as_stages(design.matrices, policy.has_rank_two)
        values = link_tags.view_values(view)
        if design.precoders is not None:
            values["stream_echo"] = view.echo @ task.precoders(design)
        tags.write(
            block,
            link_tags.RELAY,
            start,
            self._period,
            len(spent),
            matrix=design.matrices,
            **values,
        )
        block.publish(
            self._watch.designed(Report(start, policy, task, design), self._period, spent)
        )

    def _with_fitted_powers(self, settings: Settings, inputs: Streams) -> Settings:
        """Without an uplink to measure them, powers that were not declared are fitted here."""
        if settings.channel is None or None not in (settings.p1, settings.p2):
            return settings
        evidence = source_evidence(np.array(inputs), Links.of(settings.channel, Topology()).up[:1])
        if (fitted := fitted_source_powers(evidence)) is None:
            return settings
        changed = [
            each.add(p, len(inputs[0])) for each, p in zip(self._trackers, fitted, strict=True)
        ]
        if any(changed) or self._completed[0] is not settings:
            declared = zip((settings.p1, settings.p2), self._trackers, strict=True)
            p1, p2 = (each.power if power is None else power for power, each in declared)
            self._completed = settings, settings._replace(p1=p1, p2=p2)
        return self._completed[1]  # type: ignore[no-any-return]

    def relay(self, block: Any, settings: Settings, inputs: Streams, outputs: Streams) -> int:
        """How many samples it carried. New settings wait for the next frame."""
        position, count = block.position, len(outputs[0])
        follower = self._designs if self._designs.collect(block, count) else self._channels
        if not follower.collect(block, count):
            settings = self._with_fitted_powers(settings, inputs)
        if self._active is not None and settings is not self._active and position:
            rest = to_frame_start(position - self._start, self._period, count)
            if rest:
                count, settings = rest, self._active
        for piece, span, new in follower.pieces(block, count):
            if new and piece.start:  # a design may be slow, so what is ready goes on its way
                follower.put_back()
                return piece.start
            start = position + piece.start
            if new or settings is not self._active or start in (0, self._end):
                self._redesign(block, settings, span, start)
            part = slice(piece.start, min(piece.stop, (self._end or position + count) - position))
            cut = [stream[part] for stream in inputs], [stream[part] for stream in outputs]
            mix_in_stages(self._stages, *cut, self._period, start - self._start, block.subcarriers)
            if self._knows_channel and self._watch.look(start, *cut):
                block.publish(self._watch.report())
            if part.stop < piece.stop:
                return int(part.stop)
        return count
