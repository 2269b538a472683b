"""How a system's channels change from frame to frame."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from twrc.system.channels import ChannelModel
from twrc.system.routes import Routes


class Variation(NamedTuple):
    """The channels repeat after a `period` of frames, or never if that is 0. They stay alike for
    `coherence_frames`, which is 0 if they never change."""

    period: int
    coherence_frames: int


def links_in_use(routes: Routes) -> Iterator[tuple[int, str, str]]:
    """(slot, sender, receiver), wherever a reception is used."""
    for slot, receivers in enumerate(routes.receivers):
        for receiver in receivers:
            for sender in routes.senders_to(slot, receiver):
                yield slot, sender, receiver


def model_of(routes: Routes, sender: str, receiver: str) -> ChannelModel:
    model = routes.system.links[sender, receiver].model
    assert model is not None, "a run gives every link one"
    return model


def variation_of(routes: Routes) -> Variation:
    periods, coherence = [1], 0
    for slot, sender, receiver in links_in_use(routes):
        model = model_of(routes, sender, receiver)
        periods.append(model.period)
        coherence = max(coherence, model.coherence_frames(routes.slots[slot].delay))
    return Variation(math.lcm(*set(periods)), coherence)
