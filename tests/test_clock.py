import math
import subprocess
import sys
import threading
import time

import pytest

from malha_core.clock import Clock, run_side_by_side


def test_time_counts_from_the_given_start():
    clock = Clock(60, started=time.monotonic() - 100)
    assert clock.elapsed >= 100
    assert clock.remaining == 0
    assert clock.over()
    assert not clock.stopped


def test_a_request_to_stop_is_remembered():
    answers = [False, True]
    clock = Clock(should_stop=lambda: answers.pop(0))
    assert [clock.stop_requested() for _ in range(3)] == [False, True, True]
    assert clock.over()


def test_the_limit_caps_an_estimate_unless_the_work_may_overrun():
    reports = []
    clock = Clock(0, progress=reports.append)
    clock.report("a", 50)
    clock.report(remaining=50, cost=7, bound=5, may_overrun=True)
    assert [(r.message, r.remaining, r.cost, r.bound) for r in reports] == [("a", 0, None, None), (None, 50, 7, 5)]
    assert Clock().remaining == math.inf


def until_stopped(should_stop):
    while not should_stop():
        time.sleep(0.01)
    return "stopped"


def test_jobs_are_halted_from_the_calling_thread_and_keep_their_order():
    reporters = []
    clock = Clock(progress=lambda _: reporters.append(threading.current_thread()))
    results = run_side_by_side([until_stopped, lambda _: "done"], 2, clock, halt_when=lambda: bool(reporters))
    assert results == ["stopped", "done"]
    assert set(reporters) == {threading.current_thread()}


def test_an_interruption_halts_the_jobs():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_side_by_side([until_stopped], 1, Clock(progress=interrupt), halt_when=lambda: False)


def test_the_clock_imports_no_numpy():
    code = "import sys, malha_core.clock; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
