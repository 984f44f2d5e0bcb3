"""The kinds of variable."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

from optide.errors import InvalidSpec, quote


@dataclass(frozen=True)
class Real:
    """Any number from `lower` to `upper`. With `log`, each order of magnitude counts the same."""

    lower: float
    upper: float
    log: bool = False


@dataclass(frozen=True)
class Integer:
    """Any whole number from `lower` to `upper`, both included."""

    lower: float
    upper: float
    log: bool = False


@dataclass(frozen=True, init=False)
class Choice:
    """One of some options that have no order.

    An option may be any object. Text, numbers, booleans and `None` are sent to the server. Any
    other object stays in this process, and the server stores only its name.
    """

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        # A set's order changes from one process to the next, and with it a seed's result.
        if isinstance(options, str | bytes | Set) or not isinstance(options, Iterable):
            raise InvalidSpec(f"Choice: give a list of options, not {quote(options)}")
        object.__setattr__(self, "options", tuple(options))


Variable = Real | Integer | Choice
