"""The entries of a `functools.lru_cache`, which has no way of its own to list or to set them."""

import functools
import gc
import os
import re
import tempfile
import types
from pathlib import PurePath
from typing import Any, NamedTuple

CACHE = type(functools.cache(len))
_MOST_ENTRIES = 1000


class Arguments(NamedTuple):
    positional: tuple[Any, ...]
    named: tuple[tuple[str, Any], ...]


def entries(cache: Any) -> list[tuple[Arguments, Any]]:
    """Oldest first. The garbage collector is the one that is told what a cache holds."""
    held, parameters = gc.get_referents(cache), cache.cache_parameters()
    table = next(each for each in reversed(held) if type(each) is dict and each is not vars(cache))
    separator = next(each for each in reversed(held) if type(each) is object)
    pairs = list(table.items())
    if parameters["maxsize"] is not None:  # After its type come each link's key, result and type.
        links = held[1 : 1 + 3 * len(table)]
        pairs = list(zip(links[::3], links[1::3], strict=True))
    return [
        (_arguments(key, separator, is_typed=parameters["typed"]), result) for key, result in pairs
    ]


def _arguments(key: Any, separator: object, *, is_typed: bool) -> Arguments:
    """A key is the positional arguments, any names and values, and perhaps each one's type."""
    items = key if type(key) is tuple else (key,)
    count = next((place for place, each in enumerate(items) if each is separator), None)
    if count is None:
        return Arguments(items[: len(items) // 2] if is_typed else items, ())
    named = items[count + 1 :]
    if is_typed:
        named = named[: (len(named) - count) // 3 * 2]
    return Arguments(items[:count], tuple(zip(named[::2], named[1::2], strict=True)))


def entries_to_send(cache: Any) -> list[tuple[Arguments, Any]]:
    return [
        (arguments, result)
        for arguments, result in entries(cache)[-_MOST_ENTRIES:]
        if all(map(_equals_its_copy, [*arguments.positional, *dict(arguments.named).values()]))
        and not _is_scratch(result)
    ]


def _equals_its_copy(value: object) -> bool:
    kind: Any = type(value)
    return value is None or isinstance(value, type) or kind.__hash__ is not object.__hash__


def _is_scratch(value: object) -> bool:
    """Workers must not come to share a temporary folder, or a name made of a process id."""
    if not isinstance(value, str | PurePath | int) or (type(value) is int and value > 2**32):
        return False
    text = str(value)
    return text.startswith(tempfile.gettempdir()) or str(os.getpid()) in re.findall(r"\d+", text)


def store(cache: Any, arguments: Arguments, result: object) -> None:
    if _fill(cache, arguments, result) is not result:
        forget(cache, arguments)
        _fill(cache, arguments, result)


def forget(cache: Any, arguments: Arguments) -> None:
    kept = [each for each in entries(cache) if each[0] != arguments]
    cache.cache_clear()
    for each in kept:
        _fill(cache, *each)


def _fill(cache: Any, arguments: Arguments, result: object) -> object:
    """Only a call makes an entry, so for one call the function does nothing but return it."""
    function: types.FunctionType = cache.__wrapped__
    code, stub = function.__code__, (lambda *_, **__: "result".pop()).__code__  # type: ignore[attr-defined]
    constants = tuple([result] if each == "result" else each for each in stub.co_consts)
    function.__code__ = stub.replace(co_consts=constants, co_freevars=code.co_freevars)
    try:
        return cache(*arguments.positional, **dict(arguments.named))
    finally:
        function.__code__ = code
