"""Long work ends early. None of it here would ever end by itself, so no test needs a clock."""

import _thread
import threading

import numpy as np
import pytest

from twrc import interruption
from twrc.errors import RunError
from twrc.jit import kernel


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
