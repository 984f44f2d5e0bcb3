"""What must not grow with the amount of work, and how much of Redis a job takes."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import redis

from benchmarks.service.measuring import Rows, median_milliseconds, megabytes, quiet_stack, seconds
from optide.v1.job_pb2 import Job
from optide_jobs.store.connection import connect
from tests.server.grpc.api import ENDLESS, Api, answers_to, catalogue, remote
from tests.stack import Stack, wait_for

_TINY = catalogue(max_evaluations=50)


def _footprint(stack: Stack, store: redis.Redis) -> str:
    (worker,) = stack.children("optide_worker catalogue")
    return (
        f"Redis {store.info()['used_memory'] / 1e6:.1f}, worker {megabytes(worker):.0f}, "
        f"server {megabytes(stack.process.pid):.0f} MB"
    )


def _create_many(api: Api, spec: dict, count: int) -> list[Job]:
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: api.create(spec), range(count)))


def expiry(folder: Path) -> Rows:
    with quiet_stack(folder, "--keep-catalogue-jobs", "1s") as stack:
        api, store, footprints = Api(stack.grpc), connect(stack.redis_url), []
        for _ in range(10):
            _create_many(api, _TINY, 1000)
            wait_for(lambda: not store.exists("optide:index:all"), timeout=300)
            footprints.append(f"{_footprint(stack, store)}, {store.dbsize()} keys")
    yield "memory after 1,000 jobs that expired", footprints[0]
    yield "the same after 10,000", footprints[-1]


def long_job(folder: Path) -> Rows:
    with quiet_stack(folder) as stack:
        api, store = Api(stack.grpc), connect(stack.redis_url)
        spec = catalogue("rastrigin", 30, max_evaluations=ENDLESS)
        events = api.WatchJob(id=api.create(spec).id)
        for mark in (10**7, 10**8):
            next(event for event in events if event.evaluations >= mark)
            yield f"memory at evaluation {mark:,} of one job", _footprint(stack, store)


def listing(folder: Path) -> Rows:
    with quiet_stack(folder, "--workers", 0, "--max-active-jobs", 200_000) as stack:
        api = Api(stack.grpc)
        _create_many(api, _TINY | {"labels": {"age": "old"}}, 100)
        for stored, more in ((100, 0), (100_000, 99_900)):
            _create_many(api, _TINY, more)
            newest = median_milliseconds(api.ListJobs, 100)
            oldest = median_milliseconds(
                lambda: api.ListJobs(labels=["age=old"], state=Job.QUEUED), 100
            )
            figure = f"{newest:.1f} ms; by label and state {oldest:.1f} ms"
            yield f"a page of `ListJobs` with {stored:,} jobs stored", figure


def parking(folder: Path) -> Rows:
    with quiet_stack(folder, "--workers", 2) as stack, ThreadPoolExecutor(8) as pool:
        api = Api(stack.grpc)
        for job in _create_many(api, catalogue(max_evaluations=10**6), 6):
            api.result(job)
        start = time.perf_counter()
        jobs, waits = _create_many(api, remote(max_evaluations=1000), 1000), []
        for _ in range(5):  # Every job holds an unanswered task before any gets an answer.
            answering = pool.map(api.tell, list(pool.map(api.lease, jobs)))
            among = api.result(api.create(_TINY))
            waits.append(among.start_time.ToMilliseconds() - among.create_time.ToMilliseconds())
            list(answering)
        elapsed = time.perf_counter() - start
        fewest = min(api.GetJob(id=job.id).evaluations for job in jobs)
        worker = max(map(megabytes, stack.children("optide_worker remote")))
    yield (
        "1,000 waiting remote jobs on 2 workers, 5 generations of 10 each",
        f"{elapsed:.1f} s, each with {fewest} answers or more; a worker held {worker:.0f} MB; "
        f"a catalogue job among them started within {max(waits)} ms",
    )


def waking(folder: Path) -> Rows:
    with quiet_stack(folder, "--workers", 2) as stack:
        api, store = Api(stack.grpc), connect(stack.redis_url)
        job = api.create(remote(30, population=20, max_evaluations=ENDLESS))
        task, answered = api.lease(job), 0

        def advance() -> None:
            nonlocal task, answered
            answered += api.tell(task, answers_to(task, lambda p: [sum(x) % 1 for x in p])).accepted
            task = api.lease(job)

        def wake() -> float:
            wait_for(lambda: not store.hexists(f"optide:job:{job.id}", "worker"))
            return 1000 * seconds(advance)

        for mark in (500, 50_000):
            while answered < mark:
                advance()
            first = [wake() for _ in range(2)]  # The other worker's copy catches up, once.
            figure = f"median {statistics.median(wake() for _ in range(7)):.1f} ms"
            yield (
                f"waking a parked job at answer {mark:,}",
                f"{figure} (catching up: {max(first):.0f} ms)",
            )


def redis_load(folder: Path) -> Rows:
    with quiet_stack(folder) as stack:
        api, store = Api(stack.grpc), connect(stack.redis_url)

        def cost(unit: str, count: int, work) -> tuple[str, str]:
            store.config_resetstat()
            before = store.info()
            work()
            after, commands = store.info(), store.info("commandstats").values()
            cpu = sum(after[name] - before[name] for name in ("used_cpu_sys", "used_cpu_user"))
            return (
                f"Redis, for {unit}",
                f"{after['total_reads_processed'] / count:.0f} round trips, "
                f"{sum(each['calls'] for each in commands) / count:.0f} commands with those inside "
                f"scripts, {1000 * cpu / count:.2f} ms of CPU, "
                f"{(after['used_memory'] - before['used_memory']) / count / 1000:.1f} kB kept",
            )

        def serve(size: int) -> None:
            job = api.create(remote(10, population=100, max_evaluations=size * 500))
            with api.evaluator(job, max_points=size) as evaluator:
                for response in evaluator.responses:
                    if response.HasField("task"):
                        evaluator.answer(response.task)

        api.result(api.create(_TINY)), serve(1)
        yield cost(
            "a short catalogue job",
            500,
            lambda: [api.result(api.create(_TINY)) for _ in range(500)],
        )
        yield cost("a remote batch of 100 at D=10", 500, lambda: serve(100))
        yield cost("a remote point leased alone", 500, lambda: serve(1))


PARTS = (expiry, long_job, listing, parking, waking, redis_load)
