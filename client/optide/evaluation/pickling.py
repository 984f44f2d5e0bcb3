"""Pickles for worker processes, which note the modules that they refer to."""

import ctypes
import functools
import importlib
import io
import pickle
import random
import sys
import types
import zlib
from typing import Any

import cloudpickle
import numpy as np

from optide.evaluation import caches
from optide.evaluation.origins import is_script

_OF_ONE_PROCESS = {
    "asyncio",
    "concurrent",
    "multiprocessing",
    "subprocess",
    "tempfile",
    "threading",
}
"""Packages whose objects may pickle, but mean nothing in another process."""
DEEPEST = 6
_SCALARS = (bool, int, float, complex, str, type(None))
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
            is_named = callable(value) and hasattr(value, "__qualname__")
            definition: Any = value if is_named else type(value)
            if not _is_found_by_name(definition):  # It goes by value, without its module.
                return
            self.modules.add(definition.__module__)
            if definition.__module__ == "__main__":
                self.of_main[definition.__qualname__] = definition


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """With `is_state`, generators arrive freshly seeded, and handles such as files are refused."""

    def __init__(self, file: io.BytesIO, references: References, *, is_state: bool) -> None:
        super().__init__(file)
        self._references = references
        self._is_state = is_state

    def reducer_override(self, value: Any) -> Any:
        self._references.note(value)
        if self._is_state:
            if is_handle(value):
                raise TypeError(f"cannot pickle {type(value).__name__!r} object")
            if reduced := _reduce_generator(value) or _reduce_function(value):
                return reduced
        return _reduce_cache(value) or super().reducer_override(value)


def pickle_state(
    value: object, references: References, file: io.BytesIO | None = None
) -> bytes | None:
    file = file or io.BytesIO()
    try:
        Pickler(file, references, is_state=True).dump(value)
    except Exception:
        return None
    return file.getvalue()


class Checksum(io.BytesIO):
    """A file that has the checksum of all that is written, and keeps it only up to a size."""

    def __init__(self, most_bytes: int) -> None:
        super().__init__()
        self.value, self.room = 0, most_bytes

    def write(self, data: Any) -> int:
        view = pickle.PickleBuffer(data).raw()
        self.value, self.room = zlib.crc32(view, self.value), self.room - len(view)
        return super().write(view) if self.room >= 0 else len(view)


def is_plain(value: Any, depth: int = 0) -> bool:
    kind = type(value)
    if kind in (list, tuple, dict) and depth < DEEPEST:
        return all(is_plain(each, depth + 1) for each in (value.items() if kind is dict else value))
    return kind in _SCALARS or (kind is np.ndarray and value.dtype != object)


def is_handle(value: object) -> bool:
    kind = type(value)
    if issubclass(kind, io.IOBase):
        return not issubclass(kind, io.StringIO | io.BytesIO)
    return (
        issubclass(kind, np.memmap | ctypes.CDLL)
        or str(kind.__module__).split(".")[0] in _OF_ONE_PROCESS
    )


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
    found: object = sys.modules.get(getattr(definition, "__module__", ""))
    for name in str(definition.__qualname__).split("."):
        found = getattr(found, name, None)
    return found is definition


def _reduce_generator(value: object) -> tuple[Any, ...] | None:
    """A copy of its state would make every process repeat the same draws."""
    kind = type(value)
    if kind in (random.Random, random.SystemRandom, np.random.RandomState):
        return kind, ()
    if issubclass(kind, random.Random | np.random.RandomState):
        raise TypeError(f"cannot seed a new {kind.__name__!r} object")
    if issubclass(kind, np.random.BitGenerator) or kind is np.random.SeedSequence:
        return kind, ()
    if (kind.__module__, kind.__name__) == ("torch._C", "Generator"):
        return _torch_generator, (str(getattr(value, "device", "cpu")),)
    return None


def _torch_generator(device: str) -> object:
    generator = importlib.import_module("torch").Generator(device)
    generator.seed()
    return generator


def _reduce_cache(cache: Any) -> tuple[Any, ...] | None:
    """A script's cached function goes by value, as its other functions do."""
    if type(cache) is not caches.CACHE or type(cache.__wrapped__) is not types.FunctionType:
        return None
    if not is_script(cache.__module__):
        return None
    arguments = cache.__wrapped__, cache.cache_parameters()
    return _make_cache, arguments, caches.entries_to_send(cache), None, None, _fill_cache


def _make_cache(function: Any, parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


def _fill_cache(cache: Any, entries: list[tuple[caches.Arguments, Any]]) -> None:
    for each in entries:
        caches.store(cache, *each)


def _reduce_function(function: Any) -> tuple[Any, ...] | None:
    """A lambda or a closure stays in its module, where cloudpickle would copy the variables."""
    if not isinstance(function, types.FunctionType) or _is_found_by_name(function):
        return None
    name = function.__globals__.get("__name__", "")
    if (
        is_script(name)
        or getattr(sys.modules.get(name), "__dict__", None) is not function.__globals__
    ):
        return None
    attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
    state = attributes, filled_cells(function)
    arguments = function.__code__, sys.modules[name], function.__name__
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
