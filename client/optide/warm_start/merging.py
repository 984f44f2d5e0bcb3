"""A spec's earlier points. The SDK adds those of files, and the server those of jobs."""

import math
from collections import defaultdict
from collections.abc import Sequence

from optide.errors import notices
from optide.problem.options import DEFAULTS
from optide.spreadsheets.source import counted
from optide.v1.spec_pb2 import InitialPoint, JobSpec, WarmStartSource

MOST_NUMBERS = 4_000_000
_MOST_POINTS = 200_000  # A server's default limit.
_OUTCOMES_OF_NOISE = 3


def named_jobs(spec: JobSpec) -> list[str]:
    """The jobs that are still to be copied into the spec."""
    return list(dict.fromkeys(filter(None, [spec.warm_start_job_id, *spec.warm_start_job_ids])))


def set_named_jobs(spec: JobSpec, jobs: Sequence[str]) -> None:
    spec.warm_start_job_id = jobs[0] if jobs else ""
    spec.warm_start_job_ids[:] = jobs[1:]


def take_copy(spec: JobSpec, echo: JobSpec) -> None:
    """Replace the names of jobs with the points that a server copied from them."""
    set_named_jobs(spec, [])
    del spec.initial_points[:], spec.started_from[:]
    spec.initial_points.extend(echo.initial_points)
    spec.started_from.extend(echo.started_from)
    spec.noisy |= echo.noisy
    spec.remote.rechecked_constraints = spec.remote.rechecked_equalities = 0


def drop_rechecked(spec: JobSpec) -> None:
    """Leave each earlier point with the constraints that it came with."""
    remote = spec.remote
    if not (remote.rechecked_constraints or remote.rechecked_equalities):
        return
    for each in spec.initial_points:
        if each.earlier:
            del each.constraints[len(each.constraints) - remote.rechecked_constraints :]
            del each.equalities[len(each.equalities) - remote.rechecked_equalities :]
    remote.rechecked_constraints = remote.rechecked_equalities = 0


def add_source(
    spec: JobSpec,
    name: str,
    points: Sequence[InitialPoint],
    remarks: Sequence[str],
    most_points: int = _MOST_POINTS,
    *,
    is_noisy: bool = False,
) -> None:
    """Add one source's points to the spec, with the record of it."""
    drop_rechecked(spec)
    source = spec.started_from.add(name=name, remarks=remarks)
    given = [each for each in (*spec.initial_points, *points) if not each.earlier]
    before = [each for each in spec.initial_points if each.earlier]
    earlier = before + [each for each in points if each.earlier]
    if not spec.noisy and (is_noisy or _shows_noise(points)):
        spec.noisy = True  # Or else the luckiest draw would be the result.
        reason = "it was noisy" if is_noisy else "one point has several values"
        source.remarks.append(f"{reason}, so this job is noisy too, and measures its best afresh")
    if not spec.noisy:
        earlier = _once_each(earlier, spec, source)
    kept = _fitting(earlier, spec, most_points - len(given), source)
    source.points = min(max(0, len(earlier) - len(before)), len(kept))
    merged = JobSpec(initial_points=[*given, *kept])
    del spec.initial_points[:]
    spec.initial_points.extend(merged.initial_points)


def _shows_noise(points: Sequence[InitialPoint]) -> bool:
    """Whether a point has more outcomes than a correction or a rounded copy would explain."""
    outcomes = defaultdict(set)
    for each in points:
        numbers = (each.value, *each.constraints, *each.equalities)
        if each.earlier and math.isfinite(each.value) and not any(map(math.isnan, numbers)):
            outcomes[tuple(each.point), len(numbers)].add(numbers)
    return any(len(each) >= _OUTCOMES_OF_NOISE for each in outcomes.values())


def _once_each(
    points: list[InitialPoint], spec: JobSpec, source: WarmStartSource
) -> list[InitialPoint]:
    """Of a point's copies, one that did not fail, has its constraints, and is the best."""

    def preference(each: InitialPoint) -> tuple[bool, int, float]:
        has_failed, _, value = _rank(each, spec)
        return has_failed, -len(each.constraints) - len(each.equalities), value

    kept: dict[tuple[float, ...], InitialPoint] = {}
    disputed = set()
    for each in points:
        if (first := kept.setdefault(key := tuple(each.point), each)) is not each:
            kept[key] = min(first, each, key=preference)
            # A spreadsheet may have rounded one of them.
            if abs(first.value - each.value) > 1e-6 * abs(first.value):
                disputed.add(key)
    if len(kept) < len(points):
        source.remarks.append(f"left out {counted(len(points) - len(kept), 'repeat')} of a point")
    if disputed:
        source.remarks.append(
            f"kept the best of differing values at {counted(len(disputed), 'point')} (if they "
            "differ by chance, each is a single draw and may be lucky: set noisy)"
        )
    return list(kept.values())


def _fitting(
    points: list[InitialPoint], spec: JobSpec, room: int, source: WarmStartSource
) -> list[InitialPoint]:
    """If they are too many, the best tenth of what fits, and the latest."""
    widths = (len(each.point) + len(each.constraints) + len(each.equalities) for each in points)
    most = max(0, min(room, MOST_NUMBERS // (max(widths, default=0) or 1)))
    if len(points) <= most:
        return points
    ranked = sorted(range(len(points)), key=lambda at: _rank(points[at], spec))
    best = ranked[: math.ceil(most / 10)]
    latest = sorted(ranked[len(best) :], reverse=True)[: most - len(best)]
    source.remarks.append(too_many(len(points) - most))
    return [points[at] for at in sorted(best + latest)]


def too_many(count: int) -> str:
    return f"left out {counted(count, 'older point')}, as a job holds no more"


def _rank(point: InitialPoint, spec: JobSpec) -> tuple[bool, bool, float]:
    if not math.isfinite(point.value):
        return True, True, 0.0
    tolerance = spec.remote.equality_tolerance or DEFAULTS["equality_tolerance"]
    misses = any(each > 0 for each in point.constraints) or any(
        abs(each) > tolerance for each in point.equalities
    )
    return False, misses, -point.value if spec.goal == spec.MAXIMIZE else point.value


def origin(spec: JobSpec) -> str:
    """A sentence for each source, for the job's notice."""
    return " ".join(map(_sentence, spec.started_from))


def announce(spec: JobSpec) -> None:
    """Say what was left out or assumed now, before evaluations are paid for on top of it."""
    for source in spec.started_from:
        if source.remarks:
            notices.warning("%s", _sentence(source))


def _sentence(source: WarmStartSource) -> str:
    start = f"Started from {source.points:,} of the points of {source.name}"
    return "; ".join([start, *source.remarks]) + "."
