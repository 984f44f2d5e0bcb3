"""Warm starts from jobs and files together, and chains of them."""

import csv
import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

import optide
from optide import Answer, Choice, Integer
from optide.problem.options import warm_start_jobs
from optide.problem.space import Space
from optide.problem.spec import build_spec
from optide.v1.spec_pb2 import InitialPoint, JobSpec
from optide.warm_start.merging import add_source
from tests.client.functions import Recorded

DE = {"algorithm": "de", "seed": 1}
LINE = {"n": Integer(1, 12)}


def height(point):
    return point["n"]


def test_a_source_is_a_job_unless_it_is_a_file_or_ends_like_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.dat").touch()
    Path("wing").mkdir()
    jobs = ["wing", "wing v1.2", "\u7ffc" * 128]
    assert warm_start_jobs([*jobs, "log.dat", "absent.CSV", Path("absent")]) == jobs
    assert warm_start_jobs("wing") == ["wing"]
    assert warm_start_jobs(None) == warm_start_jobs("") == []


def test_a_problem_files_sources_are_beside_it(tmp_path):
    (tmp_path / "log.dat").touch()
    text = 'warm_start = ["a.csv", "log.dat", "wing 1.2"]\n[variables]\nx = { real = [0, 1] }'
    (tmp_path / "p.toml").write_text(text)
    sources = optide.read_problem(tmp_path / "p.toml")["warm_start"]
    assert sources == [str(tmp_path / "a.csv"), str(tmp_path / "log.dat"), "wing 1.2"]


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_a_chain_forgets_nothing_and_counts_only_its_own(client, tmp_path, ending):
    def costly(point):
        n = point["n"]
        return Answer(None if n == 7 else n, constraints=[3 - n], metrics={"mass": n})

    function, earlier = Recorded(costly), None
    for step in range(3):
        options = {"warm_start": earlier, "constraints": [lambda point: point["n"] - 11]}
        result = client.minimize(function, LINE, max_evaluations=4, **options, **DE)
        job = client.job(result.job_id)
        assert len(list(job.evaluations())) == result.nfev == 4
        earlier = tmp_path / f"{step}.{ending}"
        assert job.export(earlier) == 4 * (step + 1)
    assert sorted(function.points) == [(n,) for n in range(1, 13)]
    assert result.x == {"n": 3}
    with earlier.open() as file:
        rows = list(csv.DictReader(file) if ending == "csv" else map(json.loads, file))
    assert [int(row["number"]) for row in rows] == [0] * 8 + [1, 2, 3, 4]
    feasible = {int(row["n"]) for row in rows if str(row["feasible"]) == "True"}
    assert feasible == {3, 4, 5, 6, 8, 9, 10, 11}


def test_a_point_that_lacks_its_constraints_is_not_exported_as_feasible(client, tmp_path):
    (tmp_path / "lab.csv").write_text("n,value\n1,1\n2,2\n")

    def costly(point):
        return Answer(point["n"], constraints=[5 - point["n"]])

    first = client.minimize(costly, LINE, warm_start=tmp_path / "lab.csv", max_evaluations=1, **DE)
    client.job(first.job_id).export(path := tmp_path / "all.jsonl")
    assert [json.loads(line)["feasible"] for line in path.read_text().splitlines()[:2]] == [
        None
    ] * 2
    assert optide.minimize(costly, LINE, warm_start=path, in_process=True, **DE).x == {"n": 5}


@pytest.mark.parametrize("constraints", [None, [lambda point: 2 - point["n"]]])
def test_jobs_and_files_all_count_and_each_point_once(client, tmp_path, constraints):
    function = Recorded(height)
    low = client.minimize(function, {"n": Integer(1, 4)}, **DE).job_id
    high = client.minimize(function, {"n": Integer(9, 12)}, **DE).job_id
    (path := tmp_path / "lab.csv").write_text("n,value\n4,4\n5,5\n")
    sources = iter([low, path, high])
    result = client.minimize(function, LINE, warm_start=sources, constraints=constraints, **DE)
    assert sorted(function.points[8:]) == [(6,), (7,), (8,)]
    assert result.fun == (2 if constraints else 1)
    assert result.notice == (
        f"Started from 2 of the points of lab.csv. Started from 3 of the points of job {low}; "
        f"left out 1 repeat of a point. Started from 4 of the points of job {high}."
    )


def test_repeats_count_only_in_a_noisy_job(tmp_path):
    for name, rows in {"a": "1,5\n2,failed", "b": "1,6\n2,3"}.items():
        (tmp_path / f"{name}.csv").write_text(f"n,value\n{rows}\n")

    def spec(**options):
        sources = sorted(tmp_path.iterdir())
        return build_spec(None, Space.from_bounds(LINE), {"warm_start": sources, **options})

    assert [each.value for each in spec().initial_points] == [5, 3]
    assert [each.value for each in spec(maximize=True).initial_points] == [6, 3]
    assert "differing values at 1 point" in spec().started_from[1].remarks[1]
    assert len(spec(noisy=True).initial_points) == 4


def test_a_job_is_matched_by_names_and_options(client, caplog):
    def cost(point):
        return point["n"] + {"a": 0, "b": 10, True: 20, 1.5: 30, "new": 40}[point["k"]]

    old = {"k": Choice(["a", "b", True, 1.5]), "n": Integer(1, 3)}
    first = client.maximize(cost, old, **DE)
    function, new = Recorded(cost), {"n": Integer(2, 3), "k": Choice(["new", 1.5, "b"])}
    result = client.minimize(function, new, warm_start=first.job_id, **DE)
    assert (result.x, result.fun) == ({"n": 2, "k": "b"}, 12)
    assert sorted(function.points) == [(2, "new"), (3, "new")]
    for words in ("4 of the points", "left out 8 points outside", "the other goal"):
        assert words in result.notice and words in caplog.text
    with pytest.raises(optide.InvalidSpec, match="has no 'm', but 'k', 'n'"):
        client.minimize(cost, {"m": (0, 1), "k": Choice(["a"])}, warm_start=first.job_id)


@pytest.mark.parametrize("bounds", [[Integer(1, 3), Choice(["a", "b"])], {"value": Integer(1, 6)}])
def test_the_apis_evaluations_are_a_warm_start_as_the_dashboard_saves_them(
    client, api, tmp_path, bounds
):
    first = client.minimize(lambda point: float(str(point).count("3")), bounds, **DE)
    page = api.ListEvaluations(id=first.job_id)
    rows = [
        MessageToDict(each, always_print_fields_with_no_presence=True) for each in page.evaluations
    ]
    (path := tmp_path / "rows.jsonl").write_text("\n".join(map(json.dumps, rows)))
    again = optide.maximize(lambda _: 1 / 0, bounds, warm_start=path, in_process=True)
    assert (again.nfev, again.fun) == (0, 1)


def test_of_too_many_points_the_best_and_the_latest_are_kept():
    spec = JobSpec(remote={})
    points = [InitialPoint(point=[n], value=abs(n - 5), earlier=True) for n in range(30)]
    add_source(spec, "many", points, [], most_points=10)
    assert [each.point[0] for each in spec.initial_points] == [5, *range(21, 30)]
    assert spec.started_from[0].remarks == ["left out 20 older points, as a job holds no more"]
