"""How fast the service is, each figure beside its yardstick from the same run."""

import statistics
import subprocess
import sys
from pathlib import Path

import optide
import optide_engine
from benchmarks.service import peers
from benchmarks.service.measuring import (
    Rows,
    median_milliseconds,
    megabytes,
    quiet_stack,
    seconds,
    seconds_running,
)
from tests.server.grpc.api import ENDLESS, Api, catalogue
from tests.stack import clean_environment

_DE = {"algorithm": "de", "parameters": {"population_size": 100}, "seed": 1}
_ONE_LINER = (
    "import optide; "
    "optide.minimize(lambda x: float((x**2).sum()), [(-5, 5)] * 5, max_evaluations=5000, seed=1)"
)


def overhead(folder: Path) -> Rows:
    problem = optide_engine.objective("cec2014/f9", dimension=30)

    def in_process(budget: int) -> float:
        options = {"max_evaluations": budget, **_DE}
        return seconds(lambda: optide_engine.minimize(problem, problem.bounds, **options))

    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:

        def watched(budget: int) -> float:
            options = {"dimension": 30, "max_evaluations": budget, **_DE}
            return seconds(lambda: list(client.submit("cec2014/f9", **options).watch()))

        in_process(1000), watched(1000)
        pairs = [(in_process(10**7), watched(10**7)) for _ in range(5)]
    direct, served = map(statistics.median, zip(*pairs, strict=True))
    figure = f"{served:.2f} s against {direct:.2f} s in process: {served / direct - 1:+.1%}"
    yield "a catalogue job of 10^7 evaluations, watched", figure


def latency(folder: Path) -> Rows:
    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:

        def tiny() -> None:
            client.submit("sphere", dimension=2, max_evaluations=100, **_DE).result()

        tiny()
        ours = median_milliseconds(tiny, 300)
        alone = peers.rq_round_trip_milliseconds(stack.redis_url)
    yield "submit to result, a tiny job", f"median {ours:.1f} ms; RQ alone takes {alone:.1f} ms"


def callback(folder: Path) -> Rows:
    dimension, budget = 10, 100_000
    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:

        def run(evaluations: int) -> float:
            options = {"vectorized": True, "max_evaluations": evaluations, **_DE}
            bounds = [(-5, 5)] * dimension
            return seconds(lambda: client.minimize(lambda x: (x**2).sum(1), bounds, **options))

        run(1000)
        ours = budget / statistics.median(run(budget) for _ in range(3))
    theirs = peers.optuna_evaluations_per_second(dimension)
    figure = f"{ours:,.0f} evaluations/s; Optuna's proxy {theirs:,.0f}: {ours / theirs:.0f} x"
    yield f"a trivial vectorized remote objective, D={dimension}, population 100", figure


def two_workers(folder: Path) -> Rows:
    def run(workers: int) -> float:
        with quiet_stack(folder / str(workers), "--workers", workers) as stack:
            api = Api(stack.grpc)

            def many(count: int) -> None:
                spec = catalogue("cec2014/f9", 30, max_evaluations=300_000, **_DE)
                for job in [api.create(spec) for _ in range(count)]:
                    api.result(job)

            many(40)
            return seconds(lambda: many(100))

    one, two = run(1), run(2)
    yield (
        "100 catalogue jobs, 2 workers against 1",
        f"{two:.1f} s against {one:.1f} s: {one / two:.2f} x",
    )


def watchers(folder: Path) -> Rows:
    with quiet_stack(folder) as stack:
        api = Api(stack.grpc)

        def run(count: int) -> tuple[float, int]:
            blocker = api.running(catalogue("cec2014/f9", 30, max_evaluations=ENDLESS, **_DE))
            job = api.create(catalogue("cec2014/f9", 30, max_evaluations=2 * 10**7, **_DE))
            # Niced, since the watchers' own CPU would be on other machines.
            crowd = ["nice", "-n", "19", sys.executable, "-m", "benchmarks.service.watchers"]
            words = [*crowd, stack.grpc, job.id, str(count)]
            with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
                process.stdout.readline()
                api.CancelJob(id=blocker.id)
                saw_the_end = int(process.stdout.readline())
            return seconds_running(api.GetJob(id=job.id)), saw_the_end

        runs = [(run(1)[0], *run(1000)) for _ in range(3)]
        alone, crowded, _ = map(statistics.median, zip(*runs, strict=True))
        fewest = min(saw_the_end for *_, saw_the_end in runs)
        server = megabytes(stack.process.pid)
    yield (
        "1,000 watchers of one job",
        f"{fewest:,} got the final event; {crowded:.2f} s against {alone:.2f} s with one: "
        f"{crowded / alone - 1:+.1%}; the server held {server:.0f} MB",
    )


def start_up(folder: Path) -> Rows:
    environment = clean_environment(XDG_STATE_HOME=str(folder))

    def run() -> None:
        subprocess.run([sys.executable, "-c", _ONE_LINER], check=True, env=environment)

    run()
    figure = f"median {median_milliseconds(run, 5) / 1000:.2f} s, start and stop included"
    yield "`optide.minimize`, 5,000 evaluations, from a new process", figure


def memory(folder: Path) -> Rows:
    with quiet_stack(folder) as stack, optide.Client(stack.grpc) as client:
        for algorithm in ("auto", "hdemr", "lshade"):
            options = {"algorithm": algorithm, "max_evaluations": 3000}
            client.minimize("cec2014/f30", dimension=30, **options)
            client.minimize(sum, [(0, 1)] * 5, **options)
        client.algorithms(), client.objectives()
        worker = max(map(megabytes, stack.children("optide_worker")))
        server = megabytes(stack.process.pid)
    yield (
        "memory when idle, after some jobs",
        f"a worker {worker:.0f} MB, the server {server:.0f} MB",
    )


PARTS = (overhead, latency, callback, two_workers, watchers, start_up, memory)
