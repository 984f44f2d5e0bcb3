"""The caller's state for modules that a worker imports only during a call."""

import importlib.machinery
import importlib.util
import sys
import threading
import types
from collections.abc import Callable
from typing import Any


class LateImports:
    """Calls `catch_up` once one of these modules, and all that it imports, has been imported."""

    def __init__(self, files: dict[str, str], catch_up: Callable[[], None]) -> None:
        self._files = files
        self._catch_up = catch_up
        self._thread = threading.local()

    def install(self) -> None:
        finder: Any = self
        sys.meta_path.insert(0, finder)

    @classmethod
    def uninstall(cls) -> None:
        sys.meta_path[:] = [each for each in sys.meta_path if not isinstance(each, cls)]

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        if not (file := self._files.get(name)):
            return None
        loader = _Loader(name, file, self._run)
        return importlib.util.spec_from_file_location(name, file, loader=loader)

    def _run(self, execute: Callable[[], None]) -> None:
        # An outer module may yet change an inner one, as it did in the caller.
        is_inner, self._thread.is_importing = getattr(self._thread, "is_importing", False), True
        try:
            execute()
            if not is_inner:
                self._catch_up()
        finally:
            self._thread.is_importing = is_inner


class _Loader(importlib.machinery.SourceFileLoader):
    def __init__(self, name: str, file: str, run: Callable[[Callable[[], None]], None]) -> None:
        super().__init__(name, file)
        self._run = run

    def exec_module(self, module: types.ModuleType) -> None:
        execute = super().exec_module
        self._run(lambda: execute(module))
