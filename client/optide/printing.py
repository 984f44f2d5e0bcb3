"""Showing someone's text safely in a terminal."""

import re
import sys

# Control characters, and those that reverse the direction of what follows them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Someone's text on one line, with whatever a terminal would obey spelt out instead."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def note(*lines: str) -> None:
    """Tell the person something on stderr, in one write so that threads do not interleave."""
    sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
    sys.stderr.flush()
