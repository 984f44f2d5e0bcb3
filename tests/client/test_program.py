"""`optide.Program`, from Python."""

from pathlib import Path

import pytest

import optide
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


def test_it_can_be_called_by_hand(tmp_path):
    assert optide.Program("echo {x}")({"x": 1.5}).value == 1.5
    assert optide.Program("echo {x}", folder=tmp_path, files=[])({"x": 1.5}).value == 1.5
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("script", "settings", "calls"),
    [("echo done", {}, 5), ("exit 3", {}, 10), ("echo done", {"max_failures": 12}, 12)],
)
def test_a_program_that_never_worked_pauses_early(tmp_path, script, settings, calls):
    program = shell(f"echo >> paid; {script}", folder=tmp_path, **settings)
    with pytest.raises(optide.OptideError, match=f"{calls} (calls )?in a row"):
        optide.minimize(program, [(0, 1)], max_evaluations=40, in_process=True, **DE)
    assert len((tmp_path / "paid").read_text()) == calls


def test_quick_failures_do_not_overtake_a_slow_first_answer(tmp_path):
    script = """mkdir first || { echo >> failed; exit 0; }
until [ "$(cat failed | wc -l)" -ge 12 ]; do sleep 0.01; done; echo 1"""
    options = {"parameters": {"population_size": 20}, "workers": 2}
    program = shell(script, folder=tmp_path, timeout=30)
    result = optide.minimize(program, [(0, 1)], max_evaluations=20, in_process=True, **DE | options)
    assert (result.fun, result.nfev) == (1, 20)


def test_a_failure_shows_the_end_of_both_streams(caplog):
    answer = shell("seq 100; echo singular matrix; echo aborted >&2; exit 3")({})
    assert answer.error == "exited with status 3: aborted: singular matrix"
    assert "  | aborted\n" in caplog.text and "  | 100\n  | singular matrix" in caplog.text
    assert "| 50" not in caplog.text


def test_parallel_calls_that_share_a_folder_get_a_warning(tmp_path, caplog):
    for settings, workers, count in (({}, 1, 0), ({"files": []}, 2, 0), ({}, 2, 1)):
        program = optide.Program("echo {n}", folder=tmp_path, **settings)
        optide.minimize(program, SPACE, workers=workers, in_process=True, **DE)
        assert caplog.text.count("share the folder") == count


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


def test_the_fingerprint_follows_templates_and_outputs(tmp_path):
    def fingerprint(pattern="(.+)"):
        settings = {"templates": {"in": "deck"}, "outputs": {"value": {"pattern": pattern}}}
        return optide.Program("cat in", folder=tmp_path, **settings).fingerprint()

    (tmp_path / "deck").write_text("{x}")
    first = fingerprint()
    assert fingerprint() == first != fingerprint("=(.+)")
    (tmp_path / "deck").write_text("-{x}")
    assert fingerprint() != first
