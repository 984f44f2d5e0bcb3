"""Copies what earlier jobs learnt into a new spec, so that the new job stands alone."""

import asyncio
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from optide.problem.space import Space
from optide.problem.variables import Choice, Variable
from optide.spreadsheets.source import listed
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import InitialPoint, JobSpec
from optide.v1.task_pb2 import Answer
from optide.warm_start import merging
from optide.warm_start.rows import outside
from optide_engine import space as engine
from optide_engine.arrays import Floats
from optide_jobs.answers import fields_of, outcome_of
from optide_jobs.errors import invalid
from optide_jobs.spec.plan import objective_of, space_for
from optide_jobs.spec.resolve import check_sizes
from optide_jobs.store import records
from optide_jobs.store.journal import page_size
from optide_server.context import Context
from optide_server.job_info import JobInfo

_FIELD = "warm_start_job_id"
_MOST_JOBS = 20


async def with_warm_start(context: Context, submitted: JobSpec) -> tuple[JobSpec, str]:
    """The spec with the copied points, and a notice of where they came from."""
    if len(submitted.warm_start_job_ids) + bool(submitted.warm_start_job_id) > _MOST_JOBS:
        raise invalid(f"{_FIELD}s", f"are too many; start from at most {_MOST_JOBS} jobs")
    check_sizes(submitted, context.services.settings.limits)
    if not (names := merging.named_jobs(submitted)):
        return submitted, merging.origin(submitted)
    spec = JobSpec()
    spec.CopyFrom(submitted)
    merging.set_named_jobs(spec, [])
    infos = [await context.job(name) for name in names]
    space = await asyncio.to_thread(lambda: space_for(spec, objective_of(spec)))
    # An id and a name may stand for one job.
    for name, info in {
        info.id: (name, info) for name, info in zip(names, infos, strict=True)
    }.values():
        await _add_job(context, spec, space, name, info)
        spec = JobSpec.FromString(spec.SerializeToString())  # Replaced points keep their memory.
    return spec, merging.origin(spec)


async def _add_job(
    context: Context, spec: JobSpec, space: engine.Space, name: str, info: JobInfo
) -> None:
    source = await context.services.jobs.get(info.id)
    columns = _columns(source.spec, info.dimension, spec, len(space.variables), name)
    most = context.services.settings.limits.initial_points
    has_values = info.kind == "remote" and spec.HasField("remote")
    remarks: list[str] = []
    if has_values:
        points, remarks = await _evaluations(context, source, info, most)
    else:  # The values of another kind of objective may not hold here.
        points = [InitialPoint(point=source.best.point)] if source.HasField("best") else []
    if (source.spec.goal == JobSpec.MAXIMIZE) != (spec.goal == JobSpec.MAXIMIZE):
        remarks.append("it had the other goal" + ", and its values count as they are" * has_values)

    is_noisy = has_values and source.spec.noisy

    def add() -> None:
        inside = _moved(points, columns, source.spec, spec, space)
        if len(inside) < len(points):
            remarks.append(outside(len(points) - len(inside)))
        merging.add_source(spec, f"job {name}", inside, remarks, most, is_noisy=is_noisy)
        if not has_values:
            spec.started_from[-1].points = len(inside)

    await asyncio.to_thread(add)


def _columns(source: JobSpec, had: int, spec: JobSpec, has: int, name: str) -> list[int]:
    """Where each variable was in that job: by its name if both jobs have names."""
    if had != has:
        raise invalid(_FIELD, f"job {name} has {had} variables; give the same ones")
    old = {each.name: at for at, each in enumerate(source.variables) if each.name}
    new = [each.name for each in spec.variables if each.name]
    if not (old and new):
        return list(range(has))
    if unknown := [each for each in new if each not in old]:
        raise invalid(
            _FIELD, f"job {name} has no {listed(unknown)}, but {listed(list(old))}; keep the names"
        )
    return [old[each] for each in new]


def _moved(
    points: list[InitialPoint],
    columns: list[int],
    source: JobSpec,
    spec: JobSpec,
    space: engine.Space,
) -> list[InitialPoint]:
    """The points that the new variables can take, in their numbers."""
    table = np.array([each.point for each in points]).reshape(-1, len(columns))[:, columns]
    old, new = Space.from_spec(source).variables, Space.from_spec(spec).variables
    for at, column in enumerate(columns):
        # A catalogue objective in its own box has no variables.
        table[:, at] = _renumbered(
            table[:, at], old[column] if old else None, new[at] if new else None
        )
    fits = np.asarray(~space.faults(table).any(axis=1))
    for each, numbers in zip(points, table, strict=True):
        each.point[:] = numbers.tolist()
    return [each for each, fit in zip(points, fits, strict=True) if fit]


def _renumbered(numbers: Floats, old: Variable | None, new: Variable | None) -> Floats:
    """An option's number is its place among the choices, which may have changed. NaN if gone."""
    if not (isinstance(old, Choice) or isinstance(new, Choice)):
        return numbers
    if isinstance(old, Choice):
        values, which = list(old.options), numbers.astype(np.intp)
    else:
        distinct, which = np.unique(numbers, return_inverse=True)
        values = distinct.tolist()
    if isinstance(new, Choice):
        moved = _places(values, new.options)
    else:
        moved = [float(each) if type(each) in (int, float) else math.nan for each in values]
    return np.array(moved, dtype=np.float64)[which]


def _places(values: Sequence[Any], options: Sequence[Any]) -> list[float]:
    """True is never 1, and 1.0 is 1 unless both were among the values."""
    exact = {(type(each), each): at for at, each in enumerate(options)}
    had = {(type(each), each) for each in values}
    equal = {
        each: at
        for at, each in enumerate(options)
        if type(each) in (int, float) and (type(each), each) not in had
    }
    return [
        exact.get((type(each), each), math.nan if type(each) is bool else equal.get(each, math.nan))
        for each in values
    ]


async def _evaluations(
    context: Context, source: Job, info: JobInfo, most: int
) -> tuple[list[InitialPoint], list[str]]:
    """What the job was given and what it paid for: if that is too much, its best and its latest."""
    store, best = context.services.jobs, source.best
    given = await store.full_spec(info.id)
    merging.drop_rechecked(given)
    points = [each for each in given.initial_points if each.HasField("value")]
    for each in points:
        each.earlier = True
    width = info.dimension + len(best.constraints) + len(best.equalities)
    asked = (await store.journal(info.id, 0, 0)).asked
    start, step = max(0, asked - min(most, merging.MOST_NUMBERS // width)), page_size(width)
    for first in range(start, asked, step):
        entries = await store.journal(info.id, first, step)
        for point, answer in zip(entries.points, entries.answers, strict=True):
            if answer is not None and not (parsed := Answer.FromString(answer)).ruled_out:
                points.append(_known(point, parsed, info.dimension))
    if start and best.evaluation and all(each.point != best.point for each in points):
        points.append(InitialPoint(point=best.point, earlier=True, **fields_of(best)))
        start -= 1
    return points, [merging.too_many(start)] if start else []


def _known(point: bytes, answer: Answer, dimension: int) -> InitialPoint:
    numbers = records.unpack_floats(point, dimension)[0].tolist()
    fields: dict[str, Any] = fields_of(answer) | {"value": outcome_of(answer).value}
    return InitialPoint(point=numbers, earlier=True, **fields)
