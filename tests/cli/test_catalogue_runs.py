"""`run` on the catalogue, and the commands that list and manage jobs."""

import csv
import json
import os
import signal

import pytest

import optide
import optide_engine
from optide_engine import algorithms, objectives
from tests.stack import descendants, is_running, wait_for

QUICK = ("run", "sphere", "--dimension", 3, "--algorithm", "de", "--max-evaluations", 500)
ENDLESS = (*QUICK[:-1], "1e12")


def test_a_local_run_equals_the_engine_and_leaves_nothing(spawn, tmp_path):
    process = spawn(*QUICK, "--seed", 0, "--json", "--export", "all.csv")
    children = {}
    wait_for(lambda: children.update(descendants(process.pid)) or process.poll() is not None)
    out, err = process.communicate()
    sphere = optide_engine.objective("sphere", 3)
    direct = optide_engine.minimize(
        sphere, sphere.bounds, algorithm="de", max_evaluations=500, seed=0
    )
    # The whole document, so that nothing in it can differ between two runs.
    assert json.loads(out) == {
        "x": direct.x.tolist(),
        "fun": direct.fun,
        "nfev": 500,
        "success": True,
        "feasible": True,
        "constraints": [],
        "equalities": [],
        "metrics": {},
        "state": "SUCCEEDED",
        "stop_reason": "max_evaluations",
        "message": direct.message,
        "notice": "",
        "fun_error": None,
        "repeats": 0,
        "optimum_value": 0.0,
        "algorithm": "de",
        "seed": 0,
    }
    assert process.returncode == 0 and "500/500" in err and "\x1b" not in err
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert len(rows) == 500 and min(float(row["value"]) for row in rows) == direct.fun
    assert children and not any(map(is_running, children))
    assert not list(tmp_path.glob("state/optide/stacks/*"))


def test_every_flag_reaches_the_spec(online, service):
    earlier = online("run", "gmm", "--dimension", 3, "--algorithm", "de", "--detach").out.strip()
    service.job(earlier).result()
    flags = (
        "run gmm --dimension 3 --objective-parameter flip_sign=true --algorithm de --parameter "
        "strategy=best/1 --parameter population_size=12 --max-evaluations 1e3 --seed 7 --target "
        "-1e-8 --max-duration 1h30m --stall-evaluations 400 --stall-tolerance 0.5 --maximize "
        f"--noisy --label team=a=b --warm-start {earlier} --detach --json"
    )
    spec = service.job(online(*flags.split()).json["job_id"]).spec()
    assert (spec.catalogue.dimension, spec.catalogue.parameters["flip_sign"]) == (3, True)
    assert (spec.parameters["strategy"], spec.parameters["population_size"]) == ("best/1", 12)
    assert (spec.max_evaluations, spec.seed, spec.target) == (1000, 7, -1e-8)
    assert (spec.max_duration.seconds, spec.stall_evaluations) == (5400, 400)
    assert (spec.stall_tolerance, spec.goal, spec.noisy) == (0.5, spec.MAXIMIZE, True)
    assert (dict(spec.labels), len(spec.initial_points)) == ({"team": "a=b"}, 1)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("run rastrigen --dimension 2", "did you mean 'rastrigin'?"),
        ("run sphere --dimension 2 --algorithm hdmer", "did you mean 'hdemr'?"),
        ("run sphere --dimension 2 --algorithm de --parameter stratgy=a", "'strategy'?"),
        ("run sphere", "--dimension: sphere needs a dimension"),
        ("watch no-such-job", "no-such-job"),
    ],
)
def test_the_servers_refusal_is_one_line(online, words, expected):
    assert expected in online(*words.split()).refusal


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_and_prints_the_best(spawn, stack, service, number):
    process = spawn(*ENDLESS, "--server", stack.grpc, "--json")
    next(line for line in process.stderr if "best" in line)
    os.killpg(process.pid, number)
    out, err = process.communicate()
    result = json.loads(out)
    assert process.returncode == 130 and "Traceback" not in err
    assert result["fun"] == pytest.approx(sum(x * x for x in result["x"]))
    assert result["state"] == service.job(result["job_id"]).peek().state == "CANCELLED"


def test_an_interrupt_during_the_submit_leaves_no_job(online, service, tag, monkeypatch):
    submit = optide.Client._submit_marked

    def interrupted_once(*arguments, **options):
        monkeypatch.setattr(optide.Client, "_submit_marked", submit)
        submit(*arguments, **options)
        raise KeyboardInterrupt

    monkeypatch.setattr(optide.Client, "_submit_marked", interrupted_once)
    assert online(*QUICK, "--label", f"test={tag}").status == 130
    assert not list(service.jobs(labels={"test": tag}))


def test_a_detached_job_is_listed_watched_cancelled_and_deleted(online, service, tag):
    label = ("--label", f"test={tag}")
    quick = online(*QUICK, *label, "--detach").out.strip()
    watched = online("watch", quick, "--json")
    assert (watched.status, watched.json["nfev"]) == (0, 500)
    assert online("run", "--resume", quick, "--json").json == watched.json
    assert f"  value        {watched.json['fun']:.10g}\n" in online("watch", quick).out

    waiting = service.submit(bounds=[(0, 1)], algorithm="de", labels={"test": tag}).id
    assert [job["id"] for job in online("jobs", *label, "--json").json] == [waiting, quick]
    assert [job["id"] for job in online("jobs", *label, "--state", "Succeeded", "--json").json] == [
        quick
    ]
    newest = online("jobs", *label, "--limit", 1)
    assert waiting in newest.out and quick not in newest.out and "--all" in newest.err

    cancelled = online("cancel", waiting, "--json")
    assert (cancelled.status, cancelled.json["x"], cancelled.json["fun"]) == (0, None, None)
    assert online("watch", waiting).status == 1

    deleted = online("delete", quick, "no-such-job", waiting)
    assert deleted.status == 1 and "no-such-job" in deleted.err
    assert online("jobs", *label, "--all", "--json").json == []


@pytest.mark.parametrize("on_terminal", [False, True])
def test_labels_stay_text(online, service, tag, monkeypatch, on_terminal):
    label = "[red]:smile:\x1b[2J\nfake row"
    service.submit(bounds=[(0, 1)], algorithm="de", labels={"test": tag, "a": label}).cancel()
    monkeypatch.setenv("COLUMNS", "250")
    monkeypatch.setattr("sys.stdout.isatty", lambda: on_terminal)
    assert r"a=[red]:smile:\x1b[2J\nfake row" in online("jobs", "--label", f"test={tag}").out


def test_status_shows_the_queues(online):
    queues = online("status", "--json").json["queues"]
    assert {queue["name"]: queue["workers"] for queue in queues} == {"catalogue": 1, "remote": 1}
    assert "\ncatalogue " in online("status").out


def test_the_listings_need_no_server(offline):
    def names(command):
        return [line.split()[0] for line in offline(command).out.splitlines()[1:]]

    assert names("algorithms") == list(algorithms.names())
    assert names("objectives") == [entry.name for entry in objectives.entries()]
    assert len(offline("objectives", "CEC2014", "--json").json) == 30
    de = offline("algorithms", "DE").out
    assert "scale_factor = 0.5" in de and "A number from 0 to 2." in de and "best/1" in de
    assert "noise = true" in offline("objectives", "cec2005/f4").out
    assert "did you mean 'lshade'?" in offline("algorithms", "l-shade").refusal


def test_a_servers_listing_is_the_same(offline, stack):
    assert offline("algorithms", "--json").json == (
        offline("algorithms", "--json", "--server", stack.grpc).json
    )


def test_a_noisy_value_is_printed_with_its_count_and_error(online):
    words = ("run", "yao/f7", "--dimension", 2, "--noisy", "--max-evaluations", 200, "--seed", 1)
    result = online(*words, "--json").json
    mean = f"the mean of {result['repeats']} evaluations, standard error {result['fun_error']:.2g}"
    assert mean in online(*words).out
