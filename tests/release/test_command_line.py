"""The released commands, flags, variables, file keys and exit statuses work as they did."""

import csv
import importlib.util
import json
import os
import re
import signal
import subprocess
import sys

import pytest

import optide
from optide_cli.main import main
from tests.release import promised
from tests.stack import COMMAND, clean_environment, wait_for

# No variable accepts this: it is no number, address, URL, token or usable path.
NONSENSE = "/dev/null/\N{SNOWMAN} ?"
(_, CLIENT_VARIABLES), (_, SERVER_VARIABLES) = promised.table("Environment variables")


@pytest.fixture
def client(stack, monkeypatch, tmp_path):
    """A client of the server that commands use too. They run in an empty folder."""
    monkeypatch.setenv("OPTIDE_SERVER", stack.grpc)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with optide.Client() as client:
        yield client


@pytest.mark.parametrize("row", promised.table("Commands"), ids=lambda row: row[0][0])
def test_a_command_keeps_its_flags(row, capsys):
    (command,), flags = row
    assert main([command, "--help"]) == 0
    assert set(flags) <= set(
        re.findall(r"^  (?:-\w.*?, )?(--[\w-]+)", capsys.readouterr().out, re.M)
    )


def test_the_programs_can_be_found():
    for module in promised.names("Programs"):
        assert importlib.util.find_spec(module)


def test_the_health_check_passes(stack):
    environment = clean_environment(OPTIDE_HTTP=stack.http.removeprefix("http://"))
    subprocess.run([sys.executable, "-m", "optide_cli.health_check"], env=environment, check=True)


def test_exit_statuses(client, tmp_path):
    def into_a_closed_pipe():
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer) as pipe:
            return subprocess.run([*COMMAND, "--help"], stdout=pipe).returncode

    def interrupted():
        job = client.submit(bounds=[(0, 1)], algorithm="de")
        program = ["sh", "-c", "touch started; exec sleep 600"]
        with subprocess.Popen([*COMMAND, "evaluate", job.id, "--", *program]) as process:
            try:
                wait_for((tmp_path / "started").exists)
            finally:
                process.send_signal(signal.SIGINT)
        job.delete()
        return process.returncode

    statuses = [main(["--version"]), main(["watch", "no-such-job"]), main(["jobs", "--nonsense"])]
    statuses += [interrupted(), into_a_closed_pipe()]
    assert list(map(str, statuses)) == promised.names("Exit statuses")


def test_a_result_keeps_its_keys(client, capsys):
    words = "run sphere --dimension 2 --algorithm de --max-evaluations 9 --json"
    assert main(words.split()) == 0
    ((_, keys),) = promised.table("Keys of a result")
    assert set(keys) <= json.loads(capsys.readouterr().out).keys()


@pytest.mark.parametrize("variable", CLIENT_VARIABLES)
def test_a_client_reads_a_variable(variable, client, monkeypatch):
    assert main(["status"]) == 0
    monkeypatch.setenv(variable, NONSENSE)
    assert main(["status"]) != 0


@pytest.mark.parametrize("variable", [None, *SERVER_VARIABLES])
def test_the_server_reads_a_variable(variable, tmp_path):
    variables = {
        "OPTIDE_GRPC": "127.0.0.1:0",
        "OPTIDE_HTTP": "off",
        "OPTIDE_WORKERS": "0",
        "OPTIDE_STOP_WITH_STDIN": "1",
        "XDG_DATA_HOME": str(tmp_path),
    }
    environment = clean_environment(**variables | ({variable: NONSENSE} if variable else {}))
    ended = subprocess.run(
        [*COMMAND, "serve"], env=environment, input="", capture_output=True, text=True, timeout=120
    )
    assert ended.returncode in ((1, 2) if variable else (0,)), ended.stderr


def test_every_key_of_a_problem_file_reaches_the_job(client, tmp_path, capsys):
    answer = {"value": 1, "constraints": [-1], "equalities": [0]}
    (tmp_path / "simulate").write_text(f"#!/bin/sh\necho '{json.dumps(answer)}'\n")
    (tmp_path / "simulate").chmod(0o755)
    text = promised.sample("Problem files")
    (tmp_path / "problem.toml").write_text(text)
    (tmp_path / "first.toml").write_text(re.sub("warm_start.*", "", text))
    assert main(["run", "first.toml", "--seed", "1", "--export", "earlier.jsonl"]) == 0
    capsys.readouterr()

    assert main(["run", "problem.toml", "--json"]) == 0
    spec = client.job(json.loads(capsys.readouterr().out)["job_id"]).spec()
    assert (spec.algorithm, spec.seed, spec.goal, spec.noisy) == ("de", 7, spec.MAXIMIZE, True)
    assert (spec.max_evaluations, spec.target, spec.max_duration.seconds) == (20, 1e9, 3600)
    assert (spec.stall_evaluations, spec.stall_tolerance) == (1000, 0.5)
    assert spec.remote.equality_tolerance == 0.01
    assert (spec.parameters["population_size"], spec.labels["study"]) == (6, "pilot")
    rate, layers, kernel = spec.variables
    assert (rate.real.log, layers.integer.upper, len(kernel.categorical.choices)) == (True, 8, 2)
    assert len(spec.initial_points) > 1
    assert 0.83 in [point.value for point in spec.initial_points]


def test_a_comparison_file_is_asked(client, tmp_path):
    (tmp_path / "cups.toml").write_text(promised.sample("Comparison files"))
    words = [*COMMAND, "choose", "cups.toml"]
    ended = subprocess.run(words, input="q\n", capture_output=True, text=True)
    assert ended.returncode == 130
    assert "Which cup tastes best?" in ended.stderr


def test_every_key_of_a_study_file_is_taken(client, tmp_path):
    (tmp_path / "study.toml").write_text(promised.sample("Study files"))
    assert main(["compare", "study.toml", "--out", "results"]) == 0
    with (tmp_path / "results/runs.csv").open(encoding="utf-8-sig") as file:
        runs = [(r["algorithm"], r["seed"], r["evaluations"]) for r in csv.DictReader(file)]
    assert sorted(runs) == [("DE", "5", "60"), ("jade", "5", "70"), ("jade", "6", "70")]
    assert "Every key" in (tmp_path / "results/report.html").read_text()
