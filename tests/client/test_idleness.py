"""The notice that names `asynchronous`."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from optide.evaluation import idleness
from optide.evaluation.capacity import Capacity
from tests.client.functions import BOX, DE, sphere

NOTICE = "asynchronous=True"


class Uneven:
    """One call of each ten takes all the time."""

    def __init__(self):
        self._calls = itertools.count()

    def __call__(self, x):
        time.sleep(0.2 if next(self._calls) % 10 == 0 else 0)
        return sphere(x)


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(idleness, "_LEAST_SECONDS", 0)


def test_uneven_calls_are_mentioned_once(minimize, hasty, caplog):
    with ThreadPoolExecutor(4) as pool:
        minimize(Uneven(), BOX, executor=pool, max_evaluations=50, **DE)
    assert caplog.text.count(NOTICE) == 1 and "the slowest call" in caplog.text


def test_narrow_batches_are_named_as_the_cause(minimize, hasty, caplog):
    def even(x):
        time.sleep(0.05)
        return sphere(x)

    options = DE | {"parameters": {"population_size": 4}, "max_evaluations": 40}
    with ThreadPoolExecutor(16) as pool:
        minimize(even, BOX, executor=pool, **options)
    assert "of 16 had a point at once" in caplog.text


@pytest.mark.parametrize(
    "options", [{"algorithm": "hdemr"}, {"asynchronous": True}, {"workers": 1}]
)
def test_they_are_not_where_the_option_would_not_help(minimize, hasty, caplog, options):
    with ThreadPoolExecutor(4) as pool:
        minimize(Uneven(), BOX, executor=pool, max_evaluations=40, **DE | options)
    assert NOTICE not in caplog.text


@pytest.mark.parametrize("workers", [1, 4])
def test_the_servers_advice_is_passed_on_and_not_doubled(
    client, store, hasty, caplog, capsys, workers
):
    job = client.submit(bounds=BOX, max_evaluations=40, **DE)
    store.hset(f"optide:job:{job.id}", mapping={"idle": 10**8, "busy": 10**7})
    with ThreadPoolExecutor(workers) as pool:
        job.evaluate(Uneven(), executor=pool, progress=True)
    assert caplog.text.count(NOTICE) == 1 and NOTICE not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("calls", "wait", "is_due"),
    [
        pytest.param([1, 1, 1, 5], 0.01, True, id="uneven"),
        pytest.param([4, 4, 5, 5], 0.01, False, id="even"),
        pytest.param([0.001, 0.001, 0.001, 0.02], 0.01, False, id="cheap"),
        pytest.param([1, 1, 1, 1], 5, False, id="a slow search"),
        pytest.param([1], 5, False, id="one worker"),
    ],
)
def test_only_waiting_for_other_calls_counts(monkeypatch, calls, wait, is_due):
    watch, now = idleness.Idleness(Capacity(len(calls))), 0.0
    with monkeypatch.context() as patch:
        patch.setattr(idleness.time, "monotonic", lambda: now)
        for _ in range(200):
            start = now = now + wait
            for _ in calls:
                watch.began()
            for seconds in calls:
                now = start + seconds
                watch.ended(seconds)
    assert bool(watch.advice()) == is_due
