"""The state of the caller's modules, and how a worker that has imported them takes it over.

The caller describes each variable by its pickle. The worker replaces only those that pickle
differently, so whatever its own import has set up stays as it is.
"""

import argparse
import contextlib
import enum
import functools
import os
import pickle
import re
import sys
import tempfile
import types
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from optide.errors import OptideError
from optide.evaluation.origins import Origin, Origins
from optide.evaluation.pickling import References, copy_function, filled_cells, pickle_state

_DEEPEST = 6
_ABSENT = object()
_SCALARS = (bool, int, float, complex, str, type(None))
_SET_UP_FLAG = re.compile(r"^_|init|ready|loaded|connected|started|opened", re.IGNORECASE)


@dataclass
class Value:
    kind: str
    pickled: bytes | None
    parts: "dict[Any, Value] | None" = None
    """Of a module, function or class, and of a container that cannot be pickled whole."""


def describe_modules(references: References) -> dict[str, Value]:
    """The modules that are referred to, those that they refer to, and so on."""
    describer = _Describer(references)
    described: dict[str, Value] = {}
    while names := describer.reached() - described.keys():
        described |= {name: describer.module(name) for name in sorted(names)}
    return {name: each for name, each in described.items() if each.parts}


class _Describer:
    def __init__(self, references: References) -> None:
        self._references = references
        self._origin = functools.cache(Origins().of)
        self._pickles: dict[int, tuple[object, bytes | None]] = {}

    def reached(self) -> set[str]:
        modules, names = self._references.modules, self._references.names
        packages = modules | {name.rpartition(".")[0] for name in modules}
        for name in list(sys.modules):
            package, _, last = name.rpartition(".")
            is_own = name in names and self._origin(name) in (Origin.USER, Origin.SMALL_PACKAGE)
            if is_own or (package in packages and last in names):
                modules.add(name)
        return set(modules)

    def module(self, name: str) -> Value:
        origin = self._origin(name)
        if origin is Origin.OTHER:
            return Value(origin.name, None)
        parts = _parts(sys.modules[name])
        if origin is Origin.LIBRARY or origin is Origin.STANDARD:
            parts = {
                key: each
                for key, each in parts.items()
                if self._is_users_function(each)
                or (origin is Origin.LIBRARY and not key.startswith("_") and _is_plain(each))
            }
        described = {key: self._value(each, name, key, 0) for key, each in parts.items()}
        return Value(origin.name, None, described)

    def _is_users_function(self, value: object) -> bool:
        if type(value) is not types.FunctionType:
            return False
        home = value.__globals__.get("__name__", "")
        return home == "__main__" or self._origin(home) is Origin.USER

    def _value(self, value: Any, module: str, name: str, depth: int) -> Value:
        if _is_defined_as(value, module, name):
            is_function = isinstance(value, types.FunctionType)
            pickled = self._pickle(copy_function(value) if is_function else value)
        else:
            pickled = self._pickle(value)
            if pickled or depth >= _DEEPEST or not self._is_container(value):
                return Value(_kind(value), pickled)
        parts = {
            key: self._value(
                each, module, name if key == "__wrapped__" else f"{name}.{key}", depth + 1
            )
            for key, each in _parts(value).items()
        }
        return Value(_kind(value), pickled, parts)

    def _is_container(self, value: object) -> bool:
        kind = type(value)
        if issubclass(kind, dict | list | tuple | types.SimpleNamespace | argparse.Namespace):
            return True
        is_users = self._origin(kind.__module__) in (Origin.USER, Origin.SMALL_PACKAGE)
        return is_users or kind.__module__ == "__main__" or kind is types.FunctionType

    def _pickle(self, value: object) -> bytes | None:
        """An object with several names is sent once, and is one object in the worker too."""
        if id(value) not in self._pickles:
            self._pickles[id(value)] = value, pickle_state(value, self._references)
        return self._pickles[id(value)][1]


def take_over(modules: dict[str, Value], since: float) -> list[str]:
    """Change the modules that were imported `since` then. Returns what could not be changed."""
    left: list[str] = []
    changes: list[_Place] = []
    for name, module in modules.items():
        if name in sys.modules:
            places = _places(sys.modules[name], module, name, is_whole=module.kind == "USER")
            lost = [each for each in places if each.is_lost]
            if module.kind == "USER":
                left += map(_explain_loss, lost)
            # A flag that says "set up" would keep the worker from making its own connection.
            changes += [each for each in places if not (lost and each.is_set_up_flag)]
    # Functions come first, since other values may refer to them by name.
    for are_definitions in (True, False):
        some = [each for each in changes if (each.wanted.parts is not None) == are_definitions]
        _replace([each for each in some if each.differs(since)], left)
    return left


@dataclass
class _Place:
    owner: Any
    key: Any
    name: str
    own: Any
    wanted: Value

    @property
    def is_lost(self) -> bool:
        return self.wanted.pickled is None and _kind(self.own) != self.wanted.kind

    @property
    def is_set_up_flag(self) -> bool:
        return self.own is False and bool(_SET_UP_FLAG.search(str(self.key)))

    def differs(self, since: float) -> bool:
        if self.wanted.pickled is None:
            return False
        if self.own is _ABSENT:
            return True
        if self.wanted.parts is None and self.wanted.pickled == pickle_state(
            self.own, References()
        ):
            return False
        return not self._is_per_process(since)

    def _is_per_process(self, since: float) -> bool:
        """A scratch path or a process id from the import: workers must not come to share it."""
        if not isinstance(self.own, str | PurePath | int) or self.wanted.kind != _kind(self.own):
            return False
        own, wanted = str(self.own), str(pickle.loads(self.wanted.pickled or b""))
        if own != wanted == own.replace(str(os.getpid()), str(os.getppid())):
            return True
        root = tempfile.gettempdir()
        with contextlib.suppress(ValueError, IndexError, OSError):
            first, *rest = PurePath(own).relative_to(root).parts
            other, *other_rest = PurePath(wanted).relative_to(root).parts
            is_twin = first != other and len(first) == len(other) and rest == other_rest
            return is_twin and Path(root, first).stat().st_ctime >= since - 1
        return False


def _places(owner: Any, described: Value, name: str, *, is_whole: bool) -> list[_Place]:
    assert described.parts is not None
    own_parts, places = _parts(owner), []
    if is_whole:
        _remove(owner, {key: each for key, each in own_parts.items() if key not in described.parts})
    for key, wanted in described.parts.items():
        own = own_parts.get(key, _ABSENT)
        label = f"{name}[{key!r}]" if isinstance(owner, dict | list | tuple) else f"{name}.{key}"
        if wanted.parts is not None and _kind(own) == wanted.kind:
            places += _places(own, wanted, label, is_whole=is_whole)
        else:
            places.append(_Place(owner, key, label, own, wanted))
    return places


def _explain_loss(place: _Place) -> str:
    if place.own is None or place.own is _ABSENT:  # The function may well make it when needed.
        return place.name
    raise _cannot_send(place, f"it is now a {place.wanted.kind}, which cannot be pickled")


def _replace(places: list[_Place], left: list[str]) -> None:
    loaded: dict[int, object] = {}
    for place in places:  # All are loaded before any is set, as two names may have been swapped.
        try:
            if id(place.wanted.pickled) not in loaded:
                loaded[id(place.wanted.pickled)] = pickle.loads(place.wanted.pickled or b"")
        except Exception as error:
            if _kind(place.own) != place.wanted.kind:
                raise _cannot_send(place, f"{type(error).__name__}: {error}") from None
            left.append(place.name)
    for place in places:
        if id(place.wanted.pickled) in loaded:
            try:
                _set(place.owner, place.key, loaded[id(place.wanted.pickled)])
            except (AttributeError, TypeError, ValueError) as error:
                raise _cannot_send(place, str(error)) from None


def _cannot_send(place: _Place, reason: str) -> OptideError:
    return OptideError(
        f"workers: {place.name} has changed since its module was imported, and cannot be sent to "
        f"other processes ({reason}); use threads, with executor=ThreadPoolExecutor(N)"
    )


def _is_defined_as(value: Any, module: str, name: str) -> bool:
    """Whether this is a class, a function or its decorator, under the name that it pickles as."""
    kinds = (type, types.FunctionType, staticmethod, classmethod)
    if not issubclass(type(value), kinds) and "__wrapped__" not in _attributes(value):
        return False
    return (getattr(value, "__module__", ""), getattr(value, "__qualname__", "")) == (module, name)


def _kind(value: Any) -> str:
    """Two values of one kind have parts that correspond."""
    kind = type(value)
    if kind is types.FunctionType:
        code = value.__code__
        return f"function {value.__globals__.get('__name__')}.{code.co_qualname}{code.co_freevars}"
    if issubclass(kind, np.memmap):
        return f"memmap of {value.filename}"
    if kind.__module__ == "_io" and hasattr(value, "mode") and value.mode in ("r", "rb"):
        return f"file {value.name}"
    return kind.__qualname__


def _parts(value: Any) -> dict[Any, Any]:
    if isinstance(value, dict):
        return {key: each for key, each in value.items() if _is_plain(key)}
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    if isinstance(value, types.FunctionType):
        code = {
            name: getattr(value, name) for name in ("__code__", "__defaults__", "__kwdefaults__")
        }
        return {**code, **vars(value), **filled_cells(value)}
    attributes = _attributes(value)
    if isinstance(value, type | types.ModuleType):
        return {key: each for key, each in attributes.items() if _is_state(value, key, each)}
    if isinstance(value, staticmethod | classmethod) or "__wrapped__" in attributes:
        return {"__wrapped__": value.__wrapped__}
    slots = [
        name
        for kind in type(value).__mro__
        for name, each in vars(kind).items()
        if isinstance(each, types.MemberDescriptorType) and hasattr(value, name)
    ]
    return attributes | {name: getattr(value, name) for name in slots}


def _attributes(value: object) -> dict[str, Any]:
    try:  # Not with `getattr`, which a proxy would answer.
        is_class = issubclass(type(value), type)
        return dict(vars(value) if is_class else object.__getattribute__(value, "__dict__"))
    except (AttributeError, TypeError):
        return {}


def _is_state(owner: object, name: str, value: object) -> bool:
    """False for what Python itself keeps in a module or a class."""
    if name.startswith("__") and name.endswith("__"):
        return type(value) is types.FunctionType and not name.startswith("__annotate")
    if isinstance(owner, enum.EnumType):
        return type(value) is types.FunctionType
    is_slot = type(value) in (types.MemberDescriptorType, types.GetSetDescriptorType)
    return not is_slot and name != "_abc_impl" and name.isidentifier()


def _is_plain(value: Any, depth: int = 0) -> bool:
    kind = type(value)
    if kind in (list, tuple, dict) and depth < _DEEPEST:
        return all(
            _is_plain(each, depth + 1) for each in (value.items() if kind is dict else value)
        )
    return kind in _SCALARS or (kind is np.ndarray and value.dtype != object)


def _set(owner: Any, key: Any, value: object) -> None:
    if isinstance(owner, list) and key == len(owner):
        owner.append(value)
    elif isinstance(owner, dict | list | tuple):
        owner[key] = value  # type: ignore[index]
    elif isinstance(key, int):
        owner.__closure__[key].cell_contents = value
    elif isinstance(owner, type):
        type.__setattr__(owner, key, value)
    else:
        object.__setattr__(owner, key, value)


def _remove(owner: Any, parts: dict[Any, Any]) -> None:
    for key, value in reversed(parts.items()):
        if isinstance(owner, dict | list):
            del owner[key]
        elif isinstance(key, str) and not isinstance(value, types.ModuleType):
            delattr(owner, key)
