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
from optide.evaluation.hidden_state import (
    CannotSet,
    Hidden,
    appearance,
    has_hidden_parts,
    hidden_parts,
    remove_hidden,
    set_hidden,
)
from optide.evaluation.origins import Origin, Origins
from optide.evaluation.pickling import (
    DEEPEST,
    Checksum,
    References,
    copy_function,
    filled_cells,
    is_plain,
    pickle_state,
)

_ABSENT = object()
_MOST_BYTES_IN_RESERVE = 2**25
_SMALL_BYTES = 2**16
_SET_UP_FLAG = re.compile(r"^_|init|ready|loaded|connected|started|opened", re.IGNORECASE)


@dataclass
class Value:
    kind: str
    pickled: bytes | None
    parts: "dict[Any, Value] | None" = None
    """Of a module, function or class, and of a container that cannot be pickled whole."""
    checksum: int | None = None
    """Of a pickle that is too large to send."""
    appearance: int | None = None
    """Of what has neither a pickle nor parts."""


def describe_modules(references: References) -> tuple[dict[str, Value], dict[str, Value]]:
    """The modules that are referred to, directly or through others, and then those in reserve.

    A call may import any of the user's modules, by a name that no code shows.
    """
    describer = _Describer(references)
    described: dict[str, Value] = {}
    while names := describer.reached() - described.keys():
        described |= {name: describer.module(name) for name in sorted(names)}
    needed = {name: each for name, each in described.items() if each.parts}
    describer.turn_to_reserve()
    while names := describer.reached() - described.keys():
        for name in sorted(names):
            described[name] = Value(Origin.OTHER.name, None)
            with contextlib.suppress(Exception):  # What is not needed must not stop the run.
                described[name] = describer.module(name)
    reserve = {name: each for name, each in described.items() if each.parts and name not in needed}
    return needed, reserve


class _Describer:
    def __init__(self, references: References) -> None:
        self._references = references
        self._origin = functools.cache(Origins().of)
        self._pickles: dict[int, tuple[object, bytes | None, int | None]] = {}
        self._is_in_reserve = False
        self._room = _MOST_BYTES_IN_RESERVE

    def turn_to_reserve(self) -> None:
        self._is_in_reserve = True
        modules = self._references.modules
        modules.update(name for name in list(sys.modules) if self._origin(name) is Origin.USER)
        for value in list(vars(sys.modules["__main__"]).values()):
            with contextlib.suppress(Exception):
                self._references.note(value)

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
        if origin is Origin.OTHER or (self._is_in_reserve and origin is Origin.LIBRARY):
            return Value(origin.name, None)
        parts = _parts(sys.modules[name])
        if origin is Origin.LIBRARY or origin is Origin.STANDARD:
            parts = {
                key: each
                for key, each in parts.items()
                if self._is_users_function(each)
                or (origin is Origin.LIBRARY and not key.startswith("_") and is_plain(each))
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
            pickled, _ = self._pickle(copy_function(value) if is_function else value)
        else:
            pickled, checksum = self._pickle(value)
            if pickled or checksum is not None:
                return Value(_kind(value), pickled, checksum=checksum)
            if depth >= DEEPEST or not self._is_container(value):
                return Value(_kind(value), None, appearance=appearance(value))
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
        if has_hidden_parts(value):
            return True
        is_users = self._origin(kind.__module__) in (Origin.USER, Origin.SMALL_PACKAGE)
        return is_users or kind.__module__ == "__main__" or kind is types.FunctionType

    def _pickle(self, value: object) -> tuple[bytes | None, int | None]:
        """An object with several names is sent once, and is one object in the worker too."""
        if id(value) not in self._pickles:
            file = Checksum(max(self._room, _SMALL_BYTES)) if self._is_in_reserve else None
            pickled, checksum = pickle_state(value, self._references, file), None
            if file and pickled is not None and file.room < 0:
                pickled, checksum = None, file.value
            elif file and pickled:
                self._room -= len(pickled)
            self._pickles[id(value)] = value, pickled, checksum
        return self._pickles[id(value)][1:]


def take_over(modules: dict[str, Value], since: float, loaded: dict[int, object]) -> list[str]:
    """Change the modules that were imported `since` then. Returns what could not be changed.

    `loaded` keeps the new objects by their pickles' ids, for other modules that have them too.
    """
    left: list[str] = []
    changes: list[_Place] = []
    for name, module in modules.items():
        if name in sys.modules:
            places = _places(sys.modules[name], module, name, is_whole=module.kind == "USER")
            lost = [each for each in places if each.is_lost]
            if module.kind == "USER":
                left += [_explain_loss(each) for each in lost if not each.is_cached_handle]
                left += [each.name for each in places if each not in lost and each.looks_different]
            # A flag that says "set up" would keep the worker from making its own connection.
            changes += [each for each in places if not (lost and each.is_set_up_flag)]
    # Functions come first, since other values may refer to them by name.
    for are_definitions in (True, False):
        some = [each for each in changes if (each.wanted.parts is not None) == are_definitions]
        _replace([each for each in some if each.differs(since)], loaded, left)
    return list(dict.fromkeys(left))


@dataclass(eq=False)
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
    def is_cached_handle(self) -> bool:
        """Such as a lock or a file, which the cached function makes again."""
        is_entry = isinstance(self.key, Hidden) and self.key.is_cache_entry
        return is_entry and not self.wanted.parts and self.wanted.checksum is None

    @property
    def looks_different(self) -> bool:
        if self.wanted.checksum is not None:
            pickle_state(self.own, References(), file := Checksum(0))
            return file.value != self.wanted.checksum
        return self.wanted.appearance is not None and self.wanted.appearance != appearance(self.own)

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
        if isinstance(key, Hidden):
            label = f"the cache of {name}" if key.is_cache_entry else f"{name}.{key.name!s}"
        if wanted.parts is not None and _kind(own) == wanted.kind:
            places += _places(own, wanted, label, is_whole=is_whole)
        else:
            places.append(_Place(owner, key, label, own, wanted))
    return places


def _explain_loss(place: _Place) -> str:
    if place.own is None or place.own is _ABSENT:  # The function may well make it when needed.
        return place.name
    raise _cannot_send(place, f"it is now a {place.wanted.kind}, which cannot be pickled")


def _replace(places: list[_Place], loaded: dict[int, object], left: list[str]) -> None:
    for place in places:  # All are loaded before any is set, as two names may have been swapped.
        try:
            if id(place.wanted.pickled) not in loaded:
                loaded[id(place.wanted.pickled)] = pickle.loads(place.wanted.pickled or b"")
        except Exception as error:
            if _kind(place.own) != place.wanted.kind and not isinstance(place.key, Hidden):
                raise _cannot_send(place, f"{type(error).__name__}: {error}") from None
            left.append(place.name)
    for place in places:
        if id(place.wanted.pickled) in loaded:
            try:
                _set(place.owner, place.key, loaded[id(place.wanted.pickled)])
            except CannotSet:
                left.append(place.name)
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
        return {key: each for key, each in value.items() if is_plain(key)}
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
        return {"__wrapped__": value.__wrapped__, **hidden_parts(value)}
    if has_hidden_parts(value):
        return hidden_parts(value)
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


def _set(owner: Any, key: Any, value: object) -> None:
    if isinstance(key, Hidden):
        set_hidden(owner, key, value)
    elif isinstance(owner, list) and key == len(owner):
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
        if isinstance(key, Hidden):
            remove_hidden(owner, key)
        elif isinstance(owner, dict | list):
            del owner[key]
        elif isinstance(key, str) and not isinstance(value, types.ModuleType):
            delattr(owner, key)
