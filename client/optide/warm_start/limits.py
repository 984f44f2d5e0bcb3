"""Earlier points under a program's present limits, worked out from what it wrote then."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from optide.programs.outputs import VALUE, Output
from optide.spreadsheets.source import counted, listed
from optide.v1.spec_pb2 import InitialPoint

Raw = Sequence[float] | None
"""A point's outputs that have limits, if they are all known."""


@dataclass(frozen=True)
class Limits:
    outputs: Sequence[Output] = ()
    """All of the program's."""
    maximize: bool = False
    have_changed: bool = False
    """Whether the source is known to have had others."""

    @property
    def limited(self) -> list[Output]:
        return [each for each in self.outputs if each.limits]

    def apply(self, points: list[InitialPoint], raws: Sequence[Raw]) -> list[str]:
        """Correct the points, and return remarks."""
        remarks = self._correct(points, raws)
        succeeded = list(filter(_has_succeeded, points))
        is_judged = any(each.constraints or each.equalities for each in succeeded)
        if is_judged or not (self.limited and succeeded):
            return remarks
        # They would pass for feasible until the first call, and a target would prevent that call.
        best = (max if self.maximize else min)(succeeded, key=lambda each: each.value)
        points[:] = [each for each in points if not _has_succeeded(each)]
        points.append(InitialPoint(point=best.point, earlier=True))
        return [f"{_unknown(len(succeeded))}, so took only the best, to evaluate it again"]

    def _correct(self, points: Sequence[InitialPoint], raws: Sequence[Raw]) -> list[str]:
        pairs = [(p, raw) for p, raw in zip(points, raws, strict=True) if _has_succeeded(p)]
        now = [None if raw is None else self._conditions(raw) for _, raw in pairs]
        known = [(point, each) for (point, _), each in zip(pairs, now, strict=True) if each]
        if not self.have_changed and all(self._agrees(*each) for each in known):
            return []
        for (point, _), each in zip(pairs, now, strict=True):
            point.constraints[:], point.equalities[:] = each or ([], [])
        names, unknown = listed([each.name for each in self.limited]), len(pairs) - len(known)
        said = {
            f"applied the present limits to their {names}": known,
            _unknown(unknown): unknown,
        }
        return [remark for remark, applies in said.items() if applies]

    def _conditions(self, raw: Sequence[float]) -> tuple[list[float], list[float]]:
        pairs = list(zip(self.limited, raw, strict=True))
        return (
            [each for output, number in pairs for each in output.constraints([number])],
            [each for output, number in pairs for each in output.equalities([number])],
        )

    def _agrees(self, point: InitialPoint, now: tuple[list[float], list[float]]) -> bool:
        # With no output for the value, the program prints an answer, whose constraints come first.
        prints_answer = all(each.name != VALUE for each in self.outputs)
        return all(
            any(
                _are_close(had[at : at + len(has)], has)
                for at in range(len(had) * prints_answer + 1)
            )
            for had, has in zip((point.constraints, point.equalities), now, strict=True)
        )


def _unknown(count: int) -> str:
    return f"cannot tell whether {counted(count, 'point')} met the present limits"


def _has_succeeded(point: InitialPoint) -> bool:
    return point.earlier and math.isfinite(point.value)


def _are_close(had: Sequence[float], has: Sequence[float]) -> bool:
    """A spreadsheet may have rounded them, but not across the limit."""
    return len(had) == len(has) and all(
        math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-9) and (one > 0) == (other > 0)
        for one, other in zip(had, has, strict=True)
    )
