"""Finding one thing in what a program wrote: a pattern's last match, or a key of JSON."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from optide.files.text import wide_encoding
from optide.programs.answers import COLOUR, Unreadable, last_line
from optide.programs.captures import last_capture
from optide.programs.patterns import parse

_WINDOW = 4 * 2**20
_OVERLAP = 2**20  # The most that one match may span.
_LARGEST_JSON = 64 * 2**20
_MOST_KEYS_SHOWN = 10
_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}


def last_match(path: Path, pattern: str) -> str | None:
    """The group of the last match. A file of any size is read from its end, a part at a time."""
    for text in _from_the_end(path):
        if (found := last_capture(text, parse(pattern))) is not None:
            return found
    return None


def final_line(path: Path) -> str:
    """The last line that is not blank."""
    return next(filter(None, map(last_line, _from_the_end(path))), "")


def _from_the_end(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        encoding = wide_encoding(file.read(4))
        end = size = file.seek(0, 2)
        while True:
            start = file.seek(max(end - _WINDOW, 0) // 4 * 4)
            text = _decoded(file.read(end - start), encoding)
            # A line that is cut in two here is whole in the neighbouring part.
            first = text.find("\n", 0, _OVERLAP // 8) + 1 if start else 0
            last = text.rfind("\n", -_OVERLAP // 8) + 1 if end < size else 0
            yield text[first : last or None]
            if not start:
                return
            end = start + _OVERLAP + _OVERLAP // 2


def _decoded(data: bytes, wide: str | None) -> str:
    try:
        text = data.decode(wide or "utf-8", errors="replace" if wide else "strict")
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape").translate(_LATIN_1)
    return COLOUR.sub("", text.removeprefix("\ufeff")).replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path, place: str, *, is_log: bool) -> object:
    """The whole file; or its last line, if it is a log or has a document on each line."""
    if path.stat().st_size > _LARGEST_JSON:
        if not is_log:
            raise Unreadable(f"wrote over {_LARGEST_JSON >> 20} MiB to {place}; use a pattern")
        return _parsed(final_line(path), place)
    data = path.read_bytes()
    text = _decoded(data, wide_encoding(data))
    try:
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        has_more = getattr(error, "msg", "") == "Extra data"
    if is_log or has_more:
        # A document that is printed over several lines begins at the margin.
        text = text[text.rfind("\n{") + 1 :] if "\n{" in text else last_line(text)
    return _parsed(text, place)


def _parsed(text: str, place: str) -> object:
    try:
        return json.JSONDecoder(parse_int=float).raw_decode(text.strip())[0]
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"wrote no valid JSON to {place} ({error})") from None


def split_key(key: str) -> list[str]:
    """The steps of `cases[0].drag`, or of `cases.0.drag`."""
    return re.sub(r"\[(-?\d+)\]", r".\1", key).removeprefix(".").split(".")


def look_up(document: object, steps: Sequence[str], place: str) -> object:
    """A key may have dots of its own, so the longest that is there is taken."""
    found, rest = document, list(steps)
    while rest:
        if isinstance(found, list) and re.fullmatch(r"-?\d{1,9}", rest[0]):
            if not -len(found) <= int(rest[0]) < len(found):
                raise Unreadable(f"wrote a list of {len(found)} to {place}, with no item {rest[0]}")
            found = found[int(rest.pop(0))]
            continue
        table = found if isinstance(found, dict) else {}
        count = next((n for n in range(len(rest), 0, -1) if ".".join(rest[:n]) in table), 0)
        if not count:
            others = ", ".join(map(repr, list(table)[:_MOST_KEYS_SHOWN]))
            raise Unreadable(f"wrote no key {rest[0]!r} to {place}{others and ', only '}{others}")
        found, rest = table[".".join(rest[:count])], rest[count:]
    return found
