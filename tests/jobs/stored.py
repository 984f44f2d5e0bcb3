"""Stored jobs as portable files. `python -m tests.jobs.stored FILE.json` makes a new sample.

That is Redis's contents, and beside it in FILE.sql, the same jobs in the local archive. Make one
for each new format version, and never touch the old ones: every release must open them.
"""

import contextlib
import json
import sqlite3
import sys
import tempfile
from pathlib import Path

from google.protobuf.json_format import MessageToDict

from optide_jobs.store.archive import Archive
from optide_jobs.store.connection import connect
from optide_jobs.store.transfer import Transfer
from tests.server.grpc.api import Api, asynchronous, box, catalogue, remote
from tests.stack import Stack

_BYTES = "latin-1"


def commands_for(store):
    for key in sorted(store.scan_iter()):
        kind = store.type(key).decode()
        if store.ttl(key) >= 0 or key.startswith((b"rq:worker", b"optide:workers")):
            continue
        if kind == "zset":
            pairs = store.zrange(key, 0, -1, withscores=True, score_cast_func=bytes)
            words = [b"ZADD", key, *(part for pair in pairs for part in reversed(pair))]
        elif kind == "hash":
            words = [b"HSET", key, *(part for pair in store.hgetall(key).items() for part in pair)]
        elif kind == "set":
            words = [b"SADD", key, *store.smembers(key)]
        elif kind == "list":
            words = [b"RPUSH", key, *store.lrange(key, 0, -1)]
        else:
            words = [b"SET", key, store.get(key)]
        yield [word.decode(_BYTES) for word in words]


def restore(store, commands):
    store.flushall()
    for words in commands:
        store.execute_command(*(word.encode(_BYTES) for word in words))


def move_to_archive(store, path):
    with contextlib.closing(Archive(path)) as archive:
        transfer = Transfer(store, archive, "sample")
        for job_id in transfer.ids("all"):
            transfer.evict(job_id)


def archive_as_sql(store, path):
    move_to_archive(store, path)
    with contextlib.closing(sqlite3.connect(path)) as database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        return "\n".join([*database.iterdump(), f"PRAGMA user_version = {version};\n"])


def everything_about(api, job):
    """What a client can read of a job. A catalogue job's evaluations are not stored."""
    is_stored = not job.spec.HasField("catalogue")
    return {
        "job": MessageToDict(api.GetJob(id=job.id, full_spec=True)),
        "evaluations": [MessageToDict(each) for each in api.evaluations(job)] if is_stored else [],
        "convergence": MessageToDict(api.GetConvergence(id=job.id)),
    }


def _fill(api):
    api.result(api.create(catalogue(max_evaluations=100, labels={"kind": "finished"})))
    api.result(api.create(catalogue(max_evaluations=100, noisy=True)))
    named = [
        {"name": "rate", "real": {"lower": 1e-4, "upper": 1, "log": True}},
        {"name": "kernel", "categorical": {"choices": ["rbf", "poly"]}},
    ]
    job = api.create(remote(variables=named, max_evaluations=3), request_id="stored")
    feasible, infeasible = {"value": 2, "constraints": [-1]}, {"value": 1, "constraints": [1]}
    api.tell(api.lease(job), [feasible, infeasible, {"error": "diverged"}])
    api.result(job)
    job = api.create(remote(max_evaluations=30))
    api.tell(api.lease(job))
    api.tell(api.lease(job, points=4))
    total = {"coefficients": [1, 1], "lower": 1, "upper": 1}
    job = api.create(remote(variables=box(2), max_evaluations=12, linear_constraints=[total]))
    ruled_out, failed = {"constraints": [1], "ruled_out": True}, {"constraints": [-1]}
    api.tell(api.lease(job, points=2), [ruled_out, failed])
    job = api.create(remote(max_evaluations=2), name="wing", fingerprints={"function": "abc"})
    timed = {"value": 1, "metrics": {"mass": 3.2}, "start_seconds": 0, "duration_seconds": 0.001}
    api.tell(api.lease(job), [timed, {"value": 2}])
    api.result(job)
    api.ExtendJob(id=job.id, max_evaluations=14)
    api.tell(api.lease(job, points=3))
    job = api.create(asynchronous(max_evaluations=12))
    first, second, third = (api.lease(job, points=1) for _ in range(3))
    api.tell(third)
    api.tell(api.lease(job, points=1))
    api.tell(first)
    api.RenewTask(job_id=job.id, task_id=second.id, lease_duration={"seconds": 0})
    job = api.create({"comparison": {}, "variables": box(2), "max_evaluations": 6, "seed": 1})
    for choice in (0, 1):
        api.tell(api.lease(job), choice=choice)
    api.UndoChoice(id=job.id)
    api.lease(job)


if __name__ == "__main__":
    flags = ("--keep-catalogue-jobs", "forever")
    with tempfile.TemporaryDirectory() as folder:
        with Stack(folder, *flags) as stack:
            _fill(Api(stack.grpc))
        with Stack(folder, *flags, "--workers", 0) as stack:
            api = Api(stack.grpc)
            api.create(catalogue(max_evaluations=100, labels={"kind": "queued"}))
            jobs = [everything_about(api, job) for job in api.ListJobs().jobs]
            commands = list(commands_for(store := connect(stack.redis_url)))
            script = archive_as_sql(store, Path(folder) / "jobs.sqlite")
    Path(sys.argv[1]).with_suffix(".sql").write_text(script)
    rows = (",\n".join(map(json.dumps, part)) for part in (jobs, commands))
    Path(sys.argv[1]).write_text('{{"jobs": [\n{}\n], "commands": [\n{}\n]}}\n'.format(*rows))
