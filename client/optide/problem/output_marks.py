"""A program's outputs among a job's fingerprints. They define the problem, as its bounds do."""

import hashlib
from collections.abc import Mapping, Sequence

from optide.programs.outputs import Output

_OUTPUTS, _LIMITS, _ONE = "outputs", "limits", "outputs."
# A job holds 16 fingerprints of 128 characters. Beyond these, a difference is found but not named.
_MOST_NAMED, _LONGEST_NAME = 10, 100


def of_outputs(outputs: Sequence[Output] | None) -> dict[str, str]:
    """`None` for a function, which has no limits of this kind. Metrics are free to change."""
    needed = [each for each in outputs or () if not each.is_metric]
    marks = {_LIMITS: _digest([(each.name, each.limits) for each in needed if each.limits])}
    if outputs is None:
        return marks
    marks[_OUTPUTS] = _digest(sorted((each.name, _place(each)) for each in needed))
    for each in needed[:_MOST_NAMED]:
        marks[_ONE + each.name[:_LONGEST_NAME]] = f"{_place(each)} {each.limits}"
    return marks


def had_other_limits(before: Mapping[str, str], outputs: Sequence[Output]) -> bool:
    return _OUTPUTS in before and before[_LIMITS] != of_outputs(outputs)[_LIMITS]


def differences(now: Mapping[str, str], before: Mapping[str, str]) -> list[str]:
    """A phrase for each, such as "outputs.lift has at_least = 7, and had at_least = 4"."""
    compared = [key for key in (_OUTPUTS, _LIMITS) if key in now and key in before]
    if all(now[key] == before[key] for key in compared):
        return []
    new, old = ({k: each[k] for k in each if k.startswith(_ONE)} for each in (now, before))
    found = [
        _contrast(key, new[key], old[key]) for key in new if new[key] != old.get(key, new[key])
    ]
    if max(len(new), len(old)) < _MOST_NAMED:
        found += [f"{key} is new, or has a new limit" for key in new if key not in old]
        found += [f"{key} or its limit is missing" for key in sorted(old) if key not in new]
    return found or ["the outputs, their limits or their order differ"]


def _contrast(key: str, new: str, old: str) -> str:
    has, had = (each.partition(" ")[2] for each in (new, old))
    if has == had:
        return f"{key} has another file, pattern or key"
    return f"{key} has {has or 'no limit'}, and had {had or 'no limit'}"


def _place(output: Output) -> str:
    return _digest([output.file, output.pattern, output.key])


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
