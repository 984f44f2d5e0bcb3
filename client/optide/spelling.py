"""The "did you mean" of every message about a misspelt name."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 30
_LONGEST_WORD = 200  # Comparing two words costs the product of their lengths.


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `word`, whatever the letter case, if one is `cutoff` alike."""
    names = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word[:_LONGEST_WORD].casefold(), names, 1, cutoff)
    return names[found[0]] if found else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    if meant := nearest(word, names):
        return f"did you mean {meant!r}?"
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"use one of {', '.join(names[:_MOST_NAMES_LISTED])}{more}"
