"""Parallel calls survive a function's forks, exits and hangs, and leave nothing running."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import optide
from tests.client.functions import BOX, DE, sphere
from tests.client.scripts import output
from tests.stack import is_running, wait_for

slow = pytest.mark.slow


def test_a_killed_script_leaves_no_warning_of_leaks(start):
    script = """import os, optide
optide.minimize(sum, [(0, 1)], workers=2, callback=lambda _: os.kill(os.getpid(), 9))"""
    process = start(script)
    errors = process.communicate(timeout=60)[1]  # Until the last process has closed the pipe.
    assert process.returncode == -9 and "leaked" not in errors


SPAWNS = """
import functools, multiprocessing, optide
from concurrent.futures import ProcessPoolExecutor
BASE = 1

def set_up(value):
    global OFFSET
    OFFSET = value

@functools.cache
def base(depth):
    return base(depth - 1) if depth else BASE

def wait(value):
    return base(1) + OFFSET + value

def function(x):
    with multiprocessing.Pool(1, set_up, [10]) as pool:
        first = pool.apply(wait, [0])
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), set_up, [100]) as pool:
        return first + pool.submit(wait, 0).result()

if GUARD:
    multiprocessing.set_start_method("spawn")
    BASE = 2
    base(1)
    BASE = 3
    print(optide.minimize(function, [(0, 1)], workers=2, max_evaluations=1).fun)
"""


@slow
@pytest.mark.parametrize(("guard", "value"), [("__name__ == '__main__'", 112), ("True", 114)])
def test_the_functions_own_spawned_pools_find_the_scripts_functions(start, guard, value):
    assert float(output(start(SPAWNS.replace("GUARD", guard)))[0]) == value


NESTED = """
import multiprocessing, os, subprocess, sys, time
from concurrent.futures import ProcessPoolExecutor
import joblib, optide

def pid(_):
    return os.getpid()

def function(x):
    pids = joblib.Parallel(2)(joblib.delayed(pid)(each) for each in range(4))
    kept = sys.__dict__.setdefault("kept", [])
    kept += [multiprocessing.Pool(1), ProcessPoolExecutor(1)]
    pids += [*kept[-2].map(pid, [0]), *kept[-1].map(pid, [0]), os.getpid()]
    pids += [subprocess.Popen(["sleep", "600"], start_new_session=n).pid for n in (False, True)]
    print(*pids, flush=True)
    return ENDING

optide.minimize(function, [(0, 1)], workers=2, max_evaluations=2)
"""


@slow
@pytest.mark.parametrize("ending", ["0.0", "1 / 0", "os._exit(0)", "time.sleep(600)"])
def test_what_the_function_starts_ends_with_the_run(start, ending):
    process = start(NESTED.replace("ENDING", ending))
    pids = process.stdout.readline().split()
    if "sleep" in ending:
        process.send_signal(signal.SIGINT)
    printed, errors = process.communicate(timeout=40)
    assert pids and (process.returncode == 0) == (ending == "0.0"), errors
    wait_for(lambda: not any(is_running(int(pid)) for pid in pids + printed.split()), what="exits")


FORKS = """
import asyncio, os, subprocess, sys
from concurrent.futures import ProcessPoolExecutor
import grpc
import optide

def function(x):
    subprocess.run(["true"], preexec_fn=os.getpid, check=True)
    if not (child := os.fork()):
        sys.exit(7)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    return x[0]

async def in_a_pool():
    async with optide.AsyncClient() as client:
        with ProcessPoolExecutor(4) as pool:
            return await client.minimize(sum, [(0, 1)], executor=pool, max_evaluations=8)

with optide.Client() as client:
    assert client.minimize(function, [(0, 1)], max_evaluations=20).nfev == 20
    for _ in range(3):
        assert asyncio.run(in_a_pool()).nfev == 8
    if not (child := os.fork()):
        for minimize in (optide.minimize, client.minimize):
            assert minimize(sum, [(0, 1)], max_evaluations=3).nfev == 3
        assert asyncio.run(in_a_pool()).nfev == 8
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
    print(client.minimize(sum, [(0, 1)], max_evaluations=3).nfev)
"""


def test_forks_live_and_may_minimize_too(start):
    assert output(start(FORKS))[0] == "3\n"


@pytest.mark.parametrize(
    "way", ["one", "threads", "vectorized", pytest.param("workers", marks=slow)]
)
def test_an_exit_is_a_failed_point_or_a_clear_error(minimize, way):
    def function(x):
        return sys.exit(0) if (x[..., 0] > 0).any() else (x**2).sum(axis=-1)

    with ThreadPoolExecutor(2) as threads:
        ways = {"threads": {"executor": threads}, "vectorized": {"vectorized": True}}
        options = (ways | {"one": {}, "workers": {"workers": 2}})[way] | DE
        result = minimize(function, BOX, on_error="skip", max_evaluations=20, **options)
        assert result.nfev == 20 and result.x[0] <= 0 and result.fun == sphere(result.x)
        with pytest.raises(optide.OptideError, match=r"called sys.exit\(0\)"):
            minimize(function, BOX, max_evaluations=20, **options)


def test_a_signal_handler_can_still_end_the_program():
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(3))
    try:
        with pytest.raises(SystemExit):
            options = {"on_error": "skip", "in_process": True}
            optide.minimize(lambda _: signal.raise_signal(signal.SIGUSR1), BOX, **options)
    finally:
        signal.signal(signal.SIGUSR1, before)


class SlowToLoad:
    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        time.sleep(1)
        vars(self).update(state)

    def __call__(self, x):
        with self.log.open("a") as file:
            print(x.tolist(), file=file)
        return time.sleep(600) if x[0] == 5 else sphere(x)


@slow
def test_the_time_out_counts_only_the_call(minimize, tmp_path, caplog):
    options = {"workers": 2, "on_error": "skip", "evaluation_timeout": 0.4, "max_evaluations": 30}
    result = minimize(SlowToLoad(tmp_path / "log"), BOX, initial_points=[[5, 5]], **options, **DE)
    calls = (tmp_path / "log").read_text().splitlines()
    assert len(calls) == len(set(calls)) == result.nfev == 30
    kills = [each for each in caplog.messages if "killed" in each]
    assert len(kills) == 1 and kills[0].startswith("a call passed evaluation_timeout")
