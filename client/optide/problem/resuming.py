"""Whether the arguments that resume a job say the same as the job."""

from typing import Any

from optide.errors import InvalidSpec, notices
from optide.problem.space import Space
from optide.v1 import spec_pb2

# The server fills these in from other sources, so they say nothing of whether a job is the same.
_NOT_COMPARED = ("initial_points", "warm_start_job_id", "warm_start_job_ids", "started_from")
_REFUSED = ("algorithm", "max_evaluations", "target", "seed", "noisy")


def differences(asked: spec_pb2.JobSpec, job: spec_pb2.JobSpec) -> list[str]:
    """The options that `asked` sets, and that the job has otherwise. A raised limit is none,
    nor is the budget from before an extension."""
    pairs = [(asked, job), (asked.remote, job.remote), (asked.catalogue, job.catalogue)]
    has_same_variables = Space.from_spec(asked).matches(job)
    return [
        field.name
        for wanted, actual in pairs
        for field, value in wanted.ListFields()
        if not (field.name in _NOT_COMPARED or field.name == asked.WhichOneof("objective"))
        and field.name not in raised_limits(asked, job)
        and not (field.name == "max_evaluations" and value in job.earlier_budgets)
        and not (field.name == "variables" and has_same_variables)
        and not _is_same(field.name, value, getattr(actual, field.name))
    ]


def raised_limits(asked: spec_pb2.JobSpec, job: spec_pb2.JobSpec) -> dict[str, Any]:
    """The arguments of `Job.extend` that give the job what is asked."""
    raised: dict[str, Any] = {}
    if 0 < job.max_evaluations < asked.max_evaluations:
        raised["max_evaluations"] = asked.max_evaluations
    if 0 < job.max_duration.ToNanoseconds() < asked.max_duration.ToNanoseconds():
        raised["max_duration"] = asked.max_duration.ToTimedelta()
    return raised


def _is_same(name: str, wanted: object, actual: object) -> bool:
    if name in ("parameters", "labels"):  # The job has the defaults too.
        return dict(wanted).items() <= dict(actual).items()  # type: ignore[call-overload,no-any-return]
    if isinstance(wanted, str):
        return wanted.lower() == str(actual).lower()
    if name == "linear_constraints" and not actual:  # The answers report them all the same.
        return True
    return wanted == actual or name == "survey"  # A long survey is left out of a job.


def check_same_problem(asked: spec_pb2.JobSpec, job: spec_pb2.JobSpec) -> None:
    """Refuse arguments that describe another search, and warn of the others that are ignored."""
    if (asked.goal == asked.MAXIMIZE) != (job.goal == job.MAXIMIZE):
        call = "maximize" if job.goal == job.MAXIMIZE else "minimize"
        raise InvalidSpec(f"resume: the job's goal is to {call}; resume it with {call}()")
    kinds = [(spec.WhichOneof("objective"), spec.catalogue.name.lower()) for spec in (asked, job)]
    if kinds[0] != kinds[1]:
        raise InvalidSpec(f"resume: the job has another objective, {kinds[1][1] or kinds[1][0]}")
    changed = [name for name in differences(asked, job) if name != "variables"]
    instead = "begin a new job from this one's evaluations with warm_start=JOB_ID"
    for name in filter(_REFUSED.__contains__, changed):
        raise InvalidSpec(
            f"resume: a job can only get more budget, and its {name} is not "
            f"{getattr(asked, name)!r}; leave that out, or {instead}"
        )
    if changed:
        notices.warning(
            "A job can only get more budget, so this one keeps its own %s. For new settings, %s.",
            ", ".join(changed),
            instead,
        )
