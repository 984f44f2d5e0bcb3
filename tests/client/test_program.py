"""`optide.Program`, from Python."""

import pickle
from pathlib import Path

import pytest

import optide
from optide.programs.calls import Calls
from tests.client.functions import DE

SPACE = {"n": optide.Integer(1, 6), "file": optide.Choice([Path("a b.txt")])}


def shell(script, *words, **settings):
    return optide.Program(["sh", "-c", script, *words], **settings)


def test_calls_run_at_once_in_their_folder(minimize, tmp_path, caplog):
    script = """echo "$1" >> seen; until [ $(wc -l < seen) -ge 2 ]; do sleep 0.02; done
[ $0 = 1 ] && { echo no mesh >&2; exit 3; }; echo $0"""
    program = shell(script, "{n}", "{file}", folder=tmp_path, timeout="1m")
    result = minimize(program, SPACE, workers=2, constraints=[lambda p: p["n"] - 5], **DE)
    assert (result.x["n"], result.fun, result.nfev) == (2, 2, 6)
    assert (tmp_path / "seen").read_text() == "a b.txt\n" * 6
    assert "exited with status 3\n  | no mesh" in caplog.text


def test_an_integer_without_a_name_has_no_decimal_point(minimize):
    assert minimize(shell("echo $(($0 * 2))", "{x0}"), [optide.Integer(2, 4)], **DE).fun == 4


def test_a_broken_program_stops_the_run_even_if_errors_are_skipped(minimize):
    with pytest.raises(optide.OptideError, match="2 in a row"):
        minimize(shell("exit 1", max_failures=2), SPACE, on_error="skip", **DE)


@pytest.mark.parametrize(
    ("command", "options", "expected"),
    [
        ("echo {fiel}", {}, "did you mean 'file'"),
        ("./gone {n}", {}, "there is no file"),
        ("echo {n}", {"vectorized": True}, "one point at a time"),
    ],
)
def test_what_cannot_work_is_refused(minimize, command, options, expected):
    with pytest.raises(optide.InvalidSpec, match=expected):
        minimize(optide.Program(command), SPACE, **options)


def test_it_can_be_called_by_hand_or_in_another_process():
    program = optide.Program("echo {x}")
    assert program({"x": 1.5}).value == pickle.loads(pickle.dumps(Calls(program)))({"x": 1.5}).value


def test_a_problem_file_is_the_arguments_of_minimize(minimize, tmp_path):
    (tmp_path / "problem.toml").write_text(
        'command = "echo {n}"\nmaximize = true\nalgorithm = "de"\nmax_evaluations = 1\n'
        "[variables]\nn = { integer = [1, 4] }"
    )
    result = minimize(**optide.read_problem(tmp_path / "problem.toml", max_evaluations=9))
    assert (result.x, result.nfev) == ({"n": 4}, 4)


def test_the_fingerprint_follows_the_code_and_not_the_settings(tmp_path, monkeypatch):
    def fingerprint(command="python3 solve.py log.txt {x}", folder=tmp_path, **settings):
        return optide.Program(command, folder=folder, **settings).fingerprint()

    (tmp_path / "solve.py").write_text("print(1)")
    first = fingerprint()
    (tmp_path / "log.txt").write_text("written by a call")
    monkeypatch.chdir(tmp_path)
    assert fingerprint(folder=None, timeout=5, max_failures=2) == first
    assert fingerprint("python3 solve.py log.txt {x:.3f}") != first
    (tmp_path / "solve.py").write_text("print(2)")
    assert fingerprint() != first
