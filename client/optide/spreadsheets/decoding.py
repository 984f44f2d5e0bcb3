"""From the bytes of a CSV file to its text."""

import codecs
import re
from collections.abc import Collection

from optide.errors import quote
from optide.files.text import marked_encoding
from optide.spreadsheets.source import Source, folded

# What Excel's plain "CSV" is on Windows around the world, and on old Macs and DOS.
_CODE_PAGES = (
    *("cp1252", "gb18030", "cp1251", "cp1250", "cp932", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874", "mac_roman", "cp850"),
)
_SUPERSETS = {"Shift_JIS": "cp932", "EUC-KR": "cp949", "Big5": "cp950", "ISO-8859-8-I": "cp1255"}
_SAMPLE = 100_000
_BETWEEN_CELLS = re.compile(rb'[\t\r\n,;"]')


def decode(source: Source, expected: Collection[str]) -> tuple[str, str]:
    """The text and, if its code page had to be guessed, the name of the guess.

    Finding one of the `expected` words in the file settles the code page.
    """
    data = source.content
    if known := marked_encoding(data) or _named(source) or _unmarked_utf16(data):
        try:
            return data.decode(known), ""
        except UnicodeError:
            raise source.error(f"it is not valid {known}; save it as CSV UTF-8") from None
    try:
        return data.decode(), ""
    except UnicodeDecodeError:
        code_page, sure = _code_page(data, expected)
        return data.decode(code_page, errors="replace"), "" if sure else code_page


def _named(source: Source) -> str | None:
    if not source.encoding:
        return None
    try:
        name = codecs.lookup(source.encoding).name
        # Python has codecs, such as punycode, that are no file's encoding and take quadratic time.
        if not name.endswith(("punycode", "idna", "escape")) and "a,1".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise source.error(
        f"unknown encoding {quote(source.encoding)}; name one such as utf-8, gbk or cp1252"
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """Separators and digits have a zero byte each in UTF-16."""
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) * 8 < min(len(data), _SAMPLE) or not data:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes, expected: Collection[str]) -> tuple[str, bool]:
    """The likeliest encoding of what is not valid UTF-8, and whether it is sure."""
    words = _foreign_cells(data)
    foreign = [folded(word) for word in expected if not word.isascii()]
    matches = {
        name: sum(map(folded(words.decode(name, errors="replace")).__contains__, foreign))
        for name in (("utf-8", *_CODE_PAGES) if foreign else ())
    }
    if any(matches.values()):
        return max(matches, key=matches.__getitem__), True
    letters = [letter for letter in words.decode(errors="replace") if not letter.isascii()]
    if 4 * letters.count("\ufffd") < len(letters):  # A few stray bytes in UTF-8.
        return "utf-8", False
    try:
        import chardetng_py
    except ImportError:  # The SDK alone. The words that matter were looked for above.
        return _CODE_PAGES[0], False
    guess = chardetng_py.detect(words + b"\n")
    return _SUPERSETS.get(guess, guess), False


def _foreign_cells(data: bytes) -> bytes:
    """Some cells that are not ASCII. Digits would drown them, and half a letter would mislead."""
    start = max(len(data) - len(data.lstrip(bytes(range(128)))) - 100, 0)
    cells = _BETWEEN_CELLS.split(data[start : start + _SAMPLE])
    whole = cells[:-1] if start + _SAMPLE < len(data) else cells
    return b"\n".join(dict.fromkeys(cell for cell in whole if not cell.isascii()))
