"""A file's rows as initial points, with a count of each kind that a person should know of."""

import math
import re
from collections.abc import Sequence
from typing import Any

from optide.errors import quote
from optide.problem.space import Space
from optide.problem.values import from_value, is_scalar
from optide.problem.variables import Choice
from optide.spreadsheets.numbers import NO_ANSWER, NumberParser, bare
from optide.spreadsheets.source import counted, listed
from optide.v1.spec_pb2 import InitialPoint
from optide.warm_start.cells import BadCell, Options, number_in, text_of, truth_in, within
from optide.warm_start.headings import Layout
from optide.warm_start.limits import Limits, Raw

_PLANNED = re.compile(
    r"[-\u2013\u2014?]*|tb[acd]|to ?do|planned|pending|running|not (yet )?(run|done)"
)
_FAILED = re.compile(
    r"(fail(ed|ure)?|error|crash(ed)?|abort(ed)?|diverged|time(d )?out|invalid)\b.*"
)


class BadRow(Exception):
    """A bad cell, with its place in the row."""

    def __init__(self, place: int, reason: str) -> None:
        super().__init__(reason)
        self.place = place


class Rows:
    """Collects the points of one file, or of one sheet."""

    def __init__(self, space: Space, limits: Limits, *, is_typed: bool = False) -> None:
        self._points: list[InitialPoint] = []
        self._limits = limits
        self._raws: list[Raw] = []
        self.parser = NumberParser()
        self._space, self._names, self._is_typed = space, space.column_names, is_typed
        self._options = {
            at: Options(each.options, _labels(each, message.categorical.choices), self.parser)
            for at, (each, message) in enumerate(
                zip(space.variables, space.messages(), strict=True)
            )
            if isinstance(each, Choice)
        }
        self._outside = self._failed = self._planned = 0
        self._first_outside = ""
        self._lost: list[str] = []

    def is_setting(self, variable: int, cell: str) -> bool:
        """Whether the cell is of the variable's kind: a number, or one of its options."""
        if variable not in self._options:
            return number_in(cell, self.parser) is not None
        try:
            return self._options[variable].index(cell) is not None
        except BadCell:
            return True

    def is_inside(self, cells: Sequence[str], layout: Layout) -> bool:
        """Whether the row is a point of this problem."""
        try:
            indexes = range(len(layout.variables))
            return all(self._coordinate(each, cells, layout) is not None for each in indexes)
        except BadRow:
            return False

    def arrange(self, headings: Sequence[str], variables: list[int]) -> Layout:
        layout = Layout.of(headings, variables)
        self._lost = self._lost or layout.lost_variables(headings)
        return layout.with_outputs([each.name for each in self._limits.limited], headings)

    def add(self, cells: Sequence[Any], layout: Layout, result: int) -> None:
        """Raises `BadRow`."""
        numbers = [self._coordinate(each, cells, layout) for each in range(len(layout.variables))]
        outcome = self._outcome(cells, layout, result)
        point = [each for each in numbers if each is not None]
        if len(point) < len(numbers):
            if not self._outside:
                first = numbers.index(None)
                cell = cells[layout.variables[first]]
                self._first_outside = f"{self._names[first]} = {quote(cell)}"
            self._outside += 1
            return
        self._planned += not outcome
        self._failed += layout.feasible is None and math.isnan(outcome.get("value", 0))
        self._points.append(InitialPoint(point=point, earlier=bool(outcome), **outcome))
        raw = [number_in(cells[at], self.parser) for at in layout.outputs]
        known = [each for each in raw if each is not None and not math.isnan(each)]
        self._raws.append(known if raw and len(known) == len(raw) else None)

    def finish(self) -> tuple[list[InitialPoint], list[str]]:
        """The points, and what a person should know of them."""
        remarks = self._remarks() + self._limits.apply(self._points, self._raws)
        return self._points, remarks

    def _remarks(self) -> list[str]:
        said = {
            outside(self._outside) + f", the first with {self._first_outside}": self._outside,
            f"took {counted(self._failed, 'result')} for failures": self._failed,
            f"will first evaluate {counted(self._planned, 'row')} with no result": self._planned,
            f"ignored {listed(self._lost)}, which this problem does not vary": self._lost,
        }
        return [remark for remark, applies in said.items() if applies]

    def _coordinate(self, index: int, cells: Sequence[Any], layout: Layout) -> float | None:
        """`None` if it is outside the variable's bounds or choices."""
        place = layout.variables[index]
        variable, cell = self._space.variables[index], cells[place]
        if not isinstance(variable, Choice):
            number = number_in(cell, self.parser)
            if number is None or not math.isfinite(number):
                raise BadRow(place, f"give a finite number, not {_shown(cell)}")
            return within(variable, number)
        try:
            found = self._options[index].index(cell, is_typed=self._is_typed)
        except BadCell as error:
            raise BadRow(place, str(error)) from None
        if found is None and layout.feasible is None and isinstance(cell, str) and not cell.strip():
            raise BadRow(place, "give one of the choices, not an empty cell")
        return None if found is None else float(found)

    def _outcome(self, cells: Sequence[Any], layout: Layout, result: int) -> dict[str, Any]:
        """The fields of an `InitialPoint`; none for an experiment that is only planned."""
        feasible = None if layout.feasible is None else truth_in(cells[layout.feasible])
        if (value := number_in(cells[result], self.parser)) is None:
            word = bare(text_of(cells[result]))
            if not (_PLANNED.fullmatch(word) or is_failure(word, self.parser)):
                raise BadRow(
                    result,
                    f"give a number, not {_shown(cells[result])}; or write 'failed', or leave it "
                    "empty to have the point evaluated",
                )
            # An export has only what was evaluated, so there a blank is a failure.
            is_planned = _PLANNED.fullmatch(word) and feasible is None and not self._is_typed
            return {} if is_planned else {"value": math.nan}
        if not math.isfinite(value):
            return {"value": math.nan}
        constraints = [self._condition(cells, at, feasible) for at in layout.constraints]
        equalities = [self._condition(cells, at, feasible) for at in layout.equalities]
        if None in constraints or None in equalities:
            return {"value": value}
        return {"value": value, "constraints": constraints, "equalities": equalities}

    def _condition(self, cells: Sequence[Any], place: int, feasible: bool | None) -> float | None:
        """`None` if it is not known."""
        cell = cells[place]
        if (number := number_in(cell, self.parser)) is not None:
            return number
        # JSON has no infinity, and Excel takes -inf for a formula.
        if feasible is not None and (cell is None or bare(text_of(cell)) in ("#name?", "=-inf")):
            return -math.inf if feasible or cell is not None else math.inf
        if is_no_result(text_of(cell), self.parser):
            return None
        raise BadRow(place, f"give a number that is at most 0 if it is met, not {_shown(cell)}")


def is_failure(word: str, parser: NumberParser) -> bool:
    return bool(_FAILED.fullmatch(word)) or parser[word] == NO_ANSWER


def is_no_result(cell: str, parser: NumberParser) -> bool:
    """Whether a result's cell is empty, or says that the experiment failed or is to come."""
    return bool(_PLANNED.fullmatch(word := bare(cell))) or is_failure(word, parser)


def outside(count: int) -> str:
    return f"left out {counted(count, 'point')} outside these bounds or choices"


def _labels(choice: Choice, sent: Sequence[Any]) -> list[Any]:
    pairs = zip(choice.options, sent, strict=True)
    return [option if is_scalar(option) else from_value(label) for option, label in pairs]


def _shown(cell: object) -> str:
    return quote(cell) if text_of(cell).strip() else "an empty cell"
