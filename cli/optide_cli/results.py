"""Printing how a job ended, for a person or for a program."""

import math
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

from optide import Job, Result
from optide.printing import printable, shown
from optide.v1 import job_pb2, spec_pb2
from optide_cli.errors import FAILURE, CommandError
from optide_cli.output import print_json

_MOST_NUMBERS_SHOWN = 100
_INDENT = 15


def print_result(result: Result, *, as_json: bool, with_id: bool = True) -> int:
    """Print a result on stdout, and return the exit status that it deserves."""
    if as_json:
        print_json(result_document(result, with_id=with_id))
    else:
        print(printable(result.message))
        for label, text in _facts(result, with_id):
            print(_fitted(f"  {label}".ljust(_INDENT), printable(text)))
    return 0 if result.success else FAILURE


def result_document(result: Result, *, with_id: bool = True) -> dict[str, Any]:
    """The result as JSON. Apart from the id, it depends on nothing but the spec and the answers."""
    record = result.record
    document = {
        "x": result.x,
        "fun": result.fun,
        "fun_error": result.fun_error,
        "repeats": result.repeats,
        "nfev": result.nfev,
        "success": result.success,
        "feasible": result.feasible,
        "constraints": list(record.best.constraints),
        "equalities": list(record.best.equalities),
        "metrics": result.metrics,
        "state": result.state,
        "stop_reason": result.stop_reason,
        "message": result.message,
        "notice": result.notice,
        "optimum_value": record.optimum_value if record.HasField("optimum_value") else None,
        "algorithm": record.spec.algorithm,
        "seed": result.seed,
    }
    return {**document, "job_id": result.job_id, "name": result.name} if with_id else document


def summary_of(job: job_pb2.Job) -> dict[str, Any]:
    """What a list shows of a job."""
    spec = job.spec
    return {
        "id": job.id,
        "name": job.name,
        "state": job.State.Name(job.state),
        "waiting": job.waiting,
        "objective": objective_name(spec),
        "algorithm": spec.algorithm,
        "evaluations": job.evaluations,
        "max_evaluations": spec.max_evaluations or None,
        "best_value": job.best.value if job.best.HasField("value") else None,
        "feasible": job.best.feasible if job.HasField("best") else None,
        "stop_reason": job.stop_reason,
        "notice": job.notice,
        "labels": dict(sorted(spec.labels.items())),
        "owner": job.owner,
        "create_time": job.create_time.ToDatetime(UTC).isoformat(),
    }


def objective_name(spec: spec_pb2.JobSpec) -> str:
    """The catalogue's name for a job's objective, or else `remote` or `comparison`."""
    return spec.catalogue.name or spec.WhichOneof("objective") or ""


def _facts(result: Result, with_id: bool) -> list[tuple[str, str]]:
    record, best = result.record, result.record.best
    facts = []
    if best.HasField("value"):
        value = shown(best.value) + _about_mean(result)
        facts.append(("value", value + ("" if best.feasible else ", infeasible")))
        if record.HasField("optimum_value") and record.spec.goal != record.spec.MAXIMIZE:
            gap = best.value - record.optimum_value
            if math.isfinite(gap):
                facts.append(("error", f"{gap:.3g} (the optimum is {record.optimum_value:.10g})"))
    if result.x is not None:
        lines = _point_lines(result.x, record.spec)
        facts += [("" if index else "point", line) for index, line in enumerate(lines)]
    for label, numbers in (("constraints", best.constraints), ("equalities", best.equalities)):
        if numbers:
            facts.append((label, _numbers(numbers)))
    lines = [f"{name} = {shown(value)}" for name, value in result.metrics.items()]
    facts += [("" if index else "metrics", line) for index, line in enumerate(lines)]
    facts += [("algorithm", record.spec.algorithm), ("seed", str(result.seed))]
    if with_id:
        facts.append(("job", f"{result.job_id} ({result.name})" if result.name else result.job_id))
    if result.notice:
        facts.append(("note", result.notice))
    return facts


def _about_mean(result: Result) -> str:
    if result.repeats < 2:
        return ""
    error = "" if result.fun_error is None else f", standard error {result.fun_error:.2g}"
    return f" (the mean of {result.repeats} evaluations{error})"


def _fitted(label: str, text: str) -> str:
    """On a terminal, a long line breaks between its numbers. In a pipe it stays one line."""
    if not sys.stdout.isatty():
        return label + text
    width = shutil.get_terminal_size().columns
    lines = textwrap.wrap(text, max(width - _INDENT, 1), break_long_words=False)
    return label + f"\n{' ' * _INDENT}".join(lines)


def _point_lines(point: Any, spec: spec_pb2.JobSpec) -> list[str]:
    if not isinstance(point, Mapping):
        return [_numbers(_as_list(point))]
    # An option is shown as it was written, so 1.0 is not 1.
    options = {each.name for each in spec.variables if each.HasField("categorical")}
    return [
        f"{name} = {value if name in options and isinstance(value, float) else shown(value)}"
        for name, value in point.items()
    ]


def _as_list(point: Any) -> list[Any]:
    return point if isinstance(point, list) else list(point.tolist())


def _numbers(numbers: Sequence[float]) -> str:
    hidden = len(numbers) - _MOST_NUMBERS_SHOWN
    more = f" and {hidden:,} more, which --json shows" if hidden > 0 else ""
    return ", ".join(map(shown, numbers[:_MOST_NUMBERS_SHOWN])) + more


def require_kind(job: Job, wanted: str) -> None:
    """Refuse a job whose objective is not `remote`, say, and name the command that suits it."""
    kind = job.record.spec.WhichOneof("objective") or ""
    if kind != wanted:
        command = {"remote": "evaluate", "comparison": "choose"}.get(kind, "watch")
        raise CommandError(f"job {job.id} has a {kind} objective; use `optide {command}` for it")
