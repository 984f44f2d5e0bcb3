"""Reading a text file, and TOML in particular, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from optide.errors import InvalidSpec

_LARGEST_FILE = 16 * 2**20
_LONGEST_QUOTE = 80

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_UNDECODED = re.compile("[\udc80-\udcff]")
# tomllib takes quadratic time over the parts of a key such as a.b.c.
_DOTTED = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+)++""")
_MOST_KEY_PARTS = 1000
# A comment or a string, which stays as it is; or a space as web pages and input methods give it.
_ODD_SPACE = re.compile(
    r"""(#[^\n]*+|"{3}(?:[^\\"]|\\.|"(?!""))*+"{0,5}|'{3}(?:[^']|'(?!''))*+'{0,5}"""
    r"""|"(?:[^\\"\n]|\\.)*+"?|'[^'\n]*+'?)"""
    "|([\\u00a0\\u2000-\\u200a\\u202f\\u205f\\u3000])|[\\u200b\\u2060\\ufeff]",
    re.DOTALL,
)

# What the line of a syntax error may hold, and the fix for that.
_HINTS = {
    "[\u2018\u2019\u201c\u201d]": "use straight quotes",
    "[\uff01-\uff5e]": "it has a full-width character, so type it again in ASCII",
    "[\u2013\u2212]": "use a plain hyphen as the minus sign",
    r'"[^"]*\\': "put a path or a pattern with backslashes in single quotes",
    r"=\s*[-+]?\d+,\d": "write a number with a decimal point and no commas",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on each side",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)([A-Za-z]|\d+\s*[A-Za-z]+\s*$)": "put text in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content. An error names the line, and the fix if the mistake is a common one."""
    text = read_text(path, _LARGEST_FILE)
    if not text.isascii():
        text = _ODD_SPACE.sub(lambda match: match[1] or " " * bool(match[2]), text)
    if any(key.count(".") > _MOST_KEY_PARTS for key in _DOTTED.findall(text)):
        raise InvalidSpec(f"{path}: its lists or tables are nested too deeply")
    try:
        document = tomllib.loads(text + "\n")  # So that a fault on the last line has a number.
    except RecursionError:
        raise InvalidSpec(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InvalidSpec(f"{path}: {_explained(str(error), text)}") from None
    # Bytes of an unknown code page do no harm in a comment. Elsewhere, a guess could be wrong.
    if _UNDECODED.search(text) and (unreadable := _undecoded_text(document)):
        raise InvalidSpec(f"{path}: {_not_unicode(*_line_with(unreadable, text))}")
    return document


def read_text(path: Path, largest: int) -> str:
    """A file of at most `largest` bytes. Those that are not Unicode become surrogates."""
    with path.open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise InvalidSpec(f"{path}: it is larger than the limit of {largest >> 20} MiB")
    try:
        text = data.decode(wide_encoding(data) or "utf-8", errors="surrogateescape")
    except UnicodeDecodeError:
        raise InvalidSpec(f"{path}: it is not readable as text; save it as UTF-8") from None
    text = re.sub("(?<!\r)\r+\n|\r", "\n", text)  # Looking behind keeps it linear.
    # Some old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, if the data begins with one."""
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, if the data begins with their mark or their ASCII."""
    for encoding in _WIDE:
        first = data[: len("a".encode(encoding))].decode(encoding, errors="replace")
        if first == "\ufeff" or "\0" < first < "\x80":
            return encoding
    return None


def _undecoded_text(document: dict[str, Any]) -> str | None:
    pending: list[Any] = [document]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            pending += [*value, *value.values()]
        elif isinstance(value, list):
            pending += value
        elif isinstance(value, str) and _UNDECODED.search(value):
            return value
    return None


def _line_with(value: str, text: str) -> tuple[int, str]:
    """The first line with this value's undecoded bytes; if there is a choice, not in a comment."""
    first = next(_UNDECODED.finditer(value))[0]
    lines = [pair for pair in enumerate(text.split("\n"), 1) if first in pair[1]]
    return min(lines, key=lambda pair: first not in pair[1].partition("#")[0])


def _explained(complaint: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column (\d+)\)$", complaint)
    if place is None:
        return f"it is not valid TOML: {complaint}"
    line = f"{text}\n".split("\n")[int(place[1]) - 1]
    # In Shift-JIS, half a character may be a backslash, which the parser would blame.
    if _UNDECODED.search(line[: int(place[2]) + 1]):
        return _not_unicode(int(place[1]), line)
    line = _UNDECODED.sub("?", line.strip(" \t")[:_LONGEST_QUOTE])
    cause = complaint[: place.start()]
    fixes = [fix for pattern, fix in _HINTS.items() if re.search(pattern, line)]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        fixes = ["give each key once"]
    return "; ".join([f"line {place[1]} is not valid TOML ({cause}): {line}", *fixes[:1]])


def _not_unicode(number: int, line: str) -> str:
    shown = _UNDECODED.sub("?", line.strip(" \t")[:_LONGEST_QUOTE])
    return (
        f"line {number} is in an encoding other than UTF-8, such as Shift-JIS or Windows-1252: "
        f"{shown}; save the file as UTF-8"
    )
