"""What an evaluation gives, checked and made ready to send."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optide.errors import InvalidAnswer, quote
from optide.problem.arrays import Floats, NotReal, TruthValue, to_floats
from optide.problem.metrics import Metrics, metrics_in_order, to_metric_rows, to_metrics
from optide.problem.tables import in_order

_LONGEST_ERROR = 1000


@dataclass(frozen=True)
class Answer:
    """A value with the constraints that came from the same evaluation.

    The point is feasible if each of `constraints` is at most 0 and each of `equalities` is within
    the job's tolerance of 0. A value of `None` marks a failure, and `error` may say why. Give a
    failed point's constraints too if they are known: they lead the search to where the function
    is defined. `ruled_out` says that they kept the value from being computed at all, so that the
    point uses no budget.

    `metrics` are other results by name, such as `{"mass": 3.2}`: numbers, truth values or text,
    which are kept and shown but never searched. One that cannot be kept is left out with a notice.

    From a vectorized function, the first three and each metric have one row per point.
    """

    value: ArrayLike | None
    constraints: ArrayLike = ()
    equalities: ArrayLike = ()
    error: str = ""
    ruled_out: bool = False
    metrics: Mapping[str, Any] | None = None


class Outcome(NamedTuple):
    """One point's answer in plain numbers. The fields are those of the API's `Answer`."""

    value: float
    constraints: Sequence[float] = ()
    equalities: Sequence[float] = ()
    error: str = ""
    ruled_out: bool = False
    metrics: Metrics | None = None
    duration_seconds: float | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it is a value and nothing else, its duration aside."""
        return not any(self[1:-1])

    def numbers(self) -> dict[str, Any]:
        """The fields that an `InitialPoint` has too."""
        return dict(zip(self._fields[:3], self, strict=False))


def failure(error: str) -> Outcome:
    # Text from a crashed program may hold lone surrogates, which protobuf refuses.
    return Outcome(math.nan, error=error[:_LONGEST_ERROR].encode(errors="replace").decode())


def to_outcome(answer: Any, source: str) -> Outcome:
    """Check one point's answer: a number or an `Answer`."""
    if isinstance(answer, float):
        return Outcome(answer)
    if not isinstance(answer, Answer):
        return Outcome(_single(answer, source))
    value = math.nan if answer.value is None else _single(answer.value, source)
    if math.isnan(value):
        outcome = _failed(answer, source)
    else:
        outcome = Outcome(value, *_conditions(answer, source), ruled_out=bool(answer.ruled_out))
    if answer.metrics is None:
        return outcome
    return outcome._replace(metrics=to_metrics(answer.metrics))


def _conditions(answer: Answer, source: str) -> tuple[list[float], list[float]]:
    return (
        to_conditions(answer.constraints, f"{source} (constraints)").ravel().tolist(),
        to_conditions(answer.equalities, f"{source} (equalities)").ravel().tolist(),
    )


def _failed(answer: Answer, source: str) -> Outcome:
    outcome = failure(str(answer.error))._replace(ruled_out=bool(answer.ruled_out))
    try:
        constraints, equalities = _conditions(answer, source)
    except InvalidAnswer:  # Whatever failed the value may have left no constraints either.
        return outcome
    return outcome._replace(constraints=constraints, equalities=equalities)


def in_points_order(answer: Any, count: int, columns: Callable[[], Iterable[list[Any]]]) -> Any:
    """A vectorized function's answer, with the rows of any pandas object in the points' order."""
    if not isinstance(answer, Answer):
        return in_order(answer, count, columns())
    parts = {key: in_order(getattr(answer, key), count, columns()) for key in Outcome._fields[:3]}
    return replace(answer, **parts, metrics=metrics_in_order(answer.metrics, count, columns))


def to_outcomes(answer: Any, count: int, source: str) -> list[Outcome]:
    """Check a vectorized function's answer for `count` points."""
    outcomes = _without_metrics(answer, count, source)
    if not isinstance(answer, Answer) or answer.metrics is None:
        return outcomes
    rows = to_metric_rows(answer.metrics, count)
    return [each._replace(metrics=row) for each, row in zip(outcomes, rows, strict=True)]


def _without_metrics(answer: Any, count: int, source: str) -> list[Outcome]:
    whole = answer if isinstance(answer, Answer) else Answer(answer)
    if isinstance(answer, Answer) and answer.value is None:
        return [failure(str(answer.error))] * count
    values = _numbers(whole.value, source)
    if values.shape not in ((count,), (count, 1)):
        raise _wrong_rows(source, values, count)
    if whole is not answer:
        return list(map(Outcome, values.ravel().tolist()))
    constraints = to_table(whole.constraints, count, f"{source} (constraints)")
    equalities = to_table(whole.equalities, count, f"{source} (equalities)")
    return list(map(Outcome, values.ravel().tolist(), constraints.tolist(), equalities.tolist()))


def to_conditions(given: Any, source: str) -> Floats:
    """Check the values of constraints."""
    return _numbers(given, source, allow_truth=False)


def to_table(given: Any, count: int, source: str) -> Floats:
    """Check the values of constraints at `count` points, and give them a row each."""
    numbers = to_conditions(given, source)
    if not numbers.size:
        return np.empty((count, 0))
    if numbers.shape[:1] != (count,) or numbers.ndim > 2:
        raise _wrong_rows(source, numbers, count)
    return numbers.reshape(count, -1)


def _single(given: Any, source: str) -> float:
    numbers = _numbers(given, source)
    if numbers.size != 1:
        raise InvalidAnswer(
            f"{source} gave {numbers.size} numbers for one point; give one, or "
            "optide.Answer(value, constraints=[...])"
        )
    return float(numbers.item())


def _numbers(given: Any, source: str, *, allow_truth: bool = True) -> Floats:
    try:
        return to_floats(given, allow_truth=allow_truth)
    except TruthValue:
        raise InvalidAnswer(
            f"{source} gave {quote(given)}; give a number that is at most 0 where the point is "
            "feasible, such as 5 - x[0] for x[0] >= 5, and no truth value"
        ) from None
    except NotReal as error:
        hint = f"; {error}" if error.args else ""
    if inspect.isawaitable(given):
        if inspect.iscoroutine(given):
            given.close()
        raise InvalidAnswer(
            f"{source} gave something to await; define it with `async def` and use AsyncClient"
        )
    if given is None:
        hint = "; is a return missing? NaN marks a failure"
    if isinstance(given, tuple | dict):
        hint = "; for constraints, give optide.Answer(value, constraints=[...])"
    raise InvalidAnswer(f"{source} gave {quote(given)}, which is not a real number{hint}")


def _wrong_rows(source: str, numbers: Floats, count: int) -> InvalidAnswer:
    return InvalidAnswer(
        f"{source} gave shape {numbers.shape} for {count} points; with vectorized=True it gets one "
        "point per row and must give one result per row"
    )
