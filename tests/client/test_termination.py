"""SIGTERM, sent to real scripts that hold points."""

import os
import signal
import subprocess
import sys
import textwrap
import threading

import pytest

import optide
from tests.client.functions import BOX, DE, sphere
from tests.stack import clean_environment, descendants, is_running, send_signal, wait_for

slow = pytest.mark.slow

BUDGET = 10
PRELUDE = """
import asyncio, concurrent.futures, ctypes, os, signal, subprocess, sys, time
import optide

def note(name):
    with open(name, "a") as file:
        print(os.getpid(), file=file)

def hang():
    time.sleep(600)

def function(x):
    if os.path.exists("answered"):
        note("hanging")
        hang()
    note("answered")
    return 1.0

client = optide.Client()
job = client.job(sys.argv[1])
"""


@pytest.fixture
def job(client):
    return client.submit(bounds=BOX, max_evaluations=BUDGET, asynchronous=True, **DE)


@pytest.fixture
def start(stack, tmp_path):
    """Starts a script, and returns once so many of its calls hang."""
    started = []

    def start(job, script, hanging=1):
        (tmp_path / "script.py").write_text(PRELUDE + textwrap.dedent(script) + "\nnote('went on')")
        process = subprocess.Popen(
            [sys.executable, "script.py", job.id],
            cwd=tmp_path,
            env=clean_environment(OPTIDE_SERVER=stack.grpc),
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        wait_for(lambda: count(tmp_path / "hanging") == hanging or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def count(path):
    return len(path.read_text().split()) if path.exists() else 0


def terminate(process, *, children_too=False):
    """Returns its status and what it printed, once all that it started has ended too."""
    children = descendants(process.pid)
    for each in [*children] * children_too + [process.pid]:
        send_signal(each, signal.SIGTERM)
    printed = process.communicate()[1]
    wait_for(lambda: not any(map(is_running, children)), what=f"{children} to end")
    return process.returncode, printed


def assert_handed_back(job, folder):
    """Every answer is stored, and the other points are free long before a lease would lapse."""
    answered = count(folder / "answered")
    for _ in range(BUDGET - answered):
        job.tell(job.ask(timeout=5), [0.0])
    assert job.result().nfev == BUDGET
    assert [row["value"] for row in job.evaluations()].count(1.0) == answered
    assert not (folder / "went on").exists()


ASYNCIO = """
async def coroutine(x):
    if os.path.exists("answered"):
        note("hanging")
        await asyncio.sleep(600)
    return function(x)

async def main():
    async with optide.AsyncClient() as client:
        await (await client.job(job.id)).evaluate({})

asyncio.run(main())
"""
POOL = "with concurrent.futures.{}PoolExecutor(2) as pool: job.evaluate(function, executor=pool)"
CAUGHT = """
def careless(x):
    try:
        return function(x)
    except BaseException:
        return 1.0

job.evaluate(careless)
"""
PROGRAM = "test -e answered && { echo 0 >> hanging; sleep 600; }; echo 0 >> answered; echo 1"
WAYS = {
    "one worker": ("job.evaluate(function)", 1),
    "minimize": (f"optide.minimize(function, {BOX}, resume=job.id)", 1),
    "a subprocess": ("hang = lambda: subprocess.run(['sleep', '600'])\njob.evaluate(function)", 1),
    "a function that catches everything": (CAUGHT, 1),
    "threads": (POOL.format("Thread"), 2),
    "a process pool": (POOL.format("Process"), 2),
    "workers": ("job.evaluate(function, workers=2)", 2),
    "a program": ("job.evaluate(optide.Program(['sh', 'program.sh']), workers=2)", 2),
    "coroutines": (ASYNCIO.format("coroutine, workers=2"), 2),
    "asyncio": (ASYNCIO.format("function"), 1),
}


@pytest.mark.parametrize(
    "way", [way if way == "one worker" else pytest.param(way, marks=slow) for way in WAYS]
)
def test_an_evaluator_hands_its_points_back_and_dies_of_the_signal(start, job, tmp_path, way):
    (tmp_path / "program.sh").write_text(PROGRAM)
    status, printed = terminate(start(job, *WAYS[way]))
    assert status == -signal.SIGTERM
    assert f"resume={job.id!r}" in printed and "Traceback" not in printed
    assert_handed_back(job, tmp_path)


@slow
def test_so_does_one_of_a_job_in_batches(start, client, tmp_path):
    job = client.submit(bounds=BOX, max_evaluations=BUDGET, **DE)
    assert terminate(start(job, *WAYS["workers"]))[0] == -signal.SIGTERM
    assert_handed_back(job, tmp_path)


@slow
def test_workers_that_die_of_the_same_signal_fail_no_point(start, job, tmp_path):
    process = start(job, "job.evaluate(function, workers=2, on_error='skip')", hanging=2)
    assert terminate(process, children_too=True)[0] == -signal.SIGTERM
    assert_handed_back(job, tmp_path)


COMPILED = """
# A second lock of a mutex waits for ever, and no signal interrupts it.
libc, mutex = ctypes.{}(None), ctypes.create_string_buffer(128)
libc.pthread_mutex_lock(mutex)

def function(x):
    # Another process takes the note, once the wait has surely begun.
    subprocess.Popen(f"until grep -q sleeping /proc/{{os.getpid()}}/status; do :; done; "
                     "echo 0 > hanging", shell=True)
    libc.pthread_mutex_lock(mutex)

job.evaluate(function)
"""


@slow
def test_compiled_code_does_not_keep_the_points(start, job, tmp_path):
    assert terminate(start(job, COMPILED.format("CDLL")))[0] == 128 + signal.SIGTERM
    assert_handed_back(job, tmp_path)


@slow
def test_compiled_code_that_holds_the_gil_does_not_keep_the_process(start, job):
    assert terminate(start(job, COMPILED.format("PyDLL")))[0] == -signal.SIGKILL


@slow
@pytest.mark.parametrize("way", ["one worker", "coroutines"])
def test_a_scripts_own_handler_decides(start, job, tmp_path, way):
    script, hanging = WAYS[way]
    script = f"signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))\n{script}"
    assert terminate(start(job, script, hanging))[0] == 7
    assert_handed_back(job, tmp_path)


ASK_AND_TELL = """
spare = job.ask(max_points=2)
while task := job.ask():
    job.tell(task, [function(task.points[0])])
"""
ASK_AND_TELL_IN_ASYNCIO = """
async def loop(job):
    while task := await job.ask():
        note("hanging")
        await asyncio.sleep(600)

async def main():
    async with optide.AsyncClient() as client:
        handle = await client.job(job.id)
        await asyncio.gather(*(loop(handle) for _ in range(12)))

asyncio.run(main())
"""


@pytest.mark.parametrize(
    ("script", "hanging"),
    [(ASK_AND_TELL, 1), pytest.param(ASK_AND_TELL_IN_ASYNCIO, BUDGET, marks=slow)],
    ids=["blocking", "asyncio, with some still asking"],
)
def test_tasks_that_were_not_told_go_back(start, job, tmp_path, script, hanging):
    assert terminate(start(job, script, hanging))[0] == -signal.SIGTERM
    assert_handed_back(job, tmp_path)


@pytest.fixture
def default_action():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield lambda: signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    signal.signal(signal.SIGTERM, before)


def test_the_handler_is_there_only_while_points_are_held(client, job, default_action):
    task = job.ask()
    assert not default_action()
    client.job(job.id).tell(task.id, [1.0])
    assert default_action()
    job.renew(job.ask(), 0)
    assert default_action()
    children = descendants(os.getpid())
    assert job.evaluate(lambda _: float(default_action())).fun == 0
    assert default_action() and signal.set_wakeup_fd(-1) == -1
    assert descendants(os.getpid()).keys() <= children.keys()


def test_tasks_that_are_kept_for_later_have_no_handler(client, stack, job, default_action):
    client.submit(bounds=BOX, **DE).ask()
    with optide.Client(stack.grpc) as other:
        other.job(job.id).ask()
    assert default_action()


def test_a_forked_child_dies_of_the_signal_alone(job, default_action):
    def function(_):
        if not (child := os.fork()):
            threading.Event().wait()
        os.kill(child, signal.SIGTERM)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    job.evaluate(function)
    assert {row["value"] for row in job.evaluations()} == {-signal.SIGTERM}


def test_another_thread_evaluates_without_a_handler(job, default_action):
    def work():
        job.tell(job.ask(), [1.0])
        job.evaluate(sphere)

    (thread := threading.Thread(target=work)).start()
    thread.join()
    assert job.peek().nfev == BUDGET and default_action()
