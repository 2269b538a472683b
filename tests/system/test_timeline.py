"""Subscribers share each batch of frames, whichever way they cut the run."""

import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import twrc
from twrc.scenario.setups import setups_of
from twrc.system.timeline import Batches, Run, Timeline

FRAMES = range(100, 200)


class Counted:
    """A timeline whose value in each frame is the frame's number."""

    def __init__(self, period=0, most_ahead=100):
        self.batches, self.made, self._made = Batches(FRAMES, 8, period, most_ahead), [], []
        self._timeline = Timeline(self.batches, self._make)

    def _make(self, number):
        batch = np.array(self.batches.frames_of(number))
        self.made.append(number)
        self._made.append((number, weakref.ref(batch)))
        return batch

    def subscribe(self):
        return self._timeline.subscribe(lambda batch: [batch])

    def in_memory(self):
        return [number for number, batch in self._made if batch() is not None]


def read(subscription, cut, count=100):
    values = np.full(count, np.nan)
    for first in range(0, count, cut):
        for places, (piece,) in subscription.pieces(first, min(cut, count - first)):
            values[first:][places] = piece
    return values


@pytest.mark.parametrize("period", [0, 1, 3, 8])
@pytest.mark.parametrize("cut", [1, 7, 8, 33, 100])
def test_any_cut_of_the_frames_gets_the_same_values(cut, period):
    timeline = Counted(period)
    expected = FRAMES.start + np.arange(100) % (period or 100)
    assert np.array_equal(read(timeline.subscribe(), cut), expected)
    assert len(timeline.made) == (1 if period else 13)


def test_threads_compute_each_batch_once():
    timeline = Counted()
    subscriptions = [timeline.subscribe() for _ in range(4)]
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(read, subscriptions, [1, 7, 20, 100], timeout=60))
    assert all(np.array_equal(values, FRAMES) for values in results)
    assert timeline.made == list(range(13))


def test_batches_are_dropped_behind_the_slowest_subscriber():
    timeline = Counted()
    fast, slow = timeline.subscribe(), timeline.subscribe()
    read(fast, 8, count=48)
    assert timeline.in_memory() == [0, 1, 2, 3, 4, 5]
    read(slow, 8, count=32)
    assert timeline.in_memory() == [3, 4, 5]
    slow.close()
    fast.batch(6)
    assert timeline.in_memory() == [6]


def test_a_subscriber_that_stalls_holds_little_and_loses_nothing():
    timeline = Counted(most_ahead=2)
    fast, stalled = timeline.subscribe(), timeline.subscribe()
    read(fast, 8)
    assert timeline.in_memory() == [0, 1, 2, 12]
    assert np.array_equal(read(stalled, 5), FRAMES)


@pytest.mark.parametrize("doppler", [None, 0.02])
def test_a_runs_rates_do_not_depend_on_the_size_of_its_batches(doppler):
    def with_a_direct_link(system):
        system.add_link("S1", "S2")
        system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}, {"R": twrc.Amplify(0, 1)}]

    scenario = twrc.Scenario(system=with_a_direct_link, fading="iid", doppler=doppler, scheme="mr")
    setup = setups_of(scenario)[0]
    whole = setup.evaluate(setup.channels(FRAMES)).rates["S1"]
    for size in (7, 64):
        rates = Run(setup, FRAMES, size).evaluations.subscribe(lambda x: [x.rates["S1"]])
        assert read(rates, 10) == pytest.approx(whole, abs=1e-9)
