"""Copies what an earlier job learnt into a new spec, so that the new job stands alone."""

import asyncio
from typing import Any

import numpy as np

from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import InitialPoint, JobSpec
from optide.v1.task_pb2 import Answer
from optide_engine.space import Space
from optide_jobs.answers import fields_of, outcome_of
from optide_jobs.errors import invalid
from optide_jobs.spec.plan import objective_of, space_for
from optide_jobs.spec.resolve import check_sizes
from optide_jobs.store import records
from optide_jobs.store.journal import page_size
from optide_server.context import Context
from optide_server.job_info import JobInfo

_FIELD = "warm_start_job_id"
_MOST_COORDINATES = 4_000_000


async def with_warm_start(context: Context, submitted: JobSpec) -> tuple[JobSpec, str]:
    """The spec with the copied points, and a notice of where they came from."""
    if not submitted.warm_start_job_id:
        return submitted, ""
    if any(each.earlier for each in submitted.initial_points):
        return await _already_copied(context, submitted)
    limits = context.services.settings.limits
    check_sizes(submitted, limits)
    info = await context.job(submitted.warm_start_job_id)
    source = await context.services.jobs.get(info.id)
    space = await asyncio.to_thread(lambda: space_for(submitted, objective_of(submitted)))
    _check_same_variables(source.spec, info, submitted, space)
    if info.kind == "remote" and submitted.HasField("remote"):
        room = limits.initial_points - len(submitted.initial_points)
        most = min(room, _MOST_COORDINATES // info.dimension)
        points = await _evaluations(context, source, info, most)
    else:  # The values of another kind of objective may not hold here.
        points = [InitialPoint(point=source.best.point)] if source.HasField("best") else []
    return await asyncio.to_thread(_starting_from, points, submitted, space, info)


async def _already_copied(context: Context, submitted: JobSpec) -> tuple[JobSpec, str]:
    """The client has had the copy, to compute the points' constraints afresh."""
    source = await context.job(submitted.warm_start_job_id)
    spec = JobSpec()
    spec.CopyFrom(submitted)
    spec.warm_start_job_id = ""
    count = sum(each.earlier for each in spec.initial_points)
    return spec, f"Started from {count:,} of the points of job {source.id}."


def _starting_from(
    points: list[InitialPoint], submitted: JobSpec, space: Space, info: JobInfo
) -> tuple[JobSpec, str]:
    coordinates = np.array([each.point for each in points]).reshape(-1, info.dimension)
    fits = np.asarray(~space.faults(coordinates).any(axis=1))
    spec = JobSpec()
    spec.CopyFrom(submitted)
    spec.warm_start_job_id = ""
    spec.initial_points.extend(each for each, fit in zip(points, fits, strict=True) if fit)
    outside = "" if fits.all() else f"; {np.sum(~fits):,} more lie outside these bounds"
    return spec, f"Started from {fits.sum():,} of the points of job {info.id}{outside}."


def _check_same_variables(source: JobSpec, info: JobInfo, spec: JobSpec, space: Space) -> None:
    """Bounds may change, but a number must mean what it meant."""
    if info.dimension != len(space.variables):
        raise invalid(_FIELD, f"that job has {info.dimension} variables; give the same ones")
    for index, (old, new) in enumerate(zip(source.variables, spec.variables, strict=False)):
        options = old.categorical.choices[:]
        is_renamed = old.name and new.name and old.name != new.name
        if is_renamed or new.categorical.choices[: len(options)] != options:
            raise invalid(
                _FIELD,
                f"variables[{index}] differs from that job's; keep the names, their order and "
                "the choices (new choices may follow the old ones)",
            )


async def _evaluations(
    context: Context, source: Job, info: JobInfo, most: int
) -> list[InitialPoint]:
    """What the job was given and what it paid for; if that is too much, its best and its latest."""
    store = context.services.jobs
    given = (await store.full_spec(info.id)).initial_points
    points = [_given(each, source.spec) for each in given if each.HasField("value")]
    asked = (await store.journal(info.id, 0, 0)).asked
    step = page_size(info.dimension)
    for first in range(max(0, asked - most), asked, step):
        entries = await store.journal(info.id, first, step)
        for point, answer in zip(entries.points, entries.answers, strict=True):
            if answer is not None and not (parsed := Answer.FromString(answer)).ruled_out:
                points.append(_known(point, parsed, info.dimension))
    if (len(points) > most or asked > most) and source.HasField("best"):
        points.append(InitialPoint(point=source.best.point, earlier=True, **fields_of(source.best)))
    return points[max(0, len(points) - most) :]


def _known(point: bytes, answer: Answer, dimension: int) -> InitialPoint:
    numbers = records.unpack_floats(point, dimension)[0].tolist()
    fields: dict[str, Any] = fields_of(answer) | {"value": outcome_of(answer).value}
    return InitialPoint(point=numbers, earlier=True, **fields)


def _given(initial: InitialPoint, source: JobSpec) -> InitialPoint:
    """Without what was rechecked for the job that it was given to."""
    if initial.earlier:
        del initial.constraints[len(initial.constraints) - source.remote.rechecked_constraints :]
        del initial.equalities[len(initial.equalities) - source.remote.rechecked_equalities :]
    initial.earlier = True
    return initial
