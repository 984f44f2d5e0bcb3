"""gRPC for a forked child.

The child inherits the state of gRPC's core but none of its threads, and the core cannot be reset.
A copy of the extension's file is another library to the loader, and so starts afresh.
"""

import ctypes
import importlib
import importlib.machinery
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from optide.errors import OptideError

_CORE = "grpc._cython.cygrpc"

_used_by: int | None = None
_lock = threading.Lock()


def usable_grpc() -> Any:
    """The module `grpc`, in a state that this process can use."""
    global _used_by
    with _lock:
        if _used_by not in (None, os.getpid()):
            _load_afresh()
        _used_by = os.getpid()
        return importlib.import_module("grpc")


def abandon(inherited: object) -> None:
    """Never finalize this, even at exit: that would close the parent's connections, or hang."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))


class _Copy:
    """Makes `import` find the core in another file."""

    def __init__(self, path: str) -> None:
        self._path = path

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        return importlib.util.spec_from_file_location(name, self._path) if name == _CORE else None


def _load_afresh() -> None:
    inherited = {name: each for name, each in sys.modules.items() if name.split(".")[0] == "grpc"}
    abandon(inherited)
    for name in inherited:
        del sys.modules[name]
    original = importlib.util.find_spec("grpc")
    assert original and original.origin
    name = Path(str(inherited[_CORE].__file__)).name
    try:
        with tempfile.TemporaryDirectory(prefix="optide-") as folder:
            core = Path(original.origin).parent / "_cython" / name
            finder: Any = _Copy(shutil.copy(core, folder))
            sys.meta_path.insert(0, finder)
            try:
                importlib.import_module("grpc")
            finally:
                sys.meta_path.remove(finder)
    except (OSError, ImportError) as error:
        sys.modules.update(inherited)
        raise OptideError(
            f"cannot load gRPC again in this forked process ({error}); start it with "
            'multiprocessing\'s "spawn" method, or set TMPDIR to a folder that allows programs'
        ) from None


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
