"""Long work ends early. None of it here would ever end by itself, so no test needs a clock."""

import _thread
import contextlib
import threading

import numpy as np
import pytest

import twrc
from twrc.errors import RunError
from twrc.jit import kernel
from twrc.runtime import interruption


@kernel
def spin(stop, turns):
    while not stop[0]:
        turns[0] += 1


def test_a_time_out_ends_a_kernel():
    ended = threading.Event()

    def work(stop):
        spin(stop, np.zeros(1))
        ended.set()

    with (
        pytest.raises(RunError, match=r"the solve did not end within 0\.5 seconds"),
        interruption.job("the solve", 0.5),
    ):
        interruption.stoppable(work)
    assert ended.wait(100)


def test_an_error_in_one_thread_ends_the_others(monkeypatch):
    monkeypatch.setattr(interruption, "cores", lambda: [0, 1])
    both = threading.Barrier(2, timeout=100)

    def work(item):
        both.wait()
        while item:
            interruption.checkpoint()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        interruption.on_all_cores(work, [0, 1])


def test_ctrl_c_ends_a_loop_in_another_thread():
    ended = threading.Event()

    def work(_):
        _thread.interrupt_main()
        try:
            while True:
                interruption.checkpoint()
        finally:
            ended.set()

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets Ctrl-C")
    with pytest.raises(KeyboardInterrupt):
        interruption.stoppable(work)
    assert ended.wait(100)


@pytest.mark.parametrize("settings", [{}, {"relay_gain": "fixed"}], ids=["a run", "a plan"])
def test_a_time_out_does_not_wait_for_a_users_function(settings):
    release, returned = threading.Event(), threading.Event()

    def stuck(channel, powers):
        release.wait(200)
        returned.set()
        return np.ones((len(channel.h1), 4, 4))

    try:
        with pytest.raises(RunError, match="the run did not end within 1 seconds"):
            twrc.simulate(scheme=stuck, fading="iid", timeout=1, **settings)
        assert not returned.is_set()
    finally:
        release.set()


def test_planning_shows_its_progress(monkeypatch):
    shown = {}

    @contextlib.contextmanager
    def bar(label, own):
        yield lambda done, due: shown.setdefault(label, []).append(done / due)

    monkeypatch.setattr("twrc.scenario.setups.progress_bar", bar)
    link = {"fading": "iid", "objective": "mean", "scheme": "mr", "p1_db": 13, "symbols": 2048}
    twrc.simulate(timeout=100, **link)
    assert shown["planning"] == sorted(shown["planning"]) and 0 < shown["planning"][-1] < 1


def test_a_size_past_its_limit_is_refused_before_anything_is_drawn():
    with pytest.raises(twrc.InputError, match="subcarriers times the square"):
        twrc.Scenario(pairs=8, terminal_antennas=8, antennas=256, fading="tdl-c", subcarriers=4096)
