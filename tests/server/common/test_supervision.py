import types

import pytest

from hertzfall.server.common import supervision
from hertzfall.server.common.supervision import Faults, Supervisor


@pytest.fixture
def clock(monkeypatch):
    """The module's own sense of time, which a test sets."""
    fake = types.SimpleNamespace(now=0.0, monotonic=lambda: fake.now)
    monkeypatch.setattr(supervision, "time", fake)
    return fake


def broken():
    raise KeyError("a secret")


def test_pauses_double_up_to_a_minute_and_start_again_after_a_good_run(clock):
    supervisor, pauses = Supervisor(Faults("It"), "the part"), []
    for _ in range(9):
        pauses.append(supervisor.failed(KeyError()))
        clock.now += pauses[-1]
    clock.now += 61
    assert [*pauses, supervisor.failed(KeyError())] == [0.5, 1, 2, 4, 8, 16, 32, 60, 60, 0.5]


def test_a_fault_is_logged_once_and_shown_until_the_part_has_run_well(clock, caplog):
    faults, steps = Faults("It"), []
    supervisor = Supervisor(faults, "the part")
    assert not supervisor.attempt(broken)
    assert not supervisor.attempt(steps.append, "while paused")
    clock.now = 0.6
    assert not supervisor.attempt(broken)
    clock.now = 1.7
    assert supervisor.attempt(steps.append, "after")
    assert (steps, faults.current(), len(caplog.records)) == (["after"], ["the part broke (KeyError)"], 1)
    clock.now = 6.7
    assert faults.current() == []


async def test_a_job_is_run_again_until_it_returns(monkeypatch):
    monkeypatch.setattr(supervision, "FIRST_PAUSE_S", 0.001)
    runs = []

    async def job():
        runs.append(None)
        if len(runs) < 3:
            broken()

    await Supervisor(Faults("It"), "the job").keep_running(job)
    assert len(runs) == 3
