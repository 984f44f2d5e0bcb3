"""The notice that names `in_process`."""

import threading

import pytest

from optide.evaluation import round_trips
from tests.client.functions import BOX, DE, sphere


@pytest.fixture(autouse=True)
def unsaid(monkeypatch):
    monkeypatch.setattr(round_trips, "_first_notice", threading.Lock())


def test_a_long_run_of_a_quick_function_is_told_once(client, caplog, monkeypatch):
    monkeypatch.setattr(round_trips, "_LONG_WAIT", 0.01)
    for _ in range(2):
        client.minimize(sphere, BOX, max_evaluations=1000, **DE)
    assert caplog.text.count("in_process=True") == 1


@pytest.mark.parametrize(
    ("wait", "call", "count", "is_told"),
    [
        (0.004, 0.001, 2000, True),
        (0.004, 0.001, 100, False),
        (0.004, 1, 2000, False),
        (9, 0, 5, False),
    ],
)
def test_only_many_short_waits_count(caplog, monkeypatch, wait, call, count, is_told):
    trips, now = round_trips.RoundTrips(), 0.0
    with monkeypatch.context() as patch:
        patch.setattr(round_trips.time, "monotonic", lambda: now)
        for _ in range(count):
            now += call + wait
            trips.waited(since=now - wait)
    assert ("in_process=True" in caplog.text) == is_told
