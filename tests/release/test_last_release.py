"""The release's own SDK, examples and manual, taken from git, run against today's code."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.release.promised import ROOT
from tests.server.grpc.api import asynchronous
from tests.stack import clean_environment, descendants, is_running, send_signal, wait_for

RELEASE = "1073551"


def git(*words):
    return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout


try:
    FILES = git("ls-tree", "-r", "--name-only", RELEASE).decode().splitlines()
except (OSError, subprocess.CalledProcessError):
    FILES = []

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not FILES, reason=f"this copy has no git history that holds {RELEASE}"),
]


def files(pattern):
    return [name for name in FILES if re.fullmatch(pattern, name)]


def python_in(page):
    text = git("show", f"{RELEASE}:{page}").decode()
    return "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S))


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {programs}")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x"], input=git("archive", RELEASE), cwd=folder, check=True)
    return folder


def test_its_sdk_works_against_this_server(release, run, check_tour):
    path = {"PYTHONPATH": str(release / "client")}
    found = run(sys.executable, "-c", "import optide; print(optide.__file__)", **path)
    assert found.startswith(str(release))
    check_tour(sys.executable, **path)


EVALUATOR = """
import sys, optide

job = optide.Client().job(sys.argv[1])
job.tell(task := job.ask(), [1.0])
job.evaluate(lambda x: (x**2).sum(axis=-1), vectorized=sys.argv[2] == "True")
"""


@pytest.mark.parametrize("vectorized", [False, True])
def test_its_sdk_serves_an_asynchronous_job_without_hoarding(release, run, api, store, vectorized):
    job = api.create(asynchronous())
    run(
        sys.executable, "-c", EVALUATOR, job.id, str(vectorized), PYTHONPATH=str(release / "client")
    )
    assert api.result(job).evaluations == 50
    assert store.hget(f"optide:job:{job.id}:taken", 49) == b"49"


@pytest.mark.parametrize("page", list(filter(python_in, files(r"README\.md|docs/.*\.md"))))
def test_its_manuals_python_runs(page, run, tmp_path):
    (tmp_path / "page.py").write_text(python_in(page))
    run(sys.executable, "page.py", folder=tmp_path)


@pytest.mark.parametrize("example", files(r"examples/\w+\.py"))
def test_its_python_examples_run(example, release, run):
    run(sys.executable, release / example)


def test_its_quick_start_runs_with_no_server_named(release, run):
    run(sys.executable, release / "examples/quick_start.py", OPTIDE_SERVER="")


def test_its_problem_file_runs(release, run):
    run(sys.executable, "-m", "optide_cli", "run", release / "examples/simulator/problem.toml")


@needs("curl")
@pytest.mark.parametrize("example", files(r"examples/curl/.*"))
def test_its_curl_examples_run(example, release, run):
    assert '"SUCCEEDED"' in run(release / example).splitlines()[-1]


@needs("node", "npm")
def test_its_node_example_runs_on_its_own_protos(release, run):
    folder = release / "examples/node"
    run("npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit", folder=folder)
    assert '"point"' in run("node", "minimize.js", folder=folder)


LOCAL_RUN = """
import sys, time, optide

def function(x):
    with open("calls.txt", "a+") as calls:
        calls.seek(0)
        if len(calls.readlines()) == int(sys.argv[1]):
            print(optide.__file__, flush=True)
            sys.stdin.readline()
        time.sleep(0.005)
        print(x.tolist(), file=calls)
    return float((x**2).sum())

options = dict(algorithm="de", parameters={"population_size": 10}, seed=1, max_evaluations=30)
options |= {"resume": sys.argv[2], "max_evaluations": 40} if sys.argv[2:] else {}
print(optide.minimize(function, [(-5, 5)] * 2, **options).nfev)
"""


def test_a_job_that_its_local_server_left_open_goes_on(release, run, tmp_path):
    packages = ("cli", "client", "engine", "jobs", "server", "worker")
    path = os.pathsep.join(str(release / each) for each in packages)
    environment = clean_environment(XDG_STATE_HOME=str(tmp_path))
    root = tmp_path / "optide"

    def start(*words, **variables):
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        command = [sys.executable, *words]
        return subprocess.Popen(command, cwd=tmp_path, env=environment | variables, **pipes)

    def kill(process):
        for pid in (everything := [*descendants(process.pid), process.pid]):
            send_signal(pid, signal.SIGKILL)
        wait_for(lambda: not any(map(is_running, everything)))

    def valkeys(process):
        lines = descendants(process.pid).values()
        return sum("valkey-server" in line and "/bin/sh" not in line for line in lines)

    def today(*words):
        return run(sys.executable, *words, folder=tmp_path, OPTIDE_SERVER="")

    with start("-c", LOCAL_RUN, "13", PYTHONPATH=path) as old:
        assert old.stdout.readline().startswith(bytes(release))
        (job,) = root.glob("stacks/*/open/*")
        today("-m", "optide_cli", "jobs")
        assert job.exists(), "a folder in use was taken"
        kill(old)
    with start("-m", "optide_cli", "jobs") as adopting:
        wait_for(lambda: valkeys(adopting) > 1 or adopting.poll() is not None)
        kill(adopting)
    assert job.name in today("-m", "optide_cli", "jobs") and not list(root.glob("stacks/*"))
    assert today("-c", LOCAL_RUN, "-1", job.name) == "40\n"
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 40
