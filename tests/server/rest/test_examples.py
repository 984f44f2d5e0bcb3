"""The examples in other languages, and the manual's curl commands, against a live server."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} not installed")


def run(stack, *command, folder=None):
    addresses = {"OPTIDE_URL": stack.http, "OPTIDE_SERVER": stack.grpc, "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | addresses, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


@needs("curl")
def test_curl_submits_and_follows(stack):
    lines = run(stack, ROOT / "examples/curl/follow.sh")
    *_, last_event = (json.loads(line[5:]) for line in lines if line.startswith("data:"))
    job = json.loads(lines[-1])
    assert last_event["job"] == job
    assert job["best"]["value"] < 1e-6


@needs("curl")
@pytest.mark.slow
def test_curl_asks_and_tells(stack):
    *evaluations, last = run(stack, ROOT / "examples/curl/ask_and_tell.sh")
    job = json.loads(last)
    assert len(evaluations) == int(job["evaluations"]) == 48
    assert job["best"]["variables"]["x"] == pytest.approx(2, abs=0.1)


@needs("curl")
def test_the_manuals_commands_work(stack):
    page = (ROOT / "docs/how-to/other-languages.md").read_text()
    blocks = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    script = "".join(block for block in blocks if "curl" in block)
    lines = run(stack, "sh", "-eu", "-c", script.replace("http://127.0.0.1:8080", stack.http))
    assert not [line for line in lines if line.startswith('{"error"')]
    assert '{"accepted":2}' in lines


@pytest.mark.slow
@needs("node", "npm")
def test_node_evaluates_over_the_stream(stack, tmp_path):
    folder = tmp_path / "examples/node"
    shutil.copytree(ROOT / "examples/node", folder, ignore=shutil.ignore_patterns("node_modules"))
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    install = "npm install --prefer-offline --ignore-scripts --no-audit --no-fund"
    run(stack, *install.split(), folder=folder)
    best = json.loads(run(stack, "node", "minimize.js", folder=folder)[-1])
    assert best["point"] == pytest.approx([1, 1], abs=1e-2)
