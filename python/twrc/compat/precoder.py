"""The terminals' side of a design that they share with the relay."""

from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import Streams, to_frame_start
from twrc.compat import link_tags
from twrc.compat.relays.design import design_from_csi
from twrc.compat.relays.settings import Settings
from twrc.compat.stepping import Stepping
from twrc.model.channel import Channel
from twrc.model.network import by_port
from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.channels.matrix_streams import mix_in_stages
from twrc.phy.channels.taps import over_the_band
from twrc.phy.frames import Frame


def _port_weights(precoders: np.ndarray) -> np.ndarray:
    """(F, U N, U S), with a block on the diagonal for each of (F, U, N, S) precoders."""
    count, terminals, own, streams = precoders.shape
    weights = np.zeros((count, terminals, own, terminals, streams), complex)
    for place, u in enumerate(by_port([[u] for u in range(terminals)])):
        weights[:, place, :, place] = precoders[:, u]
    return weights.reshape(count, terminals * own, -1)


class Precoder(Stepping):
    """Every terminal's streams in, and what its antennas send out. The design goes on in tags.

    It is for the channel in `series`.
    """

    def __init__(self, settings: Settings, frame: Frame, series: ChannelSeries) -> None:
        self._settings, self._tag_values = settings, dict[str, Any]()
        topology, antennas = settings.policy.topology, settings.policy.antennas
        self._gains = np.ones(1)
        ports = topology.terminals * topology.streams, 2 * topology.links
        super().__init__(antennas, topology.links, ports, frame, frame.period)
        self._wanted, self._most_frames = series, settings.policy.most_frames

    def _matrices(self, channel: Channel) -> np.ndarray:
        policy, powers = self._settings.policy, self._settings.source_powers()
        stale = self._wanted is not None and self._wanted.stale
        task, design = design_from_csi(policy, channel, self._settings.of_payloads(powers), stale)
        precoders = task._replace(sources=np.sign(task.sources)).precoders(design)
        self._tag_values = link_tags.channel_values(channel) | link_tags.power_values(powers)
        self._tag_values |= {
            "matrix": design.matrices,
            "precoders": precoders,
            "power": policy.power,
        }
        self._tag_values["topology"] = policy.topology
        return _port_weights(self._gains[:, None, None] * precoders)

    def _weights_of(self, paths: Channel, series: ChannelSeries) -> np.ndarray:
        weights = self._matrices(over_the_band(paths, series, self._frame))
        return weights.reshape(-1, self.subcarriers, *weights.shape[1:])

    def _apply(self, weights: np.ndarray, inputs: Streams, outputs: Streams) -> None:
        rows, phase = weights.reshape(-1, *weights.shape[-2:]), self.position % self._period
        mix_in_stages([rows], inputs, outputs, self._period, phase, self.subcarriers)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        count, begun = self._carry(inputs, outputs, len(outputs[0]), self.position == 0)
        if begun is not None:
            start = self.position + to_frame_start(self.position, self._period, count)
            tags.write(
                self,
                tags.DESIGN,
                start,
                self._period,
                len(self._tag_values["matrix"]),
                **self._tag_values,
            )
        return count
