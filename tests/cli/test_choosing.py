"""Choosing by eye: in the terminal, and in the demonstration."""

import base64
import io
import json
import os
import pty
import re
import select
import signal
import termios
import urllib.request
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optide
from optide_cli.schemes.mockup import draw
from optide_cli.schemes.palette import SPACE, scheme
from tests.stack import wait_for

RECIPE = {"grams": optide.Real(10, 30), "roast": optide.Choice(["[bold]light", "dark\x1b[2J"])}


@pytest.fixture
def press(online, monkeypatch):
    def run(keys, *words):
        monkeypatch.setattr("sys.stdin", io.StringIO(keys))
        return online("choose", *words)

    return run


@pytest.fixture
def job(service):
    return service.submit(optide.Comparison("Which [red]cup?"), RECIPE, max_evaluations=9, seed=1)


def test_the_keys_choose_pass_and_undo(press, job):
    paused = press("u 2 9 0 1 u q", job.id)
    assert paused.status == 130 and f"optide choose {job.id} --server" in paused.err
    assert "Which [red]cup?" in paused.err and "[bold]light" in paused.err
    assert "\x1b" not in paused.err
    kept = [row for row in job.evaluations() if not row["undone"]]
    assert [row["undecided"] for row in kept] == [False, True] and kept[0]["choice"] == 1

    second = job.ask().points[1]
    finished = press("f u f 2", job.id, "--json")
    assert (finished.status, finished.json["x"], finished.json["fun"]) == (0, second, None)
    assert (finished.json["stop_reason"], finished.json["nfev"]) == ("finished", 2)


def test_a_problem_file_starts_a_job(press, tmp_path):
    text = 'prompt = "Best cup?"\n[variables]\ngrams = { real = [10, 30] }\n'
    (tmp_path / "coffee.toml").write_text(text)
    ran = press("1" * 9, "coffee.toml", "--max-evaluations", 4, "--json")
    assert "Best cup?  choice 4 of 4" in ran.err
    assert ran.json["nfev"] == 4 and 10 <= ran.json["x"]["grams"] <= 30


def test_a_terminal_needs_no_enter_and_is_put_back(spawn, stack, job):
    ours, theirs = pty.openpty()
    before = termios.tcgetattr(theirs)
    process = spawn("choose", job.id, "--server", stack.grpc, stdin=theirs, stderr=theirs)
    screen = bytearray()

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            screen.extend(os.read(ours, 4096))
        return text in screen

    for seen, key in [(b"choice 1 of", b"2"), (b"choice 2 of", b"f"), (b"with which?", b"1")]:
        wait_for(lambda seen=seen: shows(seen))
        os.write(ours, key)
    assert process.wait() == 0 and "grams = " in process.stdout.read()
    assert termios.tcgetattr(theirs) == before
    os.close(ours), os.close(theirs)


def open_demonstration(spawn):
    """Its process, a function that posts to its job, and its first task with the pictures."""
    process = spawn("demo", "--no-browser", "--seed", 1, "--json")
    page, base, job = re.search(r"((http\S+)/choose/(\S+))", process.stderr.readline()).groups()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def post(action, **body):
        url, headers = f"{base}/v1/jobs/{job}{action}", {"Content-Type": "application/json"}
        return json.load(
            opener.open(urllib.request.Request(url, json.dumps(body).encode(), headers))
        )

    def drawn_task():
        task = post("/tasks:lease").get("task")
        return task if task and all("preview" in each for each in task["candidates"]) else None

    assert opener.open(page).status == 200
    return process, post, wait_for(drawn_task)


def test_a_demonstration_ended_before_any_choice_does_not_offer_to_go_on(spawn):
    process, _, _ = open_demonstration(spawn)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].endswith("optide: interrupted\n")
    assert process.returncode == 130


@pytest.mark.slow
def test_the_demonstration_prints_the_scheme_that_was_clicked(spawn):
    process, post, task = open_demonstration(spawn)
    post(":finish", taskId=task["id"], choice=1)
    colours = json.loads(process.communicate()[0])["scheme"]
    picture = base64.b64decode(task["candidates"][1]["preview"]["image"]).decode()
    assert process.returncode == 0 and set(re.findall("#[0-9a-f]{6}", picture)) == {
        *colours.values()
    }


def luminance(colour):
    channels = [byte / 255 for byte in bytes.fromhex(colour[1:])]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def any_value(variable):
    if isinstance(variable, optide.Choice):
        return st.sampled_from(variable.options)
    return st.floats(variable.lower, variable.upper)


@settings(derandomize=True, deadline=None)
@given(st.fixed_dictionaries({name: any_value(variable) for name, variable in SPACE.items()}))
def test_every_scheme_is_legible_by_wcag_aa(point):
    colours = scheme(point)
    for ink in (colours.text, colours.muted, colours.primary):
        dark, light = sorted(map(luminance, (ink, colours.background)))
        assert (light + 0.05) / (dark + 0.05) >= 4.5
    assert ElementTree.fromstring(draw(colours)).tag.endswith("svg")
