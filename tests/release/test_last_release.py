"""The release's own SDK, examples and manual, taken from git, run against today's code."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.release.promised import ROOT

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
