"""State that no pickle reaches: in a context, a thread, a cache or an SQLite connection."""

import contextlib
import contextvars
import os
import pickle
import re
import sqlite3
import tempfile
import threading
import types
import zlib
from typing import Any, NamedTuple

from optide.evaluation import caches
from optide.evaluation.pickling import References, is_handle, is_plain, pickle_state

_PER_PROCESS = ("_thread", "logging", "socket", "ssl", "select", "selectors", "weakref")


class Hidden(NamedTuple):
    """The key of such a part, among an object's ordinary ones."""

    name: str | bytes

    @property
    def is_cache_entry(self) -> bool:
        return isinstance(self.name, bytes)


class CannotSet(Exception):
    """The part shows that two objects differ, but cannot make them alike."""


def has_hidden_parts(value: object) -> bool:
    kinds = contextvars.ContextVar, threading.local, sqlite3.Connection, caches.CACHE
    return issubclass(type(value), kinds)


def hidden_parts(value: Any) -> dict[Hidden, Any]:
    parts: dict[Any, Any] = {}
    kind = type(value)
    if kind is contextvars.ContextVar:
        with contextlib.suppress(LookupError):
            parts = {"get()": value.get()}
    elif issubclass(kind, threading.local):
        parts = vars(value)
    elif issubclass(kind, sqlite3.Connection):
        parts = _database(value)
    elif kind is caches.CACHE and type(value.__wrapped__) is types.FunctionType:
        parts = _entries(value)
    return {Hidden(name): each for name, each in parts.items()}


def set_hidden(owner: Any, key: Hidden, value: Any) -> None:
    if isinstance(key.name, bytes):
        caches.store(owner, pickle.loads(key.name), value)
    elif isinstance(owner, contextvars.ContextVar):
        owner.set(value)
    elif isinstance(owner, threading.local):
        vars(owner)[key.name] = value
    elif key.name == "tables" and not _file_of(owner):
        owner.commit()
        owner.deserialize(value)
    elif key.name == "row_factory":
        owner.row_factory = value
    else:
        raise CannotSet


def remove_hidden(owner: Any, key: Hidden) -> None:
    if isinstance(key.name, bytes):
        caches.forget(owner, pickle.loads(key.name))
    elif isinstance(owner, threading.local):
        del vars(owner)[key.name]


def _database(connection: sqlite3.Connection) -> dict[str, Any]:
    parts: dict[str, Any] = {"row_factory": connection.row_factory}
    with contextlib.suppress(sqlite3.Error):  # It may be closed, empty or another thread's.
        parts["file"] = _file_of(connection)
        if parts["file"]:
            parts["uncommitted"] = connection.in_transaction
        else:
            parts["tables"] = connection.serialize()
    return parts


def _file_of(connection: sqlite3.Connection) -> str:
    cursor = connection.cursor()
    cursor.row_factory = None
    return os.fsdecode(cursor.execute("pragma database_list").fetchall()[0][2])


def _entries(cache: Any) -> dict[bytes, Any]:
    entries = {
        pickle_state(arguments, References()): result
        for arguments, result in caches.entries_to_send(cache)
        if not _is_file_connection(result)  # The cached function opens it again.
    }
    return {key: result for key, result in entries.items() if key}


def _is_file_connection(value: object) -> bool:
    with contextlib.suppress(sqlite3.Error):
        return isinstance(value, sqlite3.Connection) and bool(_file_of(value))
    return True


def appearance(value: Any) -> int | None:
    """Of an object that cannot be pickled, a checksum of its `repr` and its public settings.

    It is the last way to see that the caller's object is not the one that an import makes.
    """
    if is_handle(value) or str(type(value).__module__).partition(".")[0] in _PER_PROCESS:
        return None
    try:
        attributes = getattr(value, "__dict__", {}).items()
        public = {name: each for name, each in attributes if name[0] != "_" and is_plain(each)}
        text = f"{value!r} {sorted(public.items())}"
    except Exception:
        return None
    # Addresses, ids, times, process ids and temporary paths differ in any two processes.
    varying = rf"0x[0-9a-f]+|(?<![.\d])\d{{9,}}[.\d]*|\b{os.getpid()}\b|[0-9a-f-]{{32,}}"
    text = re.sub(rf"{re.escape(tempfile.gettempdir())}[/\\][^/\\'\s]+|{varying}", "", text)
    return zlib.crc32(text.encode(errors="replace"))
