"""An asynchronous job's search in process, given its answers in the order that its journal has."""

import redis

import optide
from benchmarks.chaos.evaluator import objective
from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.blas import one_blas_thread
from optide_engine.outcomes import Outcome
from optide_jobs.spec.plan import plan_of
from optide_jobs.store.attempt import WorkerStore
from optide_jobs.store.scripts import job_key


def replayed(client: redis.Redis, job: optide.Job) -> tuple[int, list[float]]:
    """Its evaluations and its best point. A job that started over would have others."""
    order, taken = (_numbers(client, f"{job_key(job.id)}:{part}") for part in ("order", "taken"))
    plan = plan_of(job.record.spec, None)
    run, points, told = AsynchronousRun(plan.problem, plan.search), {}, 0
    with one_blas_thread:
        run.start()
        for count in [*taken, len(order)]:
            for number in order[told:count]:
                run.tell(number, Outcome(objective(points.pop(number).tolist())))
            told = count
            if asked := run.ask():
                points[asked[0]] = asked[1]
    run.close()
    return run.ledger.evaluations, list(run.ledger.best.point)


def _numbers(client: redis.Redis, key: str) -> list[int]:
    stored = WorkerStore(client, lambda: False).patiently(lambda: client.hgetall(key))
    return [int(stored[b"%d" % place]) for place in range(len(stored))]
