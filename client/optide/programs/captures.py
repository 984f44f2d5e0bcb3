"""What a pattern finds last in a text: never an earlier step's number, nor a part of a number."""

import collections
import re

from optide.errors import quote
from optide.programs.answers import Unreadable, parse_number
from optide.programs.patterns import NO_NUMBER, Pattern

_LONGEST_NUMBER = 400
_PLAIN = re.compile(r"(?:\d+\.(?!\.)\d*|\.?\d+)(?:[dDeE][-+]?\d+)?")
_BARE_EXPONENT = re.compile(r"[-+][1-9]\d\d(?![\d.])")
_MINUS = re.compile(r"(?<![\w-])[-\u2212]")
_SPACE = re.compile(r"\s")
_SIGNS = "-+\u2212"
# Numbers that a mark joins: 0,75 and 1,234.5 and 1.234,5 and 1'234 and 1:30, but not 1.5,2.5.
_JOINED = re.compile(
    r"(?<![\d.])(?:\d{1,3}(?:[,'\u2019_\u00a0\u2009\u202f]\d{3})+(?:[.,]\d+)?"
    r"|\d{1,3}(?:\.\d{3})+,\d+|\d+,\d+|\d+(?:[:/]\d+)+(?:\.\d+)?|\d+(?:\.\d+){2,})"
    r"(?:[dDeE][-+]?\d+)?(?!\.?\d)"
)
# Windows' 1.#INF, an exponent that was cut off, and what may be a multiplier, as in 4.7k.
_SUFFIX = re.compile(r"#\w+|[dDeE][-+]?(?!\w)|[fpnu\u00b5\u03bcmkKMGT]\w*|[ ]?[x*\u00d7] ?10\^\S*")
_FAILURE = re.compile(rf"{NO_NUMBER}|(?<=[=:])[ \t]*\*{{3,}}")
_FIXED_WIDTH = re.compile(r"(?<!\\)\.\{\d+\}")


def last_capture(text: str, pattern: Pattern) -> str | None:
    """Raises `Unreadable` if the last line that the pattern is meant for has no clear number."""
    match = _last(pattern.whole, text, 0)
    last = _later(pattern, text, _end_of_word(match)) or match
    _check_not_cut_short(pattern, text, _end_of_word(last))
    if not last:
        return None
    _check_gap(last, pattern)
    return _whole_number(last, pattern)


def _end_of_word(match: re.Match[str] | None) -> int:
    """The rest of a number that was matched in part is no later number."""
    if not match or not match[0][-1:].strip():
        return match.end() if match else 0
    space = _SPACE.search(match.string, match.end())
    return space.start() if space else len(match.string)


def _last(pattern: re.Pattern[str], text: str, start: int) -> re.Match[str] | None:
    return next(iter(collections.deque(pattern.finditer(text, start), maxlen=1)), None)


def _later(pattern: Pattern, text: str, start: int) -> re.Match[str] | None:
    """A last `drag = -2.0` or `drag = NaN`, which a pattern of digits passes over."""
    if not (pattern.loose and pattern.may_end_in(text, start)):
        return None
    last = None
    for match in pattern.loose.finditer(text, start):
        if match[1] and (pattern.has_words or _is_meant(match[1], pattern)):
            last = match
    if last and not (pattern.assigns or _is_meant(last[1], pattern)):
        raise Unreadable(
            f"ended with {_line(last)}, which the pattern nearly matches; make the pattern "
            "match that line, or tell it from the others"
        )
    return last


def _is_meant(found: str, pattern: Pattern) -> bool:
    return pattern.accepts(found.lstrip(_SIGNS)) or bool(re.search(rf"{NO_NUMBER}|\*|#", found))


def _check_not_cut_short(pattern: Pattern, text: str, start: int) -> None:
    end = len(text.rstrip())
    for match in pattern.cut_short.finditer(text, start) if pattern.cut_short else ():
        label = text[match.start() : match.start(1)].strip()
        begins_line = not text[text.rfind("\n", 0, match.start()) + 1 : match.start()].strip()
        is_last_line = match.end() >= end and begins_line and "\n" not in label
        if label and match.start(1) >= 0 and (pattern.assigns or is_last_line):
            raise Unreadable(f"left the line {_line(match)} unfinished")


def _check_gap(match: re.Match[str], pattern: Pattern) -> None:
    r"""`\s*` or `\D*` may run past a missing number, to one that belongs to something else."""
    start, end = match.span(match.re.groups)
    gap = match.string[match.start() : max(start, 0)].lstrip()
    source = pattern.whole.pattern
    if not gap or r"\n" in source or "\n" in source or pattern.whole.flags & re.DOTALL:
        return
    failures = (each[0].strip() for each in _FAILURE.finditer(gap))
    if failure := next((each for each in failures if each.lower() not in source.lower()), None):
        raise Unreadable(f"wrote {quote(failure)} in place of a number, in {_line(match)}")
    first, _, rest = gap.partition("\n")
    if rest or gap.endswith("\n"):
        after = match.string[match.end() : match.end() + _LONGEST_NUMBER].partition("\n")[0]
        has_words = re.search(r"(?<![\d.])[^\W\d]", rest + after)
        if (
            has_words
            and first.rstrip().endswith(("=", ":"))
            and _is_numeric(match.string[start:end])
        ):
            raise Unreadable(
                f"left the line {quote(first)} unfinished; if the number belongs on the next "
                r"line, put \n in the pattern"
            )


def _whole_number(match: re.Match[str], pattern: Pattern) -> str:
    """The group, with any digits, sign and exponent that the pattern left out."""
    group = match[match.re.groups] or ""
    found = group.strip().replace("\u2212", "-")
    if not _is_numeric(found) or _FIXED_WIDTH.search(pattern.whole.pattern):
        return found
    text, first = match.string, match.end(match.re.groups) - len(group.lstrip())
    digits = first + len(found) - len(found.lstrip(_SIGNS))
    start, end = _widened(text, digits, first + len(found))
    _check_not_joined(text, start, end, pattern)
    _check_suffix(text, start, end, pattern)
    has_own_minus = pattern.head.endswith("-") and start == digits == first
    is_negative = found.startswith("-") and start == digits
    is_negative |= bool(start and not has_own_minus and _MINUS.match(text, start - 1))
    return "-" * is_negative + text[start:end]


def _is_numeric(found: str) -> bool:
    return any(map(str.isdigit, found)) and parse_number(found.strip()) is not None


def _widened(text: str, start: int, end: int) -> tuple[int, int]:
    """The span of the plain number that these characters are a part of."""
    for number in _PLAIN.finditer(text, _nearby(text, start), end + _LONGEST_NUMBER):
        if number.start() <= start < number.end():
            # The dots of `drag....5` only lead the eye.
            is_leader = number[0].startswith(".") and text[: number.start()].endswith(".")
            start, end = start if is_leader else number.start(), max(end, number.end())
            break
    exponent = _BARE_EXPONENT.match(text, end) if "." in text[start:end] else None
    return start, exponent.end() if exponent else end


def _check_not_joined(text: str, start: int, end: int, pattern: Pattern) -> None:
    """A mark between digits may be a part of the number, unless the pattern expects it there."""
    for joined in _JOINED.finditer(text, _nearby(text, start), end + _LONGEST_NUMBER):
        if not joined.start() <= start < joined.end():
            continue
        sides = (
            (text[joined.start() : start][-1:], pattern.head),
            (
                text[end : joined.end()][:1],
                pattern.tail,
            ),
        )
        for mark, source in sides:
            is_column = mark == "," and (pattern.label.endswith(",") or "," in pattern.tail)
            if mark and not is_column and (mark == "." or mark not in source):
                raise Unreadable(
                    f"wrote {quote(joined[0])}, which may be one number or several; have it write "
                    f"a plain number, or put the {mark!r} beside the pattern's group"
                )


def _check_suffix(text: str, start: int, end: int, pattern: Pattern) -> None:
    if not (suffix := _SUFFIX.match(text, end)):
        return
    is_unit = suffix[0].isalpha()
    if not (is_unit and suffix[0][0] in re.sub(r"\\.", "", pattern.tail)):
        fix = "; if that ends in a unit, put the unit after the pattern's group" * is_unit
        raise Unreadable(f"wrote {quote(text[start : suffix.end()])}, not a plain number{fix}")


def _nearby(text: str, at: int) -> int:
    """Where to begin looking for a number that includes this place."""
    first = max(at - _LONGEST_NUMBER, 0)
    return max(first, text.rfind("\n", first, at) + 1)


def _line(match: re.Match[str]) -> str:
    text, start = match.string, match.start() + len(match[0]) - len(match[0].lstrip())
    return quote(text[_nearby(text, start) : start + _LONGEST_NUMBER].partition("\n")[0].strip())
