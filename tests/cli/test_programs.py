"""A real executable as the objective."""

import json
import os
import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import pytest

import optide
from tests.stack import is_running, wait_for

SQUARE = 'awk -v x="$1" \'BEGIN { printf "%.17g\\n", (x - 1) ^ 2 }\''
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "simulator"


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def rows(path):
    return [json.loads(line) for line in lines(path)]


def resume_words(stderr):
    return shlex.split(stderr.splitlines()[-1])[1:]


def test_every_kind_of_variable_arrives_as_arguments_and_as_json(online, problem, tmp_path):
    nasty = "$(touch hacked); 'two' words"
    variables = f"""
rate = {{ real = [1e-5, 1], log = true }}
layers = {{ integer = [1, 8] }}
kind = {{ choices = ["{nasty}", "plain"] }}
[[initial_points]]
variables = {{ rate = 0.5, layers = 3, kind = "{nasty}" }}
"""
    script = 'printf "%s\\n" "$@" >> arguments; cat >> inputs; echo working; echo "$2"'
    path = problem(script, "maximize = true", variables, "{rate} {layers} {kind}")
    result = online("run", path, "--max-evaluations", 60, "--json").json
    assert (result["fun"], result["x"]["layers"], result["nfev"]) == (8, 8, 60)
    assert lines(tmp_path / "arguments")[:3] == ["0.5", "3", nasty]
    assert lines(tmp_path / "inputs")[0] == json.dumps({"rate": 0.5, "layers": 3, "kind": nasty})
    assert len(lines(tmp_path / "inputs")) == 60 and not (tmp_path / "hacked").exists()


def test_the_example_improves_on_its_first_design(online, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    flags = ("--max-evaluations", 12, "--algorithm", "de", "--export", "all.jsonl", "--json")
    result = online("run", shutil.copytree(EXAMPLE, tmp_path / "it") / "problem.toml", *flags).json
    first, *others = rows(tmp_path / "all.jsonl")
    assert first["feasible"] and first["value"] == pytest.approx(8715.8, abs=0.1)
    assert all(row["value"] > 6059.7 for row in others if row["feasible"])
    assert result["feasible"] and result["fun"] <= first["value"]
    assert len(others) == 11 and len(result["constraints"]) == 3


def test_no_feasible_point_is_a_failure_that_shows_the_least_violation(online, problem):
    path = problem(
        'echo "{\\"value\\": 1, \\"constraints\\": [$1]}"', "", "x = { integer = [2, 4] }"
    )
    ran = online("run", path)
    assert ran.status == 1 and "infeasible" in ran.out and "x = 2" in ran.out


def test_crashes_and_hangs_are_failed_points(online, problem, tmp_path):
    script = """case $1 in
1) printf 'no \\033[2Jmesh\\n' >&2; echo -99; exit 3 ;;
2) kill -KILL $$ ;;
3) (trap '' TERM; exec sleep 600) & echo $! > child; echo -99; wait ;;
4) echo done ;;
*) echo "$1" ;;
esac"""
    path = problem(script, "timeout = 2\nworkers = 3", "x = { integer = [1, 6] }")
    ran = online("run", path, "--json", "--export", "all.jsonl")
    assert (ran.status, ran.json["fun"], ran.json["stop_reason"]) == (0, 5, "exhausted")
    errors = {row["x"]: row["error"] for row in rows(tmp_path / "all.jsonl") if row["error"]}
    assert errors.keys() == {1, 2, 3, 4}
    assert "status 3" in errors[1] and "signal 9" in errors[2]
    assert "time-out of 2 s" in errors[3] and "'done'" in errors[4]
    assert "At x=1 the program exited with status 3\n  | no \\x1b[2Jmesh\n" in ran.err
    wait_for(lambda: not is_running(int(*lines(tmp_path / "child"))))


def test_calls_run_at_once(online, problem, tmp_path):
    script = 'echo >> here; until [ "$(wc -l < here)" -ge 3 ]; do sleep 0.02; done; echo "$1"'
    ran = online("run", problem(script, "timeout = 60"), "--workers", 3, "--max-evaluations", 3)
    assert ran.status == 0 and "failed" not in ran.err


def test_endless_output_and_a_child_that_keeps_the_pipe(online, problem, tmp_path):
    script = "sleep 600 & echo $! > child; head -c 9000000 /dev/zero; echo; echo 4"
    assert online("run", problem(script), "--max-evaluations", 1, "--json").json["fun"] == 4
    wait_for(lambda: not is_running(int(*lines(tmp_path / "child"))))


def test_a_broken_program_pauses_the_job_before_the_budget_is_gone(online, problem, tmp_path):
    path = problem("echo 'no licence' >&2; exit 1", "max_evaluations = 20\nmax_failures = 3")
    paused = online("run", path, "--json", "--export", "all.jsonl", "--token", "secret-word")
    assert paused.status == 1 and "3 in a row" in paused.err and "no licence" in paused.err
    assert "secret-word" not in paused.err
    problem(SQUARE, "max_evaluations = 10")
    resumed = online(*resume_words(paused.err))
    assert resumed.json["nfev"] == 20 and "keeps its own max_evaluations" in resumed.err
    assert sum(row["value"] is None for row in rows(tmp_path / "all.jsonl")) == 2


@pytest.mark.slow
def test_an_interrupted_local_run_continues_with_nothing_repeated(
    spawn, offline, stack, problem, tmp_path
):
    script = f"""if [ -e hang ] && [ "$(cat finished | wc -l)" -ge 15 ]; then
  echo $$ >> hung; trap 'echo -99; exit 0' TERM; sleep 600 & wait
fi
{SQUARE}; echo "$1" >> finished"""
    path = problem(script, "max_evaluations = 70\nworkers = 2")
    (tmp_path / "hang").touch()
    process = spawn("run", path, "--json", "--export", "all.jsonl")
    wait_for(lambda: len(lines(tmp_path / "hung")) == 2)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, out) == (130, "") and "Traceback" not in err
    assert not any(is_running(int(call)) for call in lines(tmp_path / "hung"))

    (tmp_path / "hang").unlink()
    resumed = offline(*resume_words(err)).json
    finished = lines(tmp_path / "finished")
    assert len(finished) == len(set(finished)) == 70
    assert all(row["value"] >= 0 for row in rows(tmp_path / "all.jsonl"))
    assert not list(tmp_path.glob("state/optide/stacks/*"))
    undisturbed = offline("run", path, "--json", "--server", stack.grpc).json
    assert (resumed["x"], resumed["fun"]) == (undisturbed["x"], undisturbed["fun"])


def test_a_killed_command_leaves_no_call_running(spawn, stack, service, problem, tmp_path):
    # More than a pipe holds, so the script goes on only once the command has taken charge of it.
    path = problem("head -c 2000000 /dev/zero; sleep 600 & echo $! > child; wait")
    process = spawn("run", path, "--server", stack.grpc)
    (child,) = wait_for(lambda: lines(tmp_path / "child"))
    process.kill()
    wait_for(lambda: not is_running(int(child)))
    job = service.job(re.search(r"--resume (\S+)", process.stderr.read())[1])
    assert job.cancel().nfev == 0


def test_an_export_warm_starts_a_run_without_paying_again(online, problem, tmp_path):
    script = """echo "$1" >> paid; [ "$1" = 3 ] && exit 1
echo "{\\"value\\": $1, \\"constraints\\": [$((2 - $1))]}" """
    path = problem(script, "", "value = { integer = [1, 9] }", "{value}")
    online("run", path, "--max-evaluations", 6, "--export", "first.jsonl")
    result = online("run", path, "--warm-start", "first.jsonl", "--json").json
    assert sorted(lines(tmp_path / "paid")) == list("123456789")
    assert (result["x"], result["nfev"]) == ({"value": 2}, 3)


def test_a_chain_of_warm_starts_and_exports_forgets_nothing(online, problem, tmp_path):
    path = problem('echo "$1" >> paid; echo "$1"', "", "x = { integer = [1, 12] }")
    (tmp_path / "lab.csv").write_text("X,Cost,Mass\n1,1,5\n99,0,5\n")
    online("run", path, "--max-evaluations", 3, "--export", "a.jsonl")
    online("run", path, "--max-evaluations", 3, "--warm-start", "a.jsonl", "--export", "b.csv")
    sources = ["--warm-start", "b.csv", "--warm-start", "lab.csv"]
    assert "--warm-start-column" in online("run", path, *sources).refusal
    assert "overwrite" in online("run", path, *sources, "--export", "lab.csv").refusal
    earlier = lines(tmp_path / "paid")
    result = online("run", path, *sources, "--warm-start-column", "cost", "--json").json
    paid = lines(tmp_path / "paid")
    assert len(earlier) == 6 and "1" not in paid[6:]
    assert sorted(map(int, paid)) == list(range(1 if "1" in earlier else 2, 13))
    assert "left out 1 point outside" in result["notice"]


def test_evaluate_serves_a_job_whose_variables_have_no_names(online, service, tmp_path):
    job = service.submit(bounds=[(-5, 5), (2, 2)], algorithm="de", max_evaluations=8)
    script = 'echo "$0 $2 $(cat)" >> seen; echo "$1"'
    result = online("evaluate", job.id, "--json", "--", "sh", "-c", script, "--", "{x0}", "--json")
    assert result.json["fun"] == result.json["x"][0] == job.result().fun
    assert all(re.fullmatch(r"-- --json \[\S+, 2.0\]", line) for line in lines(tmp_path / "seen"))


def test_a_job_of_another_kind_or_problem_is_refused(online, service, problem):
    other = service.submit(bounds={"y": optide.Real(0, 1)}, algorithm="de")
    assert "other variables" in online("run", problem(SQUARE), "--resume", other.id).refusal
    assert "name the problem file" in online("run", "--resume", other.id).refusal
    assert "use `optide evaluate`" in online("choose", other.id).refusal
    assert other.cancel().nfev == 0


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("./gone {x}", "there is no file"),
        ("simulate {x}", "write ./simulate"),
        ("./problem.toml {x}", "chmod +x"),
        ("./simulate {y}", "{y}, which is not a variable"),
    ],
)
def test_a_command_that_cannot_work_starts_nothing(offline, problem, tmp_path, command, expected):
    problem("").write_text(f'command = "{command}"\n[variables]\nx = {{ real = [0, 1] }}')
    assert expected in offline("run", "problem.toml").refusal
    assert not (tmp_path / "state").exists()


def test_a_detached_jobs_options_arrive_as_they_were_written(online, problem, tmp_path):
    variables = 'k = { choices = [1, 0.5, "sqrt"] }\nm = { choices = [1.0, 2.0] }'
    job = online("run", problem("", "", variables), "--detach", "--json").json["job_id"]
    script = f'echo "$0 $1" >> {tmp_path}/seen; echo "$1"'
    output = online("evaluate", job, "--", "sh", "-c", script, "{k}", "{m}").out
    seen = {f"{k} {m}" for k in ("1", "0.5", "sqrt") for m in ("1.0", "2.0")}
    assert set(lines(tmp_path / "seen")) == seen and "m = 1.0" in output
