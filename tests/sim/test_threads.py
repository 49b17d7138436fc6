"""The threads beside a command: its heartbeat, and the stages of a pipeline."""

import threading

import pytest

from sim.common.ahead import Worker
from sim.common.heartbeat import ACTIVITY, heartbeat
from support import wait_for


def test_a_silent_command_says_what_it_is_doing_on_standard_error_alone(capsys, monkeypatch):
    monkeypatch.setattr("sim.common.heartbeat._QUIET_IN_A_LOG", 0.05)
    monkeypatch.setattr(ACTIVITY, "step", "tracking")
    monkeypatch.setattr(ACTIVITY, "compiling", 1)
    captured = []
    with heartbeat():
        print("{}")
        wait_for(lambda: captured.append(capsys.readouterr()) or captured[-1].err)
    assert "".join(one.out for one in captured) == "{}\n"
    assert captured[-1].err.startswith("Tracking, compiling ... ")


def test_a_worker_keeps_the_order_and_bounds_its_backlog():
    done, threads = [], set()
    with Worker(2) as worker:
        for number in range(50):
            worker.submit(lambda number=number: (threads.add(threading.get_ident()), done.append(number)))
            assert len(done) >= number - 1
        worker.finish()
    assert done == list(range(50))
    assert threading.get_ident() not in threads


def test_the_error_of_a_workers_job_reaches_the_caller():
    with Worker(2) as worker:
        worker.submit(lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            worker.finish()
