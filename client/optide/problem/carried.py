"""The data that a function carries, in closures, defaults and attributes, less its logs."""

import dataclasses
import dis
import enum
import functools
import hashlib
import itertools
import numbers
import types
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import numpy as np

_CHANGING = {
    *("append", "appendleft", "extend", "insert", "add", "update", "setdefault", "clear", "fill"),
    *("pop", "popleft", "popitem", "remove", "discard", "sort", "reverse", "put", "__setitem__"),
}
_CHANGE_THEIR_ARGUMENT = {"heappush", "heappop", "heappushpop", "insort", "shuffle", "copyto"}
_CLOCKS = {"time", "perf_counter", "monotonic", "time_ns", "process_time"}
_STORES = ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE", "STORE_ATTR")
_PLAIN = (numbers.Number, np.generic, str, bytes, PurePath, enum.Enum, range, types.NoneType)
_DEEPEST, _MOST_ITEMS = 4, 100_000
_LARGEST_ARRAY = 256 * 2**20


class Carried:
    """Tells settings from state by what the code does: a name that it changes is state."""

    def __init__(self, codes: Iterable[types.CodeType]) -> None:
        self._state: set[str] = set()
        self._changes_arguments = False
        self._room = _MOST_ITEMS
        for code in codes:
            self._study(code)

    def settings(self, named: Iterable[tuple[str, object]], depth: int = 0) -> list[object]:
        """Something to digest for each value that is plain data, and not state."""
        return [self._plain(value, depth) for name, value in named if name not in self._state]

    def attributes(self, owner: object, depth: int = 0) -> list[object]:
        names = sorted(getattr(owner, "__dict__", ()))
        if dataclasses.is_dataclass(owner):
            names = [each.name for each in dataclasses.fields(owner)]
        kept = (
            (name, getattr(owner, name, None))
            for name in names
            if not isinstance(getattr(type(owner), name, None), functools.cached_property)
        )
        return self.settings(kept, depth)

    def _plain(self, value: object, depth: int) -> object:
        self._room -= 1
        if isinstance(value, _PLAIN):
            return hex(value) if isinstance(value, int) else repr(value)
        is_mutable = isinstance(value, list | dict | set | np.ndarray)
        # Which of them a helper gets, and then changes, cannot be told.
        if depth >= _DEEPEST or self._room < 0 or (is_mutable and self._changes_arguments):
            return None
        if isinstance(value, np.ndarray):
            return _of_array(value)
        if isinstance(value, set | frozenset):  # Their order differs from process to process.
            return sorted(repr(each) for each in value if isinstance(each, _PLAIN))
        if isinstance(value, tuple | list | dict):
            items = value.items() if isinstance(value, dict) else value
            return [self._plain(each, depth + 1) for each in list(items)[:_MOST_ITEMS]]
        is_record = dataclasses.is_dataclass(value) and not isinstance(value, type)
        if is_record or isinstance(value, types.SimpleNamespace):
            return self.attributes(value, depth + 1)
        return None

    def _study(self, code: types.CodeType) -> None:
        steps = list(dis.get_instructions(code))
        self._changes_arguments |= not _CHANGE_THEIR_ARGUMENT.isdisjoint(code.co_names)
        for _, group in itertools.groupby(steps, lambda step: _start(step)[0]):
            line = list(group)
            if any(each.opname == "LOAD_GLOBAL" and each.argval in _CLOCKS for each in line):
                # As in `time.time() - started`, which differs in every run.
                self._state.update(name for each in line for name in _loaded(each))
        for at, step in enumerate(steps):
            if code.co_name not in ("__init__", "__post_init__"):
                self._state.update(self._changed_by(step, steps[max(0, at - 50) : at], code))

    def _changed_by(
        self, step: dis.Instruction, before: list[dis.Instruction], code: types.CodeType
    ) -> Iterator[str]:
        if step.opname == "STORE_ATTR" or (
            step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        ):
            yield step.argval
        elif step.opname in _STORES or _CHANGING.intersection(_attribute(step)):
            # In `self.log[k].append`, the loads of `self` and `log` begin where the whole does.
            path = [
                name for each in before if _start(each) == _start(step) for name in _loaded(each)
            ]
            arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
            self._changes_arguments |= len(path) == 1 and path[0] in arguments
            yield from path
            yield from _aliased(path, before)


def _aliased(names: list[str], steps: list[dis.Instruction]) -> Iterator[str]:
    """What was assigned to one of these names, as `log` is by `rows = log`."""
    for load, store in itertools.pairwise(steps):
        target = (
            store.argval[0] if isinstance(store.argval, tuple) and store.argval else store.argval
        )
        if store.opname.startswith("STORE_FAST") and target in names:
            yield from _loaded(load)


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)


def _attribute(step: dis.Instruction) -> list[str]:
    return [step.argval] if step.opname in ("LOAD_ATTR", "LOAD_METHOD") else []


def _loaded(step: dis.Instruction) -> list[str]:
    """Newer Pythons load two names in one step."""
    if "LOAD_" not in step.opname or "CONST" in step.opname:
        return []
    names = step.argval if isinstance(step.argval, tuple) else [step.argval]
    return [each for each in names if isinstance(each, str)]


def _of_array(array: np.ndarray) -> object:
    if array.dtype.hasobject or array.nbytes > _LARGEST_ARRAY:
        return array.shape
    return array.shape, hashlib.sha256(array.tobytes()).hexdigest()
