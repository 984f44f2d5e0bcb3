"""A warm RQ worker. RQ carries job ids to it; Optide's own keys are the truth."""

import contextlib
import logging
import os
import socket
import time
from types import FrameType
from typing import Any

import redis
import rq
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer

from optide_jobs.store.attempt import Attempt, Fenced, WorkerStore
from optide_jobs.store.connection import connect
from optide_jobs.store.scripts import queue_name
from optide_worker.cache import SearchCache
from optide_worker.catalogue_run import run_catalogue_job
from optide_worker.heartbeat import Heartbeat
from optide_worker.remote_run import advance_remote_job
from optide_worker.rerun import make_page

_RQ_TIME_TO_LIVE = 20  # RQ blocks on its queue for 15 seconds less than this.
_SECONDS_BETWEEN_CHORES = 4
_SECONDS_BETWEEN_TRIES = 0.5

_logger = logging.getLogger(__name__)


class Worker(rq.SimpleWorker):
    """Serves one queue, so that RQ cannot lose a job between dequeue and registry."""

    max_connection_wait_time = 1.0

    def __init__(self, redis_url: str, queue: str, name: str) -> None:
        super().__init__(
            [queue_name(queue)],
            name=name,
            connection=connect(redis_url),
            serializer=JSONSerializer,
            worker_ttl=_RQ_TIME_TO_LIVE,
            prepare_for_work=False,  # That would need Redis to be up already.
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self._queue = queue
        self._store = WorkerStore(connect(redis_url), lambda: self._stop_requested)
        self._heartbeat = Heartbeat(self._store, queue, name)
        self._cache = SearchCache()
        self._is_busy = False
        self._next_chores = 0.0

    def serve(self) -> None:
        """Work until told to stop. RQ's loop gives up on a Redis error, so start it again."""
        self._heartbeat.start()
        logging.getLogger("rq").disabled = logging.getLogger("rq.worker").disabled = True
        with contextlib.suppress(StopRequested):
            while not self._stop_requested:
                try:
                    self.work()
                except redis.RedisError as error:
                    _logger.warning("waiting for Redis: %s", error, extra={"worker": self.name})
                time.sleep(0 if self._stop_requested else _SECONDS_BETWEEN_TRIES)

    def bootstrap(self, *arguments: Any, **options: Any) -> None:
        """Register with RQ, but without its log handlers and its listener for commands."""
        self.connection.delete(self.key)
        self.register_birth()  # type: ignore[no-untyped-call]

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """RQ would wait for the whole job; ours notices the flag and is handed back."""
        was_requested, self._stop_requested = self._stop_requested, True
        if not (was_requested or self._is_busy):
            raise StopRequested

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """RQ calls this several times per job, and while idle: the moment for chores."""
        if time.monotonic() >= self._next_chores:
            self._next_chores = time.monotonic() + _SECONDS_BETWEEN_CHORES
            super().heartbeat(timeout, pipeline)
            with contextlib.suppress(Fenced):
                self._cache.drop_ended(self._store)

    def execute_job(self, job: Job, queue: rq.Queue) -> None:
        """Act on a delivery. Its function's name picks one of two actions and is never imported."""
        self._is_busy = True
        try:
            with contextlib.suppress(Fenced):
                if job.func_name == "rerun":
                    job_id, first, size = job.args
                    make_page(self._store, self._cache, job_id, int(first), int(size))
                elif attempt := self._store.claim(job.args[0], self._queue, self.name):
                    self._advance(attempt)
        finally:
            self._is_busy = False

    def _advance(self, attempt: Attempt) -> None:
        context = {"job_id": attempt.job_id, "worker": self.name}
        _logger.debug("job claimed", extra=context)
        try:
            if self._queue == "catalogue":
                reason = run_catalogue_job(attempt, self._heartbeat)
            else:
                reason = advance_remote_job(attempt, self._heartbeat, self._cache)
        except Fenced:
            raise
        except Exception as error:
            _logger.exception("job failed", extra=context)
            self._cache.drop(attempt.job_id)
            attempt.fail(f"{type(error).__name__}: {str(error)[:500]}")
        else:
            if reason:
                _logger.info("job ended: %s", reason, extra=context)
