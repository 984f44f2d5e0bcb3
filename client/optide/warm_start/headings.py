"""Which of a file's columns holds each variable, the result and the constraints."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from optide.spreadsheets.header import Columns
from optide.spreadsheets.numbers import bare

_LONGEST = 1000
_UNIT = re.compile(r"\s?(?:[(\[{\uff08].*|[,/].*|\sin\s\S+|[%\u00b0\u2103].*)", re.DOTALL)
_LAST_WORD = re.compile(r"[\s_](?!(?:sd|std|se|err|error|min|max|\d+)$)[^\s_]{1,5}$", re.IGNORECASE)
_LAST_OF_AN_EXPORT = ("feasible", "error", "start_time", "duration")
_CONDITION = re.compile(r"(constraint|equality)(\d{0,6})")


def key(heading: str) -> str:
    """The same for `Flow rate`, `flow_rate` and `FLOW-RATE`."""
    text = bare(heading)
    return re.sub(r"[\s_-]", "", text) or text


def without_unit(heading: str) -> str:
    """`Speed` of `Speed (m/s)`, `Speed [m/s]`, `Speed, rpm` or `Speed in rpm`."""
    heading = heading.strip()
    unit = _UNIT.search(heading, 1)
    return heading[: unit.start()].rstrip() if unit else heading


# How a name and a heading are compared, the strictest way first.
_WAYS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    # An export has this prefix on a variable that is named like one of its own columns.
    (lambda name: f"variables.{name}", str.strip),
    (lambda name: key(f"variables.{name}"), key),
    (str.strip, str.strip),
    (key, key),
    (str.strip, without_unit),
    (key, lambda heading: key(without_unit(heading))),
    (key, lambda heading: key(heading.strip().removeprefix("params_"))),
    (key, lambda heading: key(_LAST_WORD.sub("", heading.strip()))),
]


def find(
    names: Sequence[str], headings: Sequence[str], taken: Collection[int] = ()
) -> dict[str, list[int]]:
    """For each name that a heading bears, the columns that bear it best."""
    places: dict[str, list[int]] = {}
    free = {at: each[:_LONGEST] for at, each in enumerate(headings) if at not in taken}
    for of_name, of_heading in _WAYS:
        wanted: dict[str, list[str]] = {}
        for name in names:
            if name not in places:
                wanted.setdefault(of_name(name), []).append(name)
        for at, heading in list(free.items() if wanted else ()):
            if heading.strip() and len(bearers := wanted.get(of_heading(heading), [])) == 1:
                places.setdefault(bearers[0], []).append(at)
                del free[at]
    return places


def find_variables(names: Sequence[str], headings: Sequence[str]) -> dict[str, list[int]]:
    """The same, but a variable called `duration` is never taken from an export's times."""
    words = [each.strip().lower() for each in headings]
    starts = (at for at in range(len(words)) if words[at : at + 2] == ["feasible", "error"])
    end = next(starts, len(words))
    own = [at for at, word in enumerate(words) if at >= end and word in _LAST_OF_AN_EXPORT]
    return find(names, headings, set(own))


class VariableColumns(Columns):
    """Stricter than a survey's: `Time stamp of the run` is not the variable `time`."""

    def places(self, cells: list[str]) -> dict[str, list[int]]:
        # With one variable, a title or a setting above the table might pass for the header.
        words = [cell for cell in cells if re.search(r"[^\d\s.,+-]", cell)]
        if len(self.required) == 1 and len(words) < 2:
            return {}
        return find_variables(self.required, cells)


@dataclass(frozen=True)
class Layout:
    """The places of the cells that matter in a row."""

    variables: list[int]
    constraints: list[int]
    equalities: list[int]
    feasible: int | None
    """Only an export has it."""
    others: list[int]
    """The rest, among which are the results."""
    outputs: Sequence[int] = ()
    """Those of the rest that hold a program's outputs with limits, if it has them all."""

    @classmethod
    def of(cls, headings: Sequence[str], variables: list[int]) -> "Layout":
        taken = set(variables)
        keys = {at: key(without_unit(each[:_LONGEST])) for at, each in enumerate(headings)}
        keys = {at: each for at, each in keys.items() if at not in taken}
        feasible = next((at for at, each in keys.items() if each == "feasible"), None)
        is_export = feasible is not None and "value" in keys.values()
        # What follows an export's `error` are times and metrics, whatever they are called.
        end = next(
            (at for at, each in keys.items() if is_export and each == "error"), len(headings)
        )
        found: dict[str, list[tuple[int, int]]] = {"constraint": [], "equality": []}
        others = []
        for at, each in keys.items():
            if (match := _CONDITION.fullmatch(each)) and (at < end or end < (feasible or 0)):
                found[match[1]].append((int(match[2] or 0), at))
            elif at != feasible:
                others.append(at)
        constraints, equalities = ([at for _, at in sorted(each)] for each in found.values())
        return cls(variables, constraints, equalities, feasible if is_export else None, others)

    def with_outputs(self, names: Sequence[str], headings: Sequence[str]) -> "Layout":
        places = {key(without_unit(headings[at][:_LONGEST])): at for at in self.others}
        places |= {key(headings[at][:_LONGEST]): at for at in self.others}
        places |= {headings[at]: at for at in self.others}
        spellings = ([f"metrics.{n}", key(f"metrics.{n}"), n, key(n)] for n in names)
        found = [next((places[s] for s in each if s in places), None) for each in spellings]
        return (
            self if None in found else replace(self, outputs=[at for at in found if at is not None])
        )

    def bearing(self, names: Sequence[str], headings: Sequence[str]) -> list[int]:
        """The other columns that bear the first of these names that any does."""
        taken = set(range(len(headings))) - set(self.others)
        places = find(names, headings, taken)
        return next((places[name] for name in names if name in places), [])

    def lost_variables(self, headings: Sequence[str]) -> list[str]:
        """An export's variables that the problem no longer has."""
        if self.feasible is None or key(headings[0]) != "number":
            return []
        end = min(self.bearing(["value"], headings), default=0)
        return [headings[at] for at in self.others if 0 < at < end and headings[at].strip()]
