"""How a spec differs from that of the job that has its name. Both are resolved."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct

from optide.v1.spec_pb2 import InitialPoint, JobSpec, Variable
from optide_engine.errors import quote
from optide_jobs.spec.extension import LIMITS

# These say how a job is run or found, or how far it goes, and not what it solves.
_FREE = (
    "labels",
    "earlier_budgets",
    "started_from",
    "rechecked_constraints",
    "rechecked_equalities",
)
_FREE_PARAMETERS = ("parallelism",)


def differences(asked: JobSpec, job: JobSpec) -> list[str]:
    """A phrase for each, such as "seed is 2, and was 1"."""
    kinds = [spec.WhichOneof("objective") or "" for spec in (asked, job)]
    if kinds[0] != kinds[1]:
        return [f"the objective is {kinds[0]}, and was {kinds[1]}"]
    found = [*_variables(asked, job), *_initial_points(asked, job)]
    found += _fields(getattr(asked, kinds[0]), getattr(job, kinds[0]))
    skipped = ["variables", "initial_points", kinds[0]]
    if asked.algorithm != job.algorithm:
        skipped.append("parameters")
    skipped += [name for name in LIMITS if job.HasField(name)]
    return found + list(_fields(asked, job, *skipped))


def _fields(asked: Message, job: Message, *skipped: str) -> Iterator[str]:
    for name in asked.DESCRIPTOR.fields_by_name:
        if name in _FREE or name in skipped:
            continue
        new, old = _value(asked, name), _value(job, name)
        if isinstance(getattr(asked, name), Struct):
            yield from _parameters(dict(new or {}), dict(old or {}))
        elif new != old:
            yield _contrast(name, new, old)


def _value(message: Message, name: str) -> Any:
    field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
    if field.has_presence and not message.HasField(name):
        return None
    if field.enum_type:
        return field.enum_type.values_by_number[value].name.lower()
    return f"{value.ToNanoseconds() / 1e9:g}s" if isinstance(value, Duration) else value


def _parameters(asked: dict[str, Any], job: dict[str, Any]) -> Iterator[str]:
    for name in sorted((asked.keys() | job.keys()) - set(_FREE_PARAMETERS)):
        if asked.get(name) != job.get(name):
            yield _contrast(f"the parameter {name}", asked.get(name), job.get(name))


def _contrast(name: str, new: object, old: object) -> str:
    if not all(isinstance(each, str | int | float | None) for each in (new, old)):
        return f"{name} differs"
    return f"{name} is {_shown(new)}, and was {_shown(old)}"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "not set" if value is None else quote(value)


def _variables(asked: JobSpec, job: JobSpec) -> Iterator[str]:
    new, old = ([each.name for each in spec.variables] for spec in (asked, job))
    if sorted(new) == sorted(old) and new != old:
        yield f"the variables are in another order than {quote(old)}"
    elif new != old and all(new) and all(old):
        now, before = set(new), set(old)
        yield from (f"the variable {quote(name)} is new" for name in new if name not in before)
        yield from (f"the variable {quote(name)} is missing" for name in old if name not in now)
    elif len(new) != len(old):
        yield f"there are {len(new)} variables, and were {len(old)}"
    elif new != old:
        yield "the variables have names, and had none" if all(new) else "the variables had names"
    else:
        for index, (one, other) in enumerate(zip(asked.variables, job.variables, strict=True)):
            if one != other:
                name = f"the variable {quote(one.name)}" if one.name else f"variables[{index}]"
                yield f"{name} has the bounds {_domain(one)}, and had {_domain(other)}"


def _domain(variable: Variable) -> str:
    kind = variable.WhichOneof("domain")
    if kind == "categorical":
        choices = variable.categorical.choices
        return quote([getattr(each, each.WhichOneof("kind") or "null_value") for each in choices])
    ends = variable.integer if kind == "integer" else variable.real
    return f"{kind} {_shown(ends.lower)} to {_shown(ends.upper)}{' (log)' if ends.log else ''}"


def _initial_points(asked: JobSpec, job: JobSpec) -> Iterator[str]:
    """A warm start matters only once, so it may be left out later. It may not bring more."""
    if _given(asked) != _given(job):
        yield "initial_points differs"
    known = {tuple(each.point) for each in job.initial_points}
    if any(each.earlier and tuple(each.point) not in known for each in asked.initial_points):
        yield "warm_start has points that the job did not start from"


def _given(spec: JobSpec) -> list[bytes]:
    """As bytes, in which NaN equals itself."""
    points: list[InitialPoint] = [each for each in spec.initial_points if not each.earlier]
    return [each.SerializeToString(deterministic=True) for each in points]
