"""Putting a point's values into a command's arguments, or into a template's text."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from optide.errors import InvalidSpec, Misused, ProgramError, quote
from optide.printing import json_text
from optide.problem.space import Space
from optide.problem.variables import Choice, Integer, Variable
from optide.spelling import nearest, suggestion

_BRACED = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d{0,3})[,_]?(?:\.\d{1,3})?[deEfgG]")
_ALONE = re.compile(r"(?:[-\w]+=)?\{[\w-]+\}")
_WORD = re.compile(r"[\w-]+")


class Braces(NamedTuple):
    """Text in single braces: a placeholder, if its name is a variable's."""

    name: str
    form: str
    start: int
    after_dollar: bool

    def __str__(self) -> str:
        return f"{{{self.name}:{self.form}}}" if self.form else f"{{{self.name}}}"

    @property
    def width(self) -> int:
        """How many characters the format asks for, or 0."""
        parts = _FORMAT.fullmatch(self.form)
        return int(parts[1] or 0) if parts else 0

    @property
    def is_word(self) -> bool:
        return bool(_WORD.fullmatch(self.name))

    def resembles(self, names: Sequence[str]) -> bool:
        """Whether it looks like a misspelling. `${name}` is a shell's."""
        return not self.after_dollar and bool(nearest(self.name, names, cutoff=0.75))

    def misspelling(self, names: Sequence[str]) -> str:
        return (
            f"has {{{self.name}}}, which is not a variable (to pass it as text, "
            f"write {{{{{self.name}}}}}); {suggestion(self.name, names)}"
        )


def find(text: str, names: Collection[str]) -> Iterator[Braces]:
    return (_braces(match, names) for match in _BRACED.finditer(text) if match[2] is not None)


def _braces(match: re.Match[str], names: Collection[str]) -> Braces:
    name, form = (match[2], "") if match[2] in names else _split(match[2])
    return Braces(name, form, match.start(), match.string.endswith("$", 0, match.start()))


def of_variables(texts: Sequence[str], names: Collection[str]) -> list[Braces]:
    return [each for text in texts for each in find(text, names) if each.name in names]


def check(words: Sequence[str], names: Sequence[str]) -> None:
    """Refuse what must be a misspelt placeholder. Other braces, as in an awk script, are text."""
    known = set(names)
    for word in words:
        for each in find(word, known):
            is_unknown = each.name not in known and each.is_word
            if is_unknown and (_ALONE.fullmatch(word) or each.resembles(names)):
                raise Misused(f"the command {each.misspelling(names)}")


def extremes(space: Space) -> dict[str, list[object]]:
    """For each variable, the values that are hardest to format."""
    return dict(zip(space.column_names, map(_extremes, space.variables), strict=True))


def _extremes(variable: Variable) -> list[object]:
    if isinstance(variable, Choice):
        return list(variable.options)
    lower, upper = float(variable.lower), float(variable.upper)
    if not math.isfinite(upper - lower):
        return []
    if isinstance(variable, Integer):
        return [math.ceil(lower), math.floor(upper)]
    return [lower, upper, lower + (upper - lower) / math.pi]


def check_format(placeholder: Braces, values: Sequence[object]) -> None:
    """Refuse a format that cannot show these values, or that shows them all alike."""
    try:
        texts = {text_of(placeholder.name, value, placeholder.form) for value in values}
    except ProgramError as error:
        raise InvalidSpec(str(error)) from None
    if placeholder.form and len(texts) == 1 and any(each != values[0] for each in values):
        raise InvalidSpec(
            f"{placeholder} shows every value as {texts.pop().strip()}; give it more digits, or "
            "use the format e"
        )


def fill(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    """Replace each `{name}` by its value, once, so that a value is never read as a placeholder."""
    return [joined(parse(word, values), values) for word in words]


def parse(text: str, names: Collection[str]) -> list[str | Braces]:
    """The text as its placeholders and what lies between them."""
    parts: list[str | Braces] = []
    done = 0
    for match in _BRACED.finditer(text):
        part: str | Braces
        if (inner := match[1]) is None:
            if (part := _braces(match, names)).name not in names:
                continue
        elif inner in names or inner.isidentifier() or _split(inner)[0] in names:
            part = f"{{{inner}}}"
        else:
            continue
        parts += [text[done : match.start()], part]
        done = match.end()
    return [*parts, text[done:]]


def joined(parts: Sequence[str | Braces], values: Mapping[str, object]) -> str:
    return "".join(
        each if isinstance(each, str) else text_of(each.name, values[each.name], each.form)
        for each in parts
    )


def _split(placeholder: str) -> tuple[str, str]:
    """A name, and the numeric format that follows it, if any."""
    name, _, form = placeholder.rpartition(":")
    return (name, form) if name and _FORMAT.fullmatch(form) else (placeholder, "")


def text_of(name: str, value: object, form: str) -> str:
    """What stands for one placeholder."""
    if not form:
        return _argument(value)
    if isinstance(value, float) and value.is_integer() and form.endswith("d"):
        value = int(value)
    try:
        return format(value, form)
    except (TypeError, ValueError, OverflowError):
        fault = f"{{{name}:{form}}} cannot show {quote(value)}; use another format, or none"
        raise ProgramError(fault) from None


def _argument(value: object) -> str:
    if isinstance(value, np.generic):
        return _argument(value.item())
    is_json = isinstance(value, int | float | list | tuple | dict | None)
    if isinstance(value, float) and 1e-30 < abs(value) < 1e-3:
        # Python's argparse, for one, takes -1e-05 for an option. The digits are the same.
        return format(Decimal(repr(value)), "f")
    return json_text(value) if is_json else str(value)
