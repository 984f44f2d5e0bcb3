"""Pickles for worker processes, which note the modules that they refer to."""

import importlib
import io
import random
import sys
import types
from typing import Any

import cloudpickle
import numpy as np

_OF_ONE_PROCESS = {
    "asyncio",
    "concurrent",
    "multiprocessing",
    "subprocess",
    "tempfile",
    "threading",
}
"""Packages whose objects may pickle, but mean nothing in another process."""
_FUNCTION_ATTRIBUTES = ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__", "__module__")


class References:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()
        """The names and strings in code. One may be a module that is imported during a call."""
        self.of_main: dict[str, object] = {}

    def note(self, value: object) -> None:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, types.CodeType):
            self.names.update(value.co_names, (c for c in value.co_consts if isinstance(c, str)))
        else:
            is_definition = isinstance(value, type | types.FunctionType)
            owner: Any = value if callable(value) and hasattr(value, "__module__") else type(value)
            self.modules.add(str(owner.__module__))
            if is_definition and owner.__module__ == "__main__" and _is_found_by_name(owner):
                self.of_main[owner.__qualname__] = owner


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """With `is_state`, generators arrive freshly seeded, and handles such as files are refused."""

    def __init__(self, file: io.BytesIO, references: References, *, is_state: bool) -> None:
        super().__init__(file)
        self._references = references
        self._is_state = is_state

    def reducer_override(self, value: Any) -> Any:
        self._references.note(value)
        if isinstance(value, types.FunctionType) and not _is_found_by_name(value):
            # cloudpickle would give it a copy of its module's variables.
            home = sys.modules.get(value.__globals__.get("__name__", ""))
            if home and home.__name__ != "__main__" and vars(home) is value.__globals__:
                return _reduce_function(value, home)
        if self._is_state:
            if is_handle(value):
                raise TypeError(f"cannot pickle {type(value).__name__!r} object")
            if fresh := _reduce_generator(value):
                return fresh
        return super().reducer_override(value)


def pickle_state(value: object, references: References) -> bytes | None:
    file = io.BytesIO()
    try:
        Pickler(file, references, is_state=True).dump(value)
    except Exception:
        return None
    return file.getvalue()


def is_handle(value: object) -> bool:
    kind = type(value)
    if issubclass(kind, io.IOBase):
        return not issubclass(kind, io.StringIO | io.BytesIO)
    return issubclass(kind, np.memmap) or str(kind.__module__).split(".")[0] in _OF_ONE_PROCESS


def copy_function(function: types.FunctionType) -> types.FunctionType:
    """The same function, which pickles by value because no name leads to it."""
    copy = types.FunctionType(
        function.__code__, function.__globals__, function.__name__, closure=function.__closure__
    )
    for name in _FUNCTION_ATTRIBUTES:
        setattr(copy, name, getattr(function, name))
    return copy


def filled_cells(function: types.FunctionType) -> dict[int, object]:
    cells = enumerate(function.__closure__ or ())
    return {index: cell.cell_contents for index, cell in cells if cell != types.CellType()}


def _is_found_by_name(definition: Any) -> bool:
    found: object = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is definition


def _reduce_generator(value: object) -> tuple[Any, ...] | None:
    """A copy of its state would make every process repeat the same draws."""
    kind = type(value)
    if kind in (random.Random, random.SystemRandom, np.random.RandomState):
        return kind, ()
    if issubclass(kind, np.random.BitGenerator) or kind is np.random.SeedSequence:
        return kind, ()
    if (kind.__module__, kind.__name__) == ("torch._C", "Generator"):
        return _torch_generator, (str(getattr(value, "device", "cpu")),)
    return None


def _torch_generator(device: str) -> object:
    generator = importlib.import_module("torch").Generator(device)
    generator.seed()
    return generator


def _reduce_function(function: types.FunctionType, home: types.ModuleType) -> tuple[Any, ...]:
    attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
    state = attributes, filled_cells(function)
    arguments = function.__code__, home, function.__name__
    return _make_function, arguments, state, None, None, _fill_function


def _make_function(code: types.CodeType, home: types.ModuleType, name: str) -> types.FunctionType:
    cells = tuple(types.CellType() for _ in code.co_freevars)
    return types.FunctionType(code, vars(home), name, closure=cells)


def _fill_function(function: Any, state: tuple[dict[str, object], dict[int, object]]) -> None:
    attributes, cells = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for index, value in cells.items():
        function.__closure__[index].cell_contents = value
