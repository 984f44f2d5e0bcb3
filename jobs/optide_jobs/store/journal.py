"""A run of a job's journal, as the script `read_journal` returns it."""

from dataclasses import dataclass
from typing import Any, cast


@dataclass(frozen=True)
class Entries:
    first: int
    points: list[bytes]
    """One point for an evaluation, and a few for a choice."""
    answers: list[bytes | None]
    """A serialized `Answer`, or `CompleteTaskRequest` for a choice; `None` while unanswered."""
    asked: int
    """How many entries the whole journal has."""
    undone: frozenset[int]

    @classmethod
    def from_reply(cls, first: int, reply: Any) -> "Entries":
        points, answers, asked, undone = reply
        return cls(first, points, answers, asked, frozenset(map(int, undone)))


def complete(answers: list[bytes | None], size: int) -> list[bytes] | None:
    """The answers, if all `size` of them are there."""
    return cast(list[bytes], answers) if len(answers) == size and None not in answers else None


def page_size(dimension: int) -> int:
    """How many entries to read at once, so that no single step holds Redis up."""
    return max(1, min(2_000, 250_000 // dimension))
