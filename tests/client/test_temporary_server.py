"""The server of `Client.local()`, which keeps only its open jobs."""

import os
import signal
import time

import pytest

import optide
from tests.client.functions import BOX, DE, Recorded, same, sphere
from tests.stack import descendants, send_signal


@pytest.fixture
def stacks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "optide" / "stacks"


@pytest.mark.slow
def test_a_killed_one_starts_again_and_others_can_join_it(stacks):
    before = descendants(os.getpid())

    def kill_the_stack(call, _):
        if call == 15:
            for pid, line in descendants(os.getpid()).items():
                if pid not in before and str(stacks) in line:
                    send_signal(pid, signal.SIGKILL)

    with optide.Client.local(queues=["remote"]) as client:
        function = Recorded(before=kill_the_stack)
        result = client.minimize(function, BOX, max_evaluations=30, **DE)
        assert function.started == 30
        with optide.Client.local(job=result.job_id) as guest:
            assert guest.address == client.address
            assert same(guest.job(result.job_id).result(), result)
            with pytest.raises(optide.InvalidSpec, match="no catalogue workers"):
                guest.submit("sphere", dimension=2)
        assert same(client.minimize(sphere, BOX, max_evaluations=30, **DE), result)
    assert not list(stacks.iterdir())
    with pytest.raises(optide.NotFound, match="no local server"):
        optide.Client.local(job=result.job_id)


def test_one_that_cannot_start_says_why(stacks):
    with pytest.raises(optide.OptideError, match=r"did not start.*nowhere"):
        optide.Client.local(http="nowhere")
    assert not list(stacks.iterdir())


@pytest.mark.slow
def test_an_open_job_stays_in_its_folder_and_its_time_stands_still(stacks):
    with optide.Client.local(queues=["remote"]) as client:
        job = client.submit(bounds=BOX, max_duration=4, max_evaluations=15, **DE)
        job.tell(job.ask(), [1.0])
    time.sleep(4)  # The time that must not count.
    with optide.Client.local(keep=True) as local:
        assert not list(local.jobs())
    with optide.Client.local(job=job.id, queues=["remote"]) as client:
        assert client.job(job.id).evaluate(sphere).nfev == 15
