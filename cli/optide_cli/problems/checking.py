"""Carrying out `optide run --check`: one call of the program, with no job."""

import argparse
import math
import shlex
from collections.abc import Iterator
from typing import Any

from optide.printing import printable, shown
from optide.problem.answers import to_outcome
from optide.problem.space import Space
from optide.programs.calls import Call, Calls
from optide.programs.failures import last_lines
from optide.programs.outputs import Output
from optide.programs.trial import try_once
from optide_cli.errors import FAILURE, USAGE, CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.output import print_json
from optide_cli.problems.plan import Plan

_MOST_LINES_SHOWN = 40
_LONGEST_LINE = 300


def check(plan: Plan, arguments: argparse.Namespace) -> int:
    """Make the call, show it, and return the exit status."""
    if plan.program is None:
        raise CommandError("--check is for a problem file's program", USAGE)
    if arguments.export:
        raise CommandError("--check makes no job, so it has nothing for --export", USAGE)
    with as_keyboard_interrupts():
        call, calls = try_once(plan.program, Space.from_bounds(plan.bounds), plan.spec)
    report = _report(call, calls)
    if arguments.json:
        print_json(report)
    else:
        print("\n".join(printable(line) for line in _lines(report, call)))
    return 0 if report["success"] else FAILURE


def _report(call: Call, calls: Calls) -> dict[str, Any]:
    outcome = to_outcome(call.answer, "the program")
    templates = calls.inputs.templates if calls.inputs else []
    faults = [each for each in (call.fault, *(r.fault for r in call.readings)) if each]
    faults = [f"The program {each}" for each in dict.fromkeys(faults)]
    if not call.fault and call.has_no_value and not outcome.ruled_out:
        faults.append(f"The point has no value: {outcome.error or shown(outcome.value)}")
    if not faults and any(map(math.isnan, [*outcome.constraints, *outcome.equalities])):
        faults.append("The point has a constraint that is not a number")
    return {
        "success": not faults,
        "faults": faults + (calls.hints(call) if faults else []),
        "point": call.values,
        "command": call.words,
        "folder": call.folder,
        "templates": {each.target: each.filled_lines(call.values) for each in templates},
        "status": call.ending.status,
        "stdout": last_lines(call.ending.stdout),
        "stderr": last_lines(call.ending.stderr),
        "value": outcome.value,
        "constraints": list(outcome.constraints),
        "equalities": list(outcome.equalities),
        "metrics": outcome.metrics or {},
    }


def _lines(report: dict[str, Any], call: Call) -> Iterator[str]:
    yield "Sent"
    yield from _fact("command", [shlex.join(call.words)])
    yield from _fact("stdin", [call.standard_input])
    for name, lines in report["templates"].items():
        yield from _fact(name, [f"{number}: {line}" for number, line in lines.items()])
    yield "Ended"
    yield from _fact("status", [str(report["status"])])
    yield from _fact("stdout", report["stdout"])
    yield from _fact("stderr", report["stderr"])
    yield "Read"
    yield from _read(report, call)
    if call.folder:
        yield f"The call's files are in {call.folder}"
    yield from report["faults"]
    yield "The check passed." if report["success"] else "The check failed."


def _read(report: dict[str, Any], call: Call) -> Iterator[str]:
    for each in call.readings:
        found = "nothing" if each.fault else shown(each.found)
        yield from _fact(
            each.output.name, [f"{found} from {each.output.place}{_role(each.output)}"]
        )
    named = {each.output.name for each in call.readings}
    if "value" not in named:
        value = "nothing" if call.fault else shown(report["value"])
        yield from _fact("value", [f"{value} from the last line of standard output"])
    for name, metric in report["metrics"].items():
        yield from _fact(name, [] if name in named else [f"{shown(metric)} (a metric)"])
    for name, rule in (("constraints", "at most 0"), ("equalities", "0")):
        if numbers := ", ".join(map(shown, report[name])):
            yield from _fact(name, [f"{numbers} (each must be {rule})"])


def _role(output: Output) -> str:
    limits = {"at least": output.at_least, "at most": output.at_most, "equal to": output.equals}
    rules = [f"{words} {shown(limit)}" for words, limit in limits.items() if limit is not None]
    return f" (must be {' and '.join(rules)})" if rules else " (a metric)" * output.is_metric


def _fact(label: str, lines: list[str]) -> Iterator[str]:
    for index, line in enumerate(lines[:_MOST_LINES_SHOWN]):
        cut = line.expandtabs()[:_LONGEST_LINE] + " ..." * (len(line) > _LONGEST_LINE)
        yield f"  {'' if index else label:<12} {cut}".rstrip()
    if (more := len(lines) - _MOST_LINES_SHOWN) > 0:
        yield f"  {'':<12} and {more:,} more lines"
