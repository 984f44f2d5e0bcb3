"""The exceptions by which `Search` ends an algorithm.

They are no `Exception`s, so that an algorithm which catches a numerical error cannot swallow them.
"""

from enum import StrEnum


class StopReason(StrEnum):
    """Why a search ended."""

    MAX_EVALUATIONS = "max_evaluations"
    TARGET = "target"
    MAX_DURATION = "max_duration"
    STALLED = "stalled"
    EXHAUSTED = "exhausted"
    RULED_OUT = "ruled_out"
    CONVERGED = "converged"
    CANCELLED = "cancelled"


class Stopped(BaseException):
    """The search is over."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


class RoundOver(BaseException):
    """The algorithm has spent its share of the budget, or proposes only known points."""


class StartOver(RoundOver):
    """The constraints have turned out otherwise than the algorithm was shown."""
