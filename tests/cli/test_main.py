"""What every command shares: help, usage errors, and harmless output."""

import argparse
import json
import socket
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide.printing import json_text, printable
from optide_cli.commands import serve
from optide_cli.health_check import is_serving
from optide_cli.main import COMMANDS


def test_help_lists_every_command(offline):
    ran = offline("--help")
    assert ran.status == 0
    assert all(f"\n  {name} " in ran.out for name in COMMANDS)
    assert offline("--version").out == f"optide {version('optide')}\n"
    assert offline("help", "run").out == offline("run", "--help").out


def test_no_help_loads_a_heavy_library():
    script = """
import sys
from optide_cli.health_check import is_serving
from optide_cli.main import COMMANDS, main
assert not any(main([name, "--help"]) for name in COMMANDS)
sys.exit(" ".join({"numba", "scipy", "numpy", "grpc", "matplotlib"} & set(sys.modules)) or 0)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("rnu", "did you mean 'run'?"),
        ("--json jobs", "a command must come before --json"),
        ("run", "name an objective or a problem file"),
        ("run sphere --max-evals 5", "did you mean '--max-evaluations'?"),
        ("run sphere --max-evaluations 0", "a whole number of 1 or more"),
        ("run sphere --max-evaluations 1.5", "a whole number of 1 or more"),
        ("run sphere --max-evaluations nan", "a whole number of 1 or more"),
        ("run sphere --dimension 1e999999", "at most 2147483647"),
        ("run sphere --seed -1", "a whole number of 0 or more"),
        ("run sphere --max-duration soon", "such as 90s"),
        ("run sphere --parameter strategy", "give NAME=VALUE"),
        ("run sphere --timeout 5", "use --max-duration"),
        ("run sphere --export out.xlsx", "must end in .csv or .jsonl"),
        ("run sphere --export out.csv --detach", "use `optide export` later"),
        ("run problem.toml --dimension 3", "is for a catalogue objective"),
        ("evaluate JOB ./simulate", "put -- before the program"),
        ("evaluate JOB", "give the program after --"),
    ],
)
def test_a_usage_error_is_one_line(offline, words, expected):
    ran = offline(*words.split())
    assert ran.status == 2
    assert expected in ran.refusal


def test_a_missing_file_or_folder_is_one_line(offline):
    assert "gone.toml: No such file" in offline("run", "gone.toml").refusal
    assert "there is no folder gone" in offline("run", "sphere", "--export", "gone/a.csv").refusal


def test_a_local_run_cannot_start_from_a_job_that_is_gone(offline):
    assert "with --server" in offline("run", "sphere", "--warm-start", "abc").refusal


def test_an_unreachable_server_is_one_line(offline):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert address in offline("jobs", "--server", address).refusal


def test_a_closed_pipe_ends_the_command_quietly(spawn):
    process = spawn("--help")
    process.stdout.close()
    assert (process.wait(), process.stderr.read()) == (141, "")


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(max_codepoint=0x2100)))
def test_no_text_can_steer_a_terminal(text):
    assert not any(ord(each) < 32 or 127 <= ord(each) < 160 for each in printable(text))
    assert len(printable(text).splitlines()) <= 1


def test_json_is_strict():
    document = {"x": np.array([1.5, np.nan]), "fun": -np.inf, "count": np.int64(3)}
    assert json.loads(json_text(document)) == {"x": [1.5, None], "fun": None, "count": 3}


def test_the_containers_health_check_follows_the_server(stack, monkeypatch):
    monkeypatch.setenv("OPTIDE_HTTP", f"0.0.0.0:{stack.http.rpartition(':')[2]}")
    assert is_serving()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("OPTIDE_HTTP", f"0.0.0.0:{deaf.getsockname()[1]}")
        assert not is_serving()


def test_the_server_takes_counts_and_times_as_run_does():
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    given = parser.parse_args(["--keep-catalogue-jobs", "1h30m", "--max-variables", "1e5"])
    assert (given.keep_catalogue_jobs, given.max_variables) == (5400, 100_000)
