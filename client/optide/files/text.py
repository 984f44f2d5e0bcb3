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
_UNDECODED = re.compile("[\udc80-\udcff]")
# tomllib takes quadratic time over the parts of a key such as a.b.c.
_DOTTED = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+)++""")
_MOST_KEY_PARTS = 1000

# What the line of a syntax error may hold, and the fix for that.
_HINTS = {
    "[\u2018\u2019\u201c\u201d]": "use straight quotes",
    "[\u00a0\u200b\u202f\u3000\ufeff]": "it has an unusual space, so type the line again",
    "[\u2013\u2212]": "use a plain hyphen as the minus sign",
    r'"[^"]*\\': "put a path with backslashes in single quotes",
    r"=\s*[-+]?\d+,\d": "write a number with a decimal point and no commas",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on each side",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)([A-Za-z]|\d+\s*[A-Za-z]+\s*$)": "put text in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content. An error names the line, and the fix if the mistake is a common one."""
    text = read_text(path, _LARGEST_FILE)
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
        shown = _UNDECODED.sub("?", unreadable)[:_LONGEST_QUOTE]
        raise InvalidSpec(f"{path}: {shown!r} is in an unknown encoding; save the file as UTF-8")
    return document


def read_text(path: Path, largest: int) -> str:
    """A file of at most `largest` bytes. Those that are not Unicode become surrogates."""
    with path.open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise InvalidSpec(f"{path}: it is larger than the limit of {largest >> 20} MiB")
    try:
        text = data.decode(_encoding(data), errors="surrogateescape")
    except UnicodeDecodeError:
        raise InvalidSpec(f"{path}: it is not readable as text; save it as UTF-8") from None
    text = re.sub("(?<!\r)\r+\n|\r", "\n", text)  # Looking behind keeps it linear.
    # Some old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, if the data begins with one."""
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _encoding(data: bytes) -> str:
    if marked := marked_encoding(data):
        return marked
    # TOML begins with an ASCII character, half of which is a zero byte in UTF-16.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")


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


def _explained(complaint: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)$", complaint)
    if place is None:
        return f"it is not valid TOML: {complaint}"
    line = f"{text}\n".split("\n")[int(place[1]) - 1].strip(" \t")[:_LONGEST_QUOTE]
    cause = complaint[: place.start()]
    fixes = [fix for pattern, fix in _HINTS.items() if re.search(pattern, line)]
    if _UNDECODED.search(line):
        fixes = ["save the file as UTF-8"]
    elif cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        fixes = ["give each key once"]
    return "; ".join([f"line {place[1]} is not valid TOML ({cause}): {line}", *fixes[:1]])
