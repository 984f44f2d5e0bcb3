"""How the engine refuses a problem."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 30
_LONGEST_QUOTE = 60


class InvalidProblem(ValueError):
    """A problem that cannot be run. `field` says where, and `reason` gives the cause and fix."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}"


def quote(value: object) -> str:
    """Show a user's value in a message, cut short so that the message stays readable."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print it.
        return "a number with thousands of digits"
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def unknown_name(field: str, kind: str, name: object, known: Iterable[str]) -> InvalidProblem:
    """The error for a misspelt name, with the nearest known one."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name)[:_LONGEST_QUOTE].lower(), names, n=1, cutoff=0.5)
    if nearest:
        fix = f"did you mean {nearest[0]!r}?"
    elif not names:
        fix = "there are none to set"
    else:
        more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
        fix = f"choose from {', '.join(names[:_MOST_NAMES_LISTED])}{more}"
    return InvalidProblem(field, f"unknown {kind} {quote(name)}; {fix}")
