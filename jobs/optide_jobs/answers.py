"""What counts as an evaluation's outcome, whether it reached a server or came from this process."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from optide.v1.job_pb2 import Best
from optide.v1.spec_pb2 import InitialPoint
from optide.v1.task_pb2 import Answer
from optide_engine.errors import InvalidProblem
from optide_engine.outcomes import Outcome

WithOutcome = Answer | Best | InitialPoint
"""The messages that have the fields of an `Outcome`."""

_NUMBERS = ("value", "constraints", "equalities")


def outcome_of(message: WithOutcome) -> Outcome:
    """What the engine takes. A missing value is a failure."""
    value = message.value if message.HasField("value") else math.nan
    ruled_out = isinstance(message, Answer) and message.ruled_out
    return Outcome(value, message.constraints[:], message.equalities[:], ruled_out)


def fields_of(message: WithOutcome) -> dict[str, Any]:
    """One message's outcome, as the arguments of another. A missing value stays missing."""
    fields = {name: getattr(message, name) for name in _NUMBERS}
    return fields if message.HasField("value") else fields | {"value": None}


def checked_outcome(outcome: Outcome, most_conditions: int) -> Outcome:
    """The outcome as the search will see it: NaN is the value of a failure. Raises if it is bad."""
    if sum(outcome.counts) > most_conditions:
        raise InvalidProblem(
            "answers", f"have too many constraints; give at most {most_conditions:,}"
        )
    if outcome.ruled_out and math.isfinite(outcome.value):
        raise InvalidProblem(
            "answers", "one is ruled out but has a value; leave out the value, or `ruled_out`"
        )
    if outcome.ruled_out and not outcome.constrained:
        raise InvalidProblem(
            "answers",
            "one is ruled out but has no constraints; give those that rule it out, or leave out "
            "`ruled_out` to count it as a failure",
        )
    return outcome if outcome.succeeded else outcome._replace(value=math.nan)


def shape_of(outcomes: Iterable[Outcome]) -> str:
    """The counts that these checked outcomes agree on; empty if all of them failed."""
    shapes = {each.counts for each in outcomes if not math.isnan(each.value)}
    if len(shapes) > 1:
        raise InvalidProblem(
            "answers", "differ in their number of constraints; give the same in each"
        )
    return describe_shape(shapes.pop()) if shapes else ""


def describe_shape(counts: Sequence[int]) -> str:
    """What all of a job's answers must agree on, in words that an error can quote."""
    return f"{counts[0]} constraints and {counts[1]} equalities"
