"""`optide export`."""

import csv
import io
import json

import pytest

import optide

TEXTS = ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "\t=1", 'a,"b"\nc', "größe"]


@pytest.fixture
def job(service):
    def answer(point):
        if point["=name"] == "größe":
            return optide.Answer(None, error="=failed")
        return optide.Answer(-TEXTS.index(point["=name"]) - 0.1, constraints=[-1])

    job = service.submit(bounds={"=name": optide.Choice(TEXTS)}, algorithm="de", seed=1)
    job.evaluate(answer)
    return job


def test_csv_keeps_text_as_text_and_numbers_as_numbers(online, job, tmp_path):
    assert online("export", job.id, "-o", "all.CSV").status == 0
    saved = (tmp_path / "all.CSV").read_bytes().decode()
    assert saved == "\ufeff" + online("export", job.id).out
    header, *rows = csv.reader(io.StringIO(saved[1:], newline=""))
    assert header[:-2] == ["number", "'=name", "value", "constraint0", "feasible", "error"]
    cells = {row[1]: row[2:-2] for row in rows}
    assert cells.keys() == {f"'{text}" for text in TEXTS[:6]} | set(TEXTS[6:])
    assert cells["'+x"] == ["-1.1", "-1.0", "True", ""]
    assert cells["größe"] == ["", "", "False", "'=failed"]


def test_the_summary_has_the_best_points_metrics(online, service):
    job = service.submit(bounds=[(0, 1)], algorithm="de", max_evaluations=1)
    job.tell(job.ask(), optide.Answer(1, metrics={"mass": 3.2, "note": "\x1b[2J"}))
    assert (
        "  metrics      mass = 3.2\n               note = \\x1b[2J\n" in online("watch", job.id).out
    )
    assert (
        json.loads(online("watch", job.id, "--json").out.splitlines()[-1])["metrics"]["mass"] == 3.2
    )


def test_json_lines_are_exact(online, job):
    rows = [json.loads(line) for line in online("export", job.id, "--json").out.splitlines()]
    assert rows == list(job.evaluations())
    assert sorted(row["=name"] for row in rows) == sorted(TEXTS)


def test_a_catalogue_job_is_exported_across_pages(online, service):
    job = service.submit("sphere", dimension=2, algorithm="de", max_evaluations=10_050, seed=1)
    best = job.result().fun
    rows = list(csv.DictReader(online("export", job.id).out.splitlines()))
    assert [int(row["number"]) for row in rows] == list(range(1, 10_051))
    assert min(float(row["value"]) for row in rows) == best


def test_a_failed_export_keeps_the_old_file(online, tmp_path):
    (tmp_path / "all.csv").write_text("old")
    assert "no-such-job" in online("export", "no-such-job", "-o", "all.csv").refusal
    assert (tmp_path / "all.csv").read_text() == "old"
