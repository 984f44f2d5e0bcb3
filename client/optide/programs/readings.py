"""Reading a call's outputs from its folder, and making one answer of them."""

import contextlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from optide.errors import quote
from optide.problem.answers import Answer
from optide.programs import searching
from optide.programs.answers import Unreadable, parse_number, read_answer
from optide.programs.outputs import VALUE, Output

_LONG_AGO = 10**18  # Nanoseconds: in 2001, which every file system can hold.


@dataclass(frozen=True)
class Reading:
    """What was found for one output, or else the `fault`, which continues "the program ..."."""

    output: Output
    found: object = None
    fault: str = ""

    @property
    def numbers(self) -> list[float]:
        items = self.found if isinstance(self.found, list) else [self.found]
        return [each for each in items if isinstance(each, float)]


class Reader:
    """For one call. `stdout` is the file that has all of its standard output."""

    def __init__(self, outputs: Sequence[Output], folder: Path, stdout: Path) -> None:
        self._outputs = outputs
        self._folder = folder
        self._stdout = stdout
        self._left_out: set[str] = set()
        self._given: dict[str, tuple[int, int]] = {}
        """By file, its time and size as the program got it."""
        self._stale: dict[Output, tuple[bytes, object]] = {}
        """By output that a template has already, that file's content and what was found."""

    def remove_stale(self, copied: str) -> None:
        """A copy that has a result already must not be there to be read after the call."""
        if any(not self._read(each).fault for each in self._outputs if each.file == copied):
            (self._folder / copied).unlink()
            self._left_out.add(copied)

    def note_inputs(self) -> None:
        """Dated back, a file shows a change even where the clock is coarse."""
        for name in {each.file for each in self._outputs if each.file}:
            if (path := self._folder / name).is_file():
                os.utime(path, ns=(_LONG_AGO, _LONG_AGO))
                self._given[name] = _stamp(path)
        for each in self._outputs:
            if each.file in self._given:
                with contextlib.suppress(Unreadable):
                    found = _find(each, path := self._folder / each.file)
                    self._stale[each] = path.read_bytes(), found

    def readings(self) -> list[Reading]:
        return list(map(self._read, self._outputs))

    def _read(self, output: Output) -> Reading:
        try:
            path = self._written(output.file) if output.file else self._stdout
            found = _find(output, path)
            if output in self._stale and _was_only_added_to(path, found, *self._stale[output]):
                raise Unreadable(f"added no {output.name} to {output.file}, whose own is stale")
            return Reading(output, (_metric if output.is_metric else _numeric)(output, found))
        except Unreadable as error:
            return Reading(output, fault=str(error))
        except OSError as error:
            return Reading(output, fault=f"left {output.place} unreadable ({error.strerror})")

    def _written(self, name: str) -> Path:
        path = self._folder / name
        if not path.is_file():
            why = " (the one in files is stale, so it was not copied)" * (name in self._left_out)
            raise Unreadable(f"did not write {name}{why}")
        if not path.resolve().is_relative_to(self._folder.resolve()):
            raise Unreadable(f"left {name} as a link out of its folder, where it may be stale")
        if self._given.get(name) == _stamp(path):
            raise Unreadable(f"did not write {name}, which is stale")
        return path


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _was_only_added_to(path: Path, found: object, before: bytes, found_before: object) -> bool:
    with path.open("rb") as file:
        return found == found_before and file.read(len(before)) == before and bool(file.read(1))


def _find(output: Output, path: Path) -> object:
    if output.key is not None:
        document = searching.read_json(path, output.place, is_log=not output.file)
        return searching.look_up(document, searching.split_key(output.key), output.place)
    if output.pattern is None:
        if line := searching.final_line(path):
            return line
        raise Unreadable(f"wrote nothing to {output.place}")
    try:
        found = searching.last_match(path, output.pattern)
    except Unreadable as error:
        raise Unreadable(f"gave no {output.name} in {output.place}: it {error}") from None
    if found is None:
        raise Unreadable(
            f"wrote nothing to {output.place} that matches '{output.pattern}', for {output.name}"
        )
    return found


def _number(found: object) -> float | None:
    if isinstance(found, str):
        return parse_number(found.strip().rstrip(",;"))
    return math.nan if found is None else found if isinstance(found, float) else None


def _numeric(output: Output, found: object) -> float | list[float]:
    """A list gives a constraint for each of its items."""
    items = found if isinstance(found, list) else [found]
    if output.name == VALUE and len(items) != 1:
        raise Unreadable(f"wrote {len(items)} values to {output.place}; name one, as in key[0]")
    numbers = []
    for item in items:
        if (number := _number(item)) is None:
            is_overflow = isinstance(item, str) and item and not item.strip("*")
            why = "a number too wide for its field" if is_overflow else "not a number"
            raise Unreadable(f"wrote {quote(item)} for {output.name} to {output.place}: {why}")
        numbers.append(number)
    return numbers if isinstance(found, list) and output.name != VALUE else numbers[0]


def _metric(output: Output, found: object) -> object:
    if isinstance(found, list | dict):
        raise Unreadable(f"wrote several things for {output.name} to {output.place}; name one")
    return found if (number := _number(found)) is None else number


def to_answer(readings: Sequence[Reading], stdout: str) -> Answer:
    """If no output is the value, the last line is the answer, and the outputs add to it."""
    needed = [each for each in readings if not each.output.is_metric]
    for each in needed:
        if each.fault:
            raise Unreadable(each.fault)
    value = next((each for each in needed if each.output.name == VALUE), None)
    answer = Answer(value.numbers[0]) if value else _printed_answer(stdout, bool(readings))
    if not readings:
        return answer
    constraints, equalities = _listed(answer.constraints), _listed(answer.equalities)
    for each in needed:
        constraints += each.output.constraints(each.numbers)
        equalities += each.output.equalities(each.numbers)
        if any(map(math.isnan, each.numbers)) or (each is value and math.isinf(each.numbers[0])):
            error = f"wrote {quote(each.found)} for {each.output.name} to {each.output.place}"
            answer = replace(answer, value=None, error=answer.error or error)
    metrics = {
        each.output.name: each.found
        for each in readings
        if not (each is value or each.fault or isinstance(each.found, list))
    }
    metrics = {**(answer.metrics or {}), **metrics}
    return replace(answer, constraints=constraints, equalities=equalities, metrics=metrics or None)


def _printed_answer(stdout: str, has_outputs: bool) -> Answer:
    try:
        return read_answer(stdout)
    except Unreadable as error:
        raise Unreadable(f"{error}{'; or name an output value' * has_outputs}") from None


def _listed(numbers: object) -> list[float]:
    return list(numbers) if isinstance(numbers, list) else []
