"""Whether an asynchronous job keeps its evaluators busy. Each has a stream of its own."""

import asyncio
import itertools
import math
import os
import random
import statistics
import time
from pathlib import Path

import numpy as np

import optide
from benchmarks.service.measuring import Rows, quiet_stack
from tests.server.grpc.api import Api, answers_to

_BOUNDS = [(-5, 5)] * 10
_BUDGET = 100_000
_LOOP = asyncio.Runner()  # One for all the runs, since gRPC does not let go of a loop.

Calls = list[tuple[float, float]]
"""When each of one evaluator's calls began and ended."""


def _rastrigin(points):
    shifted = np.asarray(points) - 1.3
    return (shifted**2 + 10 - 10 * np.cos(2 * np.pi * shifted)).sum(axis=-1)


async def _evaluate(address: str, job_id: str, count: int, mean: float, span: float) -> list[Calls]:
    """Run evaluators for `span` seconds, with calls that sleep for a log-normal time."""
    chance, everyones = random.Random(1), [[] for _ in range(count)]

    async def serve(calls: Calls) -> None:
        async def sleepy(point) -> float:
            start = time.monotonic()
            calls.append((start, math.inf))
            await asyncio.sleep(mean * chance.lognormvariate(-0.5, 1))
            calls[-1] = (start, time.monotonic())
            return float(_rastrigin(point))

        async with optide.AsyncClient(address) as client:
            await (await client.job(job_id)).evaluate(sleepy)

    evaluators = [asyncio.create_task(serve(calls)) for calls in everyones]
    failed, _ = await asyncio.wait(evaluators, timeout=span, return_when="FIRST_COMPLETED")
    for evaluator in evaluators:
        evaluator.cancel()
    await asyncio.wait(evaluators)
    assert not failed, [evaluator.result() for evaluator in failed]
    return everyones


def _waits(everyones: list[Calls]) -> str:
    """From the end of a call to the start of that evaluator's next."""
    pairs = (pair for calls in everyones for pair in itertools.pairwise(calls))
    waits = [1000 * (later[0] - earlier[1]) for earlier, later in pairs]
    return (
        f"median {statistics.median(waits):.1f} ms, 99th percentile "
        f"{np.percentile(waits, 99):.0f} ms, of {len(waits):,}; load {os.getloadavg()[0]:.1f}"
    )


def _busy_share(everyones: list[Calls], start: float, end: float) -> float:
    calls = np.clip([call for calls in everyones for call in calls], start, end)
    return float(np.diff(calls).sum()) / (end - start) / len(everyones)


def _answer_until(api: Api, job: optide.Job, count: int) -> None:
    """Without sleeping, and 16 points at a time."""
    left = count - api.GetJob(id=job.id).evaluations
    while left > 0:
        task = api.lease(job, points=min(16, left))
        left -= api.tell(task, answers_to(task, _rastrigin)).accepted


def _submit(client: optide.Client, algorithm: str) -> optide.Job:
    options = {"algorithm": algorithm, "max_evaluations": _BUDGET, "seed": 1}
    return client.submit(bounds=_BOUNDS, asynchronous=True, **options)


def busy_evaluators(folder: Path) -> Rows:
    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:
        for algorithm in ("auto", "de"):
            _answer_until(Api(stack.grpc), warm_up := _submit(client, algorithm), 2000)
            warm_up.delete()  # Its kernels are loaded now.
            job, start = _submit(client, algorithm), time.monotonic()
            everyones = _LOOP.run(_evaluate(stack.grpc, job.id, 256, mean=1, span=45))
            job.delete()
            share = _busy_share(everyones, start + 3, start + 44)  # Once they have connected.
            yield (
                f"256 evaluators with calls of a log-normal second, `{algorithm}`",
                f"{share:.1%} busy; waits: {_waits(everyones)}",
            )


def next_point(folder: Path) -> Rows:
    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:
        for algorithm in ("auto", "de"):
            job = _submit(client, algorithm)
            for mark in (500, 50_000):
                _answer_until(Api(stack.grpc), job, mark)
                everyones = _LOOP.run(_evaluate(stack.grpc, job.id, 16, mean=0.25, span=10))
                yield (
                    f"answer to next point, 16 evaluators, `{algorithm}`, from answer {mark:,}",
                    _waits(everyones),
                )
            job.delete()


PARTS = (busy_evaluators, next_point)
