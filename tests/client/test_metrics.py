"""An answer's metrics and an evaluation's times, from the function to the rows and the result."""

import asyncio
import csv
import datetime
import json
import math
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optide
from optide.problem import metrics as conversion
from optide.problem.answers import in_points_order, to_outcomes
from optide.problem.space import Space
from optide.rows import Rows
from optide.v1.job_pb2 import Job
from optide.v1.service_pb2 import ListEvaluationsResponse

BOX = [(-5, 5)] * 2
DE = {"algorithm": "de", "parameters": {"population_size": 6}, "seed": 1}


@pytest.fixture(autouse=True)
def _no_notice_given_yet(monkeypatch):
    monkeypatch.setattr(conversion, "_noticed", set())


def weighed(x):
    return optide.Answer(float(x @ x), metrics={"mass": 2 * x[0], "side": "lr"[int(x[1] > 0)]})


def weighed_at_once(points):
    metrics = {"mass": 2 * points[:, 0], "side": np.where(points[:, 1] > 0, "r", "l")}
    return optide.Answer((points**2).sum(axis=1), metrics=metrics)


def expected(x0, x1):
    return {"mass": 2 * x0, "side": "lr"[int(x1 > 0)]}


def rows_of(client, result):
    return list(client.job(result.job_id).evaluations())


def told(client, answers, bounds=BOX):
    job = client.submit(bounds=bounds, max_evaluations=len(answers), **DE)
    job.tell(job.ask(len(answers)), answers)
    job.result()
    return job


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (weighed, {}),
        (weighed, {"constraints": [lambda x: x[0] - 1], "on_error": "skip"}),
        (weighed, {"noisy": True}),
        (weighed_at_once, {"vectorized": True}),
    ],
)
def test_metrics_reach_the_rows_and_the_result(client, function, options):
    options = {**options, **DE, "max_evaluations": 60}
    result = client.minimize(function, BOX, **options)
    rows = rows_of(client, result)
    assert len(rows) == 60 and list(rows[0])[-4:] == ["start_time", "duration", "mass", "side"]
    for row in rows:
        assert row.items() >= expected(row["x0"], row["x1"]).items()
    assert pickle.loads(pickle.dumps(result)).metrics == expected(*result.x)
    assert optide.minimize(function, BOX, in_process=True, **options).metrics == result.metrics


def test_metrics_never_change_the_search(client):
    plain = client.minimize(lambda x: float(x @ x), BOX, max_evaluations=30, **DE)
    assert client.minimize(weighed, BOX, max_evaluations=30, **DE).x.tolist() == plain.x.tolist()
    assert plain.metrics == {}


def test_a_best_without_metrics_has_none_of_an_earlier_best(client):
    job = told(client, [optide.Answer(2, metrics={"mass": 1}), 1])
    assert job.result().metrics == {}


def test_an_async_function(client):
    async def slow(x):
        await asyncio.sleep(0.02)
        return weighed(x)

    async def solve():
        async with optide.AsyncClient(client.address) as other:
            return await other.minimize(slow, BOX, max_evaluations=6, workers=3, **DE)

    result = asyncio.run(solve())
    assert result.metrics == expected(*result.x)
    assert all(row["duration"] >= 0.019 for row in rows_of(client, result))


def test_a_duration_is_the_calls_own_and_not_its_wait_in_a_pool(client):
    def clocked(x):
        began = time.time()
        time.sleep(0.03)
        return optide.Answer(x[0], metrics={"began": began, "ended": time.time()})

    with ThreadPoolExecutor(1) as pool:
        result = client.minimize(clocked, BOX, max_evaluations=6, executor=pool, workers=6, **DE)
    rows = sorted(rows_of(client, result), key=lambda row: row["began"])
    assert all(row["duration"] >= row["ended"] - row["began"] for row in rows)
    # With their waits, the six would add up to 3.5 times as much.
    assert sum(row["duration"] for row in rows) < 2 * (rows[-1]["ended"] - rows[0]["began"])
    first, last = (datetime.datetime.fromisoformat(rows[at]["start_time"]) for at in (0, -1))
    assert first.timestamp() == pytest.approx(rows[0]["began"], abs=5) and first < last


def test_late_and_failed_metrics_share_one_header(client, tmp_path):
    failed = optide.Answer(None, error="diverged", metrics={"steps": 12})
    job = told(client, [1, failed, optide.Answer(2, metrics={"=größe": "=1+1", "ok": True})])
    job.export(tmp_path / "rows.csv")
    text = (tmp_path / "rows.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeffnumber,")
    assert [line[8:] for line in csv.reader(text.splitlines())] == [
        ["'=größe", "ok", "steps"],
        ["", "", ""],
        ["", "", "12"],
        ["'=1+1", "True", ""],
    ]


def test_new_columns_give_way_to_the_others(client, tmp_path):
    space = dict.fromkeys(("duration", "mass", "metrics.mass"), (0, 1))
    names = ["Value", "constraint0", "duration", "mass", "start_time"]
    job = told(client, [optide.Answer(1, metrics=dict.fromkeys(names, 7))], space)
    (row,) = job.evaluations()
    assert list(row) == [
        *("number", *space, "value", "feasible", "error", "start_time", "evaluation.duration"),
        *("metrics.Value", "metrics.constraint0", "metrics.duration", "metrics.metrics.mass"),
        "metrics.start_time",
    ]
    job.export(tmp_path / "rows.jsonl")
    again = optide.minimize(
        lambda _: 2.0, space, warm_start=tmp_path / "rows.jsonl", max_evaluations=1, in_process=True
    )
    assert (again.x, again.fun, again.constraints) == (job.result().x, 1, ())


def test_any_scalar_comes_back(client, tmp_path):
    pairs = {
        "a": (np.float32(0.5), 0.5),
        "b": (np.int64(3), 3),
        "c": (np.bool_(True), True),
        "d": (np.array([[1.5]]), 1.5),
        "e": (Decimal("2.5"), 2.5),
        "f": (-math.inf, -math.inf),
        "g": (None, None),
        "h": (Path("runs"), "runs"),
        "i": (2**64 - 1, str(2**64 - 1)),
        "j": ("\udcff" + "x" * 2000, "?" + "x" * 999),
        "k": (np.str_("text"), "text"),
    }
    given = {name: pair[0] for name, pair in pairs.items()}
    job = told(client, [optide.Answer(1, metrics=given | {"z": math.nan})])
    *kept, not_a_number = job.result().metrics.values()
    assert list(map(repr, kept)) == [repr(pair[1]) for pair in pairs.values()]
    assert math.isnan(not_a_number)
    job.export(tmp_path / "rows.jsonl")
    assert json.loads((tmp_path / "rows.jsonl").read_text())["z"] is None


class Broken:
    def __float__(self):
        raise ZeroDivisionError("no number")


@pytest.mark.parametrize(
    ("metrics", "kept", "notice"),
    [
        ({"a": 1, "b": [1, 2]}, 1, "'b' is left out: give one number"),
        ({"a": 1, "b": {"c": 1}, "d": 1j, "e": Broken(), "f": 10**400}, 1, "'e' is left out"),
        ({"a": 1, 2: 1, "": 1, "b\n": 1, "c" * 101: 1}, 1, "2 is left out: a name is text"),
        (3.2, 0, 'give them as {"mass": 3.2}'),
        ({f"m{index}": 1 for index in range(100_000)}, 200, "only the first 200"),
        ({f"m{index}": "x" * 1000 for index in range(20)}, 16, "'m16' is left out: an answer's"),
    ],
)
def test_a_bad_metric_costs_only_itself(client, caplog, metrics, kept, notice):
    result = told(client, [optide.Answer(4, metrics=metrics)] * 2).result()
    assert (result.fun, len(result.metrics)) == (4, kept)
    assert caplog.text.count(notice) == 1


def test_names_past_a_jobs_limit_get_no_column(client, caplog):
    answers = [optide.Answer(1, metrics={f"{c}{n}": n for n in range(150)}) for c in "ab"]
    first, second = told(client, answers).evaluations()
    assert list(first) == list(second) and len(first) == 8 + 200
    assert "first 200 metrics have columns" in caplog.text


def test_a_name_that_comes_during_a_listing_waits_for_the_next(client, monkeypatch):
    monkeypatch.setattr("optide.async_job._ROWS_PER_PAGE", 1)
    job = client.submit(bounds=BOX, max_evaluations=6, **DE)
    task = job.ask(6)
    job.tell(task, {0: 1, 5: 1})
    listing = iter(job.evaluations())
    first = next(listing)
    job.tell(task, {4: optide.Answer(1, metrics={"late": 1})})
    assert [list(row) for row in listing] == [list(first)]
    assert [row["late"] for row in job.evaluations()] == [None, 1, None]
    job.cancel()


@pytest.mark.parametrize(
    "metrics",
    [
        {"a": [1, 2], "b": "same"},
        {"a": np.array([[1], [2]]), "b": np.array("same"), "short": [1, 2, 3]},
        [{"a": 1, "b": "same"}, {"a": 2, "b": "same"}],
        pd.DataFrame({"a": [2, 1], "b": "same"}, index=[1, 0]),
        {"a": pd.Series([2, 1], index=[1, 0]), "b": "same"},
    ],
)
def test_a_vectorized_function_gives_a_row_per_point(metrics):
    answer = in_points_order(optide.Answer([5, math.nan], metrics=metrics), 2, list)
    rows = [each.metrics for each in to_outcomes(answer, 2, "f")]
    assert rows == [{"a": 1, "b": "same"}, {"a": 2, "b": "same"}]


def test_an_evaluation_of_format_1_has_empty_times():
    job = Job(spec={"remote": {}})
    page = ListEvaluationsResponse(evaluations=[{"number": 1, "point": [0, 0], "value": 1}])
    (row,) = Rows(job, Space.from_bounds(BOX)).of(page)
    assert list(row.items())[-2:] == [("start_time", None), ("duration", None)]


def test_a_catalogue_job_has_no_times(client):
    result = client.minimize("sphere", dimension=2, max_evaluations=6, **DE)
    assert list(rows_of(client, result)[0])[-1] == "error"
