"""`optide_studies.compare` and `plot`, on a real service."""

import asyncio
import csv
import subprocess
import sys

import matplotlib
import pytest

import optide
import optide_engine
from optide_studies import compare, plot
from optide_studies.progress import StudyProgress
from optide_studies.run_log import RunLog
from tests.stack import clean_environment

SMALL = {"algorithms": "de", "objectives": "sphere", "dimension": 2, "max_evaluations": 200}

SCRIPT = f"""
import sys
import optide_studies

assert not {{"grpc", "matplotlib", "numpy"}} & set(sys.modules)
optide_studies.compare(**{SMALL}, runs=2, workers=1, out="study")
assert "matplotlib.pyplot" not in sys.modules
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("OPTIDE_SERVER", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def client(stack):
    with optide.Client(stack.grpc) as client:
        yield client


@pytest.fixture
def no_figures(monkeypatch):
    """Saving them is most of a small study's cost."""
    monkeypatch.setattr("optide_studies.report._image", lambda *_: "")


@pytest.mark.slow
def test_a_script_needs_no_guard_and_no_server_and_prints_nothing(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = clean_environment(XDG_STATE_HOME=str(tmp_path / "state"))
    ended = subprocess.run([sys.executable, "script.py"], env=environment, capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, b"", b"")
    assert (tmp_path / "study/figures/convergence-d2.pdf").read_bytes().startswith(b"%PDF")


def test_the_result_has_the_errors_of_the_same_searches_run_alone(client, tmp_path, no_figures):
    small = {"name": "de", "label": "Small", "parameters": {"population_size": 6}}
    settings = SMALL | {"algorithms": ("lshade", small), "dimension": [2, 3], "runs": 2, "seed": 7}
    result = compare(**settings, error_floor=0, out=tmp_path / "a/b", client=client)
    sphere = optide_engine.objective("sphere", 3)
    options = {"algorithm": "de", "parameters": small["parameters"], "max_evaluations": 200}
    alone = [optide_engine.minimize(sphere, sphere.bounds, seed=s, **options).fun for s in (7, 8)]
    assert result.errors["Small", "sphere", 3].tolist() == alone
    assert [row["error"] for row in result.runs[-2:]] == alone
    assert [row["algorithm"] for row in result.standings] == ["lshade", "Small"] * 2
    assert result.too_few_runs and result.report == tmp_path / "a/b/report.html"
    with result.report.with_name("runs.csv").open() as file:
        written = list(csv.DictReader(file))
    assert [(list(row), row["job_id"]) for row in written] == [
        (list(row), row["job_id"]) for row in result.runs
    ]
    assert client.job(result.runs[0]["job_id"]).result().nfev == 200  # The client is still open.


def test_in_a_notebooks_event_loop_matplotlibs_settings_stay(client):
    async def cell():
        return compare(**SMALL, runs=1, out="study", client=client)

    with matplotlib.rc_context({"font.size": 31, "axes.grid": False}):
        before = dict(matplotlib.rcParams.copy())
        assert asyncio.run(cell()).report.exists()
        assert dict(matplotlib.rcParams.copy()) == before


def test_an_interrupted_study_goes_on(stack, monkeypatch, tmp_path, capsys, no_figures):
    def interrupt(_, finished):
        if finished:
            raise KeyboardInterrupt

    monkeypatch.setenv("OPTIDE_SERVER", stack.grpc)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="To go on, call"):
        patch.setattr(StudyProgress, "update", interrupt)
        compare(**SMALL, runs=20, out="study")
    kept = {run.job_id for run in RunLog(tmp_path / "study").finished.values()}
    result = compare(**SMALL, runs=20, out="study", progress=True)
    assert kept < {row["job_id"] for row in result.runs}
    assert f"{len(kept)} of 20 runs are done" in capsys.readouterr().err


def test_a_study_file_is_overridden_by_keywords(client, tmp_path, no_figures):
    text = 'title = "Mine"\nalgorithms = ["de", "jade"]\nobjectives = "sphere"\ndimensions = 2'
    (tmp_path / "study.toml").write_text(text)
    keywords = {"algorithms": "jade", "runs": 1, "max_evaluations": {2: 150}}
    result = compare("study.toml", **keywords, out="study", client=client)
    (row,) = result.runs
    assert (result.title, row["algorithm"], row["evaluations"]) == ("Mine", "jade", 150)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"algorithms": ["lshad"]}, "did you mean 'lshade'"),
        ({"algorithms": None}, "with `algorithms` or in a study file"),
        ({"objectives": [sum]}, "objectives: give a name"),
        ({"objectives": "cec2014/f1..f99"}, "cec2014/f31"),
        ({"dimension": None}, "needs a dimension.*`dimension`"),
        ({"dimension": 2.5}, "dimension: give a whole number"),
        ({"runs": True}, "runs: give a whole number"),
        ({"workers": 0}, "workers: give a whole number"),
        ({"client": "host:1"}, "client: give an optide.Client"),
        ({"study": "absent.toml"}, "absent.toml: No such file"),
        ({"study": ["de"]}, "study: give a path"),
        ({"out": ""}, "out: give a path"),
        ({"out": __file__}, "is a file; name a folder"),
    ],
)
def test_a_mistake_is_refused_in_pythons_terms_before_anything_is_made(tmp_path, mistake, message):
    with pytest.raises(optide.OptideError, match=message) as raised:
        compare(**SMALL | {"out": "study"} | mistake)
    assert " --" not in str(raised.value) and not list(tmp_path.iterdir())


def test_workers_are_refused_for_a_server_that_has_its_own(client):
    with pytest.raises(optide.InvalidSpec, match=r"workers: .* leave it out"):
        compare(**SMALL, out="study", client=client, workers=2)


def test_plot_takes_jobs(client):
    job = client.submit("sphere", dimension=2, algorithm="de", max_evaluations=100)
    job.result()
    assert b"<svg" in plot(job, "one.svg").read_bytes()
    for jobs, out in [(job.id, None), ([], None), (job, "a.docx"), (job, "absent/a.svg")]:
        with pytest.raises(optide.OptideError):
            plot(jobs, out)
