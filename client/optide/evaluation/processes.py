"""The processes behind `workers=N`."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import uuid
from concurrent.futures import Future
from typing import Any

import loky

from optide.errors import InvalidSpec, OptideError, notices
from optide.evaluation import worker
from optide.evaluation.function import Function
from optide.evaluation.main_script import Script, importable_script
from optide.evaluation.snapshot import Snapshot, warn_of_unsent
from optide.evaluation.tracker import start_quiet_tracker
from optide.problem.answers import Outcome, failure
from optide.problem.space import Floats
from optide.v1 import job_pb2

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_CRASHED = "the process that evaluated it died, by a crash, os._exit or for lack of memory"
_TIMED_OUT = "its evaluation passed the time-out, and was killed"
_ABANDONED = "its evaluation was abandoned"
_SECONDS_TO_EXIT = 3.0
_SECONDS_FOR_OUR_OWN_SIGNAL = 2.0

Outcomes = Future[list[Outcome]]


class Processes:
    """Each process is a pool of its own, so one that crashes takes only its own point along."""

    def __init__(self, function: Function, count: int, timeout: float | None) -> None:
        try:
            self._snapshot = pickle.dumps(Snapshot(function))
        except Exception as error:
            raise InvalidSpec(
                f"workers: the function cannot be sent to other processes ({error}); "
                "use threads, with executor=ThreadPoolExecutor(N)"
            ) from None
        self._script = importable_script()
        start_quiet_tracker()
        self._count = count
        self._timeout = timeout
        self._skips_errors = function.skips_errors
        self.kills_slow_calls = bool(timeout and function.skips_errors)
        self._shares_calls = False
        threads = str(max(1, loky.cpu_count() // count))
        self._environment = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
        self._processes: list[_Process] = []
        self._idle: list[_Process] = []
        self._under_way: dict[bytes, Outcomes] = {}
        self._killed = 0
        self._has_warned = False
        self._closed = threading.Event()
        self._lock = threading.RLock()

    def begin(self, job: job_pb2.Job) -> None:
        """Only the job knows whether it is noisy, since a warm start may have made it so."""
        self._shares_calls = self.kills_slow_calls and not job.spec.noisy

    def open(self) -> None:
        """With a time-out, start the processes before any point's time runs."""
        if self._timeout:
            self._idle += [self._start() for _ in range(self._count)]
            for process in self._idle:
                process.loaded.exception()

    def submit(self, points: Floats) -> Outcomes:
        outcomes: Outcomes = Future()
        outcomes.set_running_or_notify_cancel()
        key = points.tobytes()
        # The server offers a point again while the process that replaces a killed one starts.
        if same := self._under_way.get(key):
            same.add_done_callback(functools.partial(_copy_result, outcomes))
            return outcomes
        if self._shares_calls:
            self._under_way[key] = outcomes
            outcomes.add_done_callback(lambda _: self._under_way.pop(key, None))
        self._call(points, outcomes)
        return outcomes

    def close(self) -> None:
        """End the processes, with the calls that still run and the programs that they started."""
        with self._lock:
            self._closed.set()
        try:
            idle = [each for each in self._idle if each.loaded.done()]
            closers = [threading.Thread(target=each.exit, daemon=True) for each in idle]
            for process in self._processes:
                if process not in idle:
                    process.kill(_ABANDONED)
            for closer in closers:
                closer.start()
            for closer in closers:
                closer.join()
        finally:
            for process in self._processes:
                process.kill(_ABANDONED)
            for process in self._processes:
                process.clean_up()
                process.pool.shutdown()
        if self._killed > 1:
            notices.warning("%d calls passed evaluation_timeout, and were killed", self._killed)

    def _start(self) -> "_Process":
        with self._lock:
            if self._closed.is_set():
                raise OptideError(f"a point failed: {_ABANDONED}")
            self._processes = [each for each in self._processes if not each.is_cleaned_up]
            # The function, with any data that it needs, is sent to each process once.
            process = _Process(self._environment, self._snapshot, self._script)
            self._processes.append(process)
        process.loaded.add_done_callback(self._warn_once)
        return process

    def _warn_once(self, loaded: "Future[list[str]]") -> None:
        if not loaded.exception():
            has_warned, self._has_warned = self._has_warned, True
            warn_of_unsent([] if has_warned else loaded.result())

    def _call(self, points: Floats, outcomes: Outcomes) -> None:
        while True:
            is_new = not self._idle
            process = self._start() if is_new else self._idle.pop()
            try:
                call = process.pool.submit(worker.evaluate, points)
                break
            except loky.BrokenProcessPool:  # It died while idle, so the point is not to blame.
                if error := process.failure_to_load():
                    raise error from None
        if self.kills_slow_calls:
            process.loaded.add_done_callback(lambda _: self._limit_time(process, call))
        call.add_done_callback(functools.partial(self._relay, process, len(points), outcomes))

    def _limit_time(self, process: "_Process", call: Outcomes) -> None:
        """A point that always hangs would otherwise take every process in turn."""
        timer = threading.Timer(self._timeout or 0, process.kill, [_TIMED_OUT])
        timer.daemon = True
        timer.start()
        call.add_done_callback(lambda _: timer.cancel())

    def _relay(self, process: "_Process", count: int, outcomes: Outcomes, call: Outcomes) -> None:
        error = call.exception()
        has_died = isinstance(error, loky.BrokenProcessPool)
        if not has_died and not process.killed_because:
            self._idle.append(process)
        reason = process.killed_because or _CRASHED
        # A scheduler signals every process at once, and this one may be the first to die of it.
        if has_died and process.was_terminated and self._closed.wait(_SECONDS_FOR_OUR_OWN_SIGNAL):
            reason = _ABANDONED
        if unloaded := process.failure_to_load():  # No point is to blame, so none is skipped.
            outcomes.set_exception(unloaded)
        elif has_died and self._skips_errors and reason != _ABANDONED:
            if reason == _TIMED_OUT:
                self._note_kill()
            outcomes.set_result([failure(reason)] * count)
        elif error:
            outcomes.set_exception(OptideError(f"a point failed: {reason}") if has_died else error)
        else:
            outcomes.set_result(call.result())

    def _note_kill(self) -> None:
        with self._lock:
            self._killed += 1
            if self._killed == 1:
                notices.warning(
                    "a call passed evaluation_timeout (%g s), so it was killed and its point has "
                    "failed; raise the time-out if such calls are healthy",
                    self._timeout,
                )


class _Process:
    def __init__(self, environment: dict[str, str], snapshot: bytes, script: Script | None) -> None:
        self.killed_because = ""
        self.is_cleaned_up = False
        self._mark = worker.MARK + uuid.uuid4().hex
        self._lock = threading.Lock()
        method = multiprocessing.get_start_method(allow_none=True)
        method = method or multiprocessing.get_all_start_methods()[0]
        self.pool: Any = loky.ProcessPoolExecutor(
            1,
            initializer=worker.prepare,
            initargs=(os.getpid(), self._mark, method, script),
            env={**environment, self._mark: "1"},
        )
        self.loaded: Future[list[str]] = self.pool.submit(worker.load, snapshot)
        (self._process,) = self.pool._processes.values()
        threading.Thread(target=self._watch, name="optide", daemon=True).start()

    @property
    def was_terminated(self) -> bool:
        return not self.killed_because and self._process.exitcode == -signal.SIGTERM

    def failure_to_load(self) -> BaseException | None:
        error = self.loaded.exception()
        if isinstance(error, loky.BrokenProcessPool):
            return OptideError(
                "workers: a process died while it imported the function's modules; "
                "use threads, with executor=ThreadPoolExecutor(N)"
            )
        return error

    def exit(self) -> None:
        """Let an idle process run its exit handlers, but not wait for what it has left running."""
        timer = threading.Timer(_SECONDS_TO_EXIT, self.kill, [_ABANDONED])
        timer.start()
        with contextlib.suppress(loky.BrokenProcessPool):
            self.pool.submit(worker.release_pools)
        self.pool.shutdown()
        timer.cancel()
        self.clean_up()

    def kill(self, reason: str) -> None:
        self.killed_because = self.killed_because or reason
        if not self.is_cleaned_up:
            with contextlib.suppress(OSError):
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            if not hasattr(os, "waitid"):
                self.clean_up()

    def clean_up(self) -> None:
        # loky's own way needs psutil or pgrep, and misses programs that have lost their parent.
        with self._lock:
            if not self.is_cleaned_up:
                worker.end_descendants(self._process.pid, self._mark)
                self.is_cleaned_up = True

    def _watch(self) -> None:
        """loky learns of a death through a pipe, which the function's forks would hold open."""
        if sys.platform != "win32" and hasattr(os, "waitid"):
            with contextlib.suppress(ChildProcessError):
                os.waitid(os.P_PID, self._process.pid, os.WEXITED | os.WNOWAIT)
            self.clean_up()


def _copy_result(to: Outcomes, call: Outcomes) -> None:
    if error := call.exception():
        to.set_exception(error)
    else:
        to.set_result(call.result())
