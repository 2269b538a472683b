"""Terminals that keep to a few fixed beams, which then stand for their antennas."""

from collections.abc import Callable

import numpy as np

from twrc.model.network import Links
from twrc.theory.request import Design
from twrc.theory.task import Task


def eigen_beams(channels: np.ndarray, count: int) -> np.ndarray:
    """The (F, U, N, count) strongest, of (F, U, N, M) channels."""
    if channels.shape[2] == 1:
        return np.ones((*channels.shape[:2], 1, 1), complex)
    return np.asarray(np.linalg.svd(channels.swapaxes(2, 3))[2][:, :, :count].conj().swapaxes(2, 3))


def plain_beams(channels: np.ndarray, count: int) -> np.ndarray:
    """An antenna for each stream, where there are as many, and otherwise the eigen-beams."""
    if count < channels.shape[2]:
        return eigen_beams(channels, count)
    return np.tile(np.eye(count, dtype=complex), (*channels.shape[:2], 1, 1))


def even_precoders(task: Task) -> np.ndarray:
    """(F, U, N, S), with equal power on the plain beams."""
    return np.asarray(plain_beams(task.links.up, task.streams) / task.streams**0.5)


def on_beams(
    task: Task,
    count: int,
    serve: Callable[[Task], Design],
    beams_of: Callable[[np.ndarray, int], np.ndarray] = eigen_beams,
) -> Design:
    """What `serve` designs for terminals that transmit and receive on so many beams."""
    transmit_beams = beams_of(task.links.up, count)
    receive_beams = (
        transmit_beams if task.links.down is task.links.up else beams_of(task.links.down, count)
    )
    links = Links(
        transmit_beams.swapaxes(2, 3) @ task.links.up,
        receive_beams.swapaxes(2, 3) @ task.links.down,
    )
    matrices, _, inner, relay = serve(task._replace(links=links, streams=count))
    precoders = (transmit_beams if inner is None else transmit_beams @ inner) @ np.eye(
        count, task.streams
    )
    design = Design(
        matrices, None, precoders if task.precoded or task.splits_budget else None, relay
    )
    # A beam's distortion is not quite that of its antennas.
    return task.at_full_power(design) if task.hardware.terminal_evm else design
