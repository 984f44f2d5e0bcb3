"""The examples and the manual's code run against a live server, and its links lead somewhere."""

import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.stack import clean_environment, wait_for
from tools.reference.pages import pages, stale

ROOT = Path(__file__).resolve().parents[1]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
SECOND_DAY = DOCS / "tutorial/second-day.md"
PAGES_WITH_SHELL = [
    *sorted(set(DOCS.glob("tutorial/*.md")) - {SECOND_DAY}),
    DOCS / "how-to/jobs.md",
    DOCS / "how-to/warm-start.md",
]


def name(path):
    return str(path.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def links(page):
    """The file and the anchor of each link within the repository."""
    found = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text())
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def examples_of(page):
    return [file for file, _ in links(page) if EXAMPLES in file.parents]


def own_python(page):
    """The page's Python, less the blocks that quote a linked example and so run as part of it."""
    sources = [file.read_text() for file in examples_of(page)]

    def is_quoted(block):
        indented = [textwrap.indent(block, "    " * depth) for depth in range(4)]
        return any(f"\n{text}" in source for text in indented for source in sources)

    return "\n".join(block for block in blocks(page, "python") if not is_quoted(block))


@pytest.fixture
def reader(tmp_path):
    """The environment of someone who has installed Optide, and is beside `examples`."""
    # A copy, as a run keeps folders beside its problem file.
    shutil.copytree(EXAMPLES, tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return clean_environment(XDG_STATE_HOME=str(tmp_path), PATH=path)


@pytest.fixture
def run(stack, reader, tmp_path):
    """Runs a command as a reader would, with a server up."""
    environment = reader | {"OPTIDE_SERVER": stack.grpc}

    def run(*command):
        ended = subprocess.run(
            command,
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(own_python, PAGES)), ids=name)
def test_a_pages_python_runs(page, run, tmp_path):
    (tmp_path / "page.py").write_text(own_python(page))
    run(sys.executable, "page.py")


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES_WITH_SHELL if blocks(p, "sh")], ids=name)
def test_a_pages_commands_run(page, run):
    # The tests have their installation and their server already, and no browser to open.
    wanted = [
        each
        for each in blocks(page, "sh")
        if not re.search("pip install|optide (serve|dashboard)", each)
    ]
    assert run("sh", "-euc", "".join(wanted))


@pytest.mark.slow
def test_the_second_day_works_as_written(reader, tmp_path):
    copy, interrupted, killed, crashed, *rest = blocks(SECOND_DAY, "sh")
    log = tmp_path / "wing/calls.log"

    def start(script, folder=log.parent):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = ["sh", "-euc", script]
        return subprocess.Popen(command, cwd=folder, env=reader, start_new_session=True, **streams)

    start(copy, tmp_path).communicate()
    process = start(interrupted)
    wait_for(lambda: log.exists() and log.read_text().count("\n") >= 3)
    os.killpg(process.pid, signal.SIGINT)
    assert "keeps the answers so far" in process.communicate()[0]
    start(killed).communicate()
    assert "FileNotFoundError" in start(crashed).communicate()[0]
    printed = (process := start("".join(rest))).communicate()[0]
    assert process.returncode == 0, printed
    assert "already ended" in printed and "drag 1.2649 after 60" in printed
    # A signal can fall in the instant between a call's line in the log and its answer's storing.
    made, different = map(int, re.findall(r"^ *(\d+)$", printed, re.M))
    assert different == 80 and made <= 82


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=name)
def test_an_example_runs(example, run):
    assert run(sys.executable, example)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "needs"), [("serve_securely.sh", "openssl"), ("back_up.sh", "redis-cli")]
)
def test_an_operators_example_runs(script, needs, run):
    if not shutil.which(needs):
        pytest.skip(f"{needs} is not installed")
    assert run(EXAMPLES / script)


def test_every_example_is_linked():
    examples = {
        file
        for file in EXAMPLES.rglob("*")
        if file.suffix in (".py", ".sh", ".js", ".toml") and "node_modules" not in file.parts
    }
    assert examples - {file for page in PAGES for file in examples_of(page)} == set()


def test_every_guide_has_an_example():
    without = {page.name for page in DOCS.glob("how-to/*.md") if not examples_of(page)}
    assert without <= {"docker.md", "install.md"}  # Theirs are the repository's own files.


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_reference_comes_from_the_code(tmp_path):
    generated = pages()
    assert "| `crossover_rate` | `0.9` | number, 0 to 1 |" in generated["algorithms.md"]
    assert "| [`CreateJob`](#createjob) | `POST /v1/jobs` |" in generated["api.md"]
    assert "| `--dimension N` |" in generated["commands.md"]
    assert "| `max_evaluations` |" in generated["optide.md"]

    for file, text in generated.items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    (tmp_path / "api.md").write_text("edited")
    (tmp_path / "optide.md").unlink()
    assert sorted(stale(generated, tmp_path)) == ["api.md", "optide.md"]
