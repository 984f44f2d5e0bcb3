"""Running a study as ordinary jobs, enough at a time to keep every worker busy."""

import contextlib
import math
import queue
import threading
import time
from collections import deque

import numpy as np

from optide import Client, Job, OptideError, Result
from optide.errors import notices
from optide_studies.plan import Run
from optide_studies.progress import StudyProgress
from optide_studies.run_log import FinishedRun, RunLog

# A job that ended otherwise was cut short, and would make its algorithm look worse than it is.
_WHOLE_RUNS = {"max_evaluations", "target", "converged", "exhausted"}
_JOBS_PER_WORKER = 3
_MOST_JOBS = 256
_SECONDS_BETWEEN_WORKER_COUNTS = 5


class Execution:
    """On a `local` server, jobs are removed once logged. On any other they stay, to be seen."""

    def __init__(self, client: Client, run_log: RunLog, *, local: bool) -> None:
        self._client, self._run_log, self._local = client, run_log, local
        self._ended: queue.SimpleQueue[tuple[Run, FinishedRun | Exception]] = queue.SimpleQueue()
        self._open: dict[Run, Job] = {}
        self._starting: Run | None = None
        self._is_findable = False
        self._workers: int | None = None
        self._counted_at = -math.inf

    def complete(self, runs: list[Run], progress: StudyProgress) -> None:
        """Finish and log these runs. If it raises, those that had ended are logged."""
        waiting = deque(runs)
        try:
            if self._local:
                self._drop_all_but(runs)
            while waiting or self._open:
                while waiting and len(self._open) < self._room():
                    self._start(waiting.popleft())
                with contextlib.suppress(queue.Empty):
                    self._log(*self._ended.get(timeout=1))
                progress.update(len(runs) - len(waiting) - len(self._open))
        finally:
            self._clean_up()

    def _drop_all_but(self, runs: list[Run]) -> None:
        """A killed study may have left jobs, and may have changed since."""
        wanted = {run.key for run in runs}
        for job in list(self._client.jobs()):
            if job.spec().labels["run"] not in wanted:
                job.delete()

    def _room(self) -> int:
        """Workers may join or leave while a study runs."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_WORKER_COUNTS:
            queues = self._client.status().queues
            workers = sum(each.workers for each in queues if each.name == "catalogue")
            if not workers and self._workers != 0 and not self._local:
                notices.warning("The server has no worker for catalogue jobs; waiting for one.")
            self._workers = workers
            self._counted_at = time.monotonic() if workers else -math.inf
        return min(_JOBS_PER_WORKER * (self._workers or 1), _MOST_JOBS)

    def _start(self, run: Run) -> None:
        self._starting = run
        job = self._submit(run)
        if job.record.stop_reason and job.record.stop_reason not in _WHOLE_RUNS:
            job.delete()  # An earlier attempt's, which failed or was cancelled.
            job = self._submit(run)
        self._open[run], self._starting = job, None
        if self._local and not self._is_findable:
            self._run_log.note_local_job(job.id)
            self._is_findable = True
        threading.Thread(target=self._follow, args=(run, job), daemon=True).start()

    def _submit(self, run: Run) -> Job:
        # The same request id finds a job that went on after the study was interrupted.
        study = self._run_log.study_id
        labels = {"study": study, "run": run.key}
        return self._client.submit(**run.options, labels=labels, request_id=f"{study}-{run.key}")

    def _follow(self, run: Run, job: Job) -> None:
        try:
            self._ended.put((run, _finished_run(run, job, job.result())))
        except Exception as error:
            self._ended.put((run, error))

    def _log(self, run: Run, ended: FinishedRun | Exception) -> None:
        if isinstance(ended, Exception):
            raise ended
        self._run_log.add(run.key, ended)
        job = self._open.pop(run)
        if self._local:
            job.delete()

    def _clean_up(self) -> None:
        while not self._ended.empty():
            run, ended = self._ended.get()
            if isinstance(ended, FinishedRun):
                self._run_log.add(run.key, ended)
        if not self._local:
            return
        with contextlib.suppress(OptideError):  # An open job would keep the server's folder.
            if self._starting:  # Interrupted within its request, which may have arrived.
                self._open[self._starting] = self._submit(self._starting)
            for run, job in self._open.items():
                result = job.cancel()
                if result.stop_reason in _WHOLE_RUNS and run.key not in self._run_log.finished:
                    self._run_log.add(run.key, _finished_run(run, job, result))


def _finished_run(run: Run, job: Job, result: Result) -> FinishedRun:
    if result.stop_reason not in _WHOLE_RUNS:
        raise OptideError(f"{run} (job {job.id}) did not finish: {result.message}")
    best = result.record.best
    history = np.array(job.convergence(), dtype=np.float64).reshape(-1, 2)
    return FinishedRun(
        job.id, result.nfev, best.value if best.HasField("value") else math.inf, history
    )
