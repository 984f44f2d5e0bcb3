"""Clients that each run one job after another, and check it against the search in process."""

import collections
import contextlib
import random
import subprocess
import sys
import threading
from dataclasses import dataclass, field

import numpy as np

import optide
import optide_engine
from benchmarks.chaos.evaluator import objective
from benchmarks.chaos.replay import replayed
from optide_engine import algorithms
from optide_engine.algorithms.ide import ALGORITHM as IDE
from optide_engine.problem import Problem
from optide_engine.runner import Run
from optide_engine.space import Space, Variable
from optide_jobs.store.connection import connect
from tests.stack import Stack

Point = tuple[float, ...]

_BOUNDS = [(-5.0, 5.0)] * 3
_DAMAGE = ("jobs lost", "answers lost", "points asked twice", "results changed")


@dataclass
class Report:
    faults: collections.Counter[str] = field(default_factory=collections.Counter)
    work: collections.Counter[str] = field(default_factory=collections.Counter)
    damage: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_DAMAGE, 0))


def _patiently(call, *arguments, **options):
    """The SDK gives a single call 10 seconds, and on a busy machine a restart can take longer."""
    for _ in range(5):
        with contextlib.suppress(optide.Unreachable):
            return call(*arguments, **options)
    return call(*arguments, **options)


def _evaluations(job: optide.Job) -> list[dict]:
    return _patiently(lambda: list(job.evaluations()))


class Lane(threading.Thread):
    """Its `kind` is the method that runs one job."""

    def __init__(self, kind: str, stack: Stack, seed: int, stop: threading.Event) -> None:
        super().__init__(daemon=True)
        self.report = Report()
        self.evaluator: subprocess.Popen[str] | None = None
        self.error: BaseException | None = None
        self._kind, self._stack, self._stopping = kind, stack, stop
        self._address = stack.grpc
        self._random = random.Random(seed)

    def run(self) -> None:
        try:
            with optide.Client(self._address) as self._client:
                self._client.status()
                while not self._stopping.is_set():
                    self._run_one()
        except BaseException as error:
            self.error = error

    def _run_one(self) -> None:
        self.report.work[f"{self._kind} jobs"] += 1
        try:
            result, expected = getattr(self, self._kind)(self._random.randrange(10**6))
        except (optide.NotFound, optide.Timeout):
            self.report.damage["jobs lost"] += 1
            return
        self.report.damage["jobs lost"] += result.state != "SUCCEEDED"
        self.report.damage["results changed"] += (result.nfev, list(result.x)) != expected

    def catalogue(self, seed: int):
        algorithm = self._random.choice(["de", "jde", "lshade", "hdemr"])
        options = {"algorithm": algorithm, "max_evaluations": 100_000, "seed": seed}
        job = _patiently(self._client.submit, "rastrigin", dimension=20, **options)
        numbers = [progress.number for progress in job.watch()]
        assert numbers == list(range(1, len(numbers) + 1)), "an event was missed or repeated"
        problem = optide_engine.objective("rastrigin", dimension=20)
        direct = optide_engine.minimize(problem, problem.bounds, **options)
        return job.result(timeout=120), (direct.nfev, list(direct.x))

    def remote(self, seed: int):
        options = {"algorithm": self._random.choice(algorithms.names()), "seed": seed}
        job = _patiently(self._client.submit, bounds=_BOUNDS, max_evaluations=300, **options)
        self._answer(job, evaluators=1)
        direct = optide_engine.minimize(
            lambda points: [objective(point) for point in points.tolist()],
            _BOUNDS,
            max_evaluations=300,
            remember=True,
            **options,
        )
        return job.result(timeout=120), (direct.nfev, list(direct.x))

    def asynchronous(self, seed: int):
        able = [name for name in algorithms.names() if algorithms.find(name).asynchronous]
        options = {"algorithm": self._random.choice(able), "seed": seed, "asynchronous": True}
        job = _patiently(self._client.submit, bounds=_BOUNDS, max_evaluations=300, **options)
        self._answer(job, evaluators=4)
        result = job.result(timeout=120)
        with connect(self._stack.redis_url) as store:
            return result, replayed(store, job)

    def _answer(self, job: optide.Job, evaluators: int) -> None:
        acknowledged: set[Point] = set()
        was_killed = True
        while was_killed:
            everyones, was_killed = self._evaluate(job, evaluators)
            asked = [point for points in everyones for point in points]
            fresh = set(asked) - acknowledged
            self.report.damage["points asked twice"] += len(asked) - len(fresh)
            journal = {(row["x0"], row["x1"], row["x2"]) for row in _evaluations(job)}
            # Only a killed evaluator's last point can have gone without an acknowledgement.
            owed = acknowledged.union(*(each[:-1] if was_killed else each for each in everyones))
            self.report.damage["answers lost"] += len(owed - journal)
            acknowledged = journal
        self.report.work["answers"] += len(acknowledged)

    def _evaluate(self, job: optide.Job, count: int) -> tuple[list[list[Point]], bool]:
        """The points that each evaluator was asked for, and whether they were killed."""
        arguments = [self._address, job.id, str(count)]
        command = [sys.executable, "-m", "benchmarks.chaos.evaluator", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as self.evaluator:
            lines = self.evaluator.stdout.read().split("\n")[:-1]
        asked: list[list[Point]] = [[] for _ in range(count)]
        for number, *point in map(str.split, lines):
            asked[int(number)].append(tuple(map(float.fromhex, point)))
        return asked, self.evaluator.returncode != 0

    def comparison(self, seed: int):
        def prefer(points) -> int:
            return int(np.argmin([objective(list(point)) for point in points]))

        job = _patiently(
            self._client.submit, optide.Comparison(), _BOUNDS, max_evaluations=40, seed=seed
        )
        shown = []
        while task := job.ask():
            shown.append(task.id)
            self._stopping.wait(0.05)  # A person takes a moment.
            job.choose(task, prefer(task.points))
        self.report.damage["points asked twice"] += len(shown) - len(set(shown))
        self.report.damage["answers lost"] += len(set(shown)) - len(_evaluations(job))
        self.report.work["choices"] += len(shown)
        problem = Problem(Space([Variable(*pair) for pair in _BOUNDS]), seed, 40, remember=True)
        run = Run(problem, lambda search: IDE.function(search, IDE.configure({})), chooser=prefer)
        run.execute()
        return job.result(timeout=120), (run.ledger.evaluations, list(run.ledger.best.point))
