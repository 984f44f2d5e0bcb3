"""A function with all that it depends on in the caller's process, for another on this machine."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import io
import os
import pickle
import sys
import time
from pathlib import Path
from typing import Any

from optide.errors import OptideError, notices
from optide.evaluation.function import Function
from optide.evaluation.late_imports import LateImports
from optide.evaluation.module_state import describe_modules, take_over
from optide.evaluation.origins import Origin, file_of, source_of
from optide.evaluation.pickling import Pickler, References
from optide.evaluation.settings import apply_settings, read_settings

_OWN = (Origin.USER.name, Origin.SMALL_PACKAGE.name)


class Snapshot:
    """With `is_state`, what the function itself holds is sent as a module's variables are."""

    def __init__(self, function: Function, *, is_state: bool = False) -> None:
        references, file = References(), io.BytesIO()
        pickler = Pickler(file, references, is_state=is_state)
        pickler.dump(function)
        pickler.dump(dict(references.of_main))
        self._pickled = file.getvalue()
        self._modules, self._reserve = describe_modules(references)
        self._settings = read_settings()
        self._files = {
            name: file_of(name) for name, each in self._modules.items() if each.kind in _OWN
        }
        late = [name for name, each in self._reserve.items() if each.kind in _OWN]
        self._late_files = {name: source_of(name) for name in [*late, *self._settings]}
        self._loaded: dict[int, object] = {}
        self._path = list(sys.path)
        self._folder = Path.cwd()
        self._environment = dict(os.environ)

    def restore(self) -> tuple[Function, list[str]]:
        """In the other process: the function, and the variables that could not be sent."""
        since = time.time()
        sys.path[:] = self._path
        os.chdir(self._folder)
        os.environ.update(self._environment)
        LateImports.uninstall()
        finder: Any = self
        sys.meta_path.insert(0, finder)
        try:
            self._import_modules()
            left = take_over(self._modules, since, self._loaded)
            unpickler = pickle.Unpickler(io.BytesIO(self._pickled))
            function, of_main = unpickler.load(), unpickler.load()
        except OptideError:
            raise
        except (Exception, SystemExit) as error:
            raise OptideError(
                f"workers: another process cannot load the function ({type(error).__name__}: "
                f"{error}); if its file has changed, import it again, or else use threads, with "
                "executor=ThreadPoolExecutor(N)"
            ) from error
        finally:
            sys.meta_path.remove(finder)
        # A pool that the function starts pickles the script's functions by name.
        for name, definition in of_main.items():
            vars(sys.modules["__main__"]).setdefault(name, definition)
        left += self._catch_up(since, is_used=False)
        LateImports(
            self._late_files, lambda: warn_of_unsent(self._catch_up(since, is_used=True))
        ).install()
        # An import may have changed these, and the caller may have changed them since.
        os.chdir(self._folder)
        os.environ.update(self._environment)
        return function, left

    def _catch_up(self, since: float, *, is_used: bool) -> list[str]:
        """Take over the modules in reserve, and libraries' settings, that are imported by now.

        Nothing refers to such a module, so its losses count only if a call has imported it.
        """
        left: list[str] = []
        while names := sorted(self._reserve.keys() & sys.modules.keys()):
            for name in names:
                try:
                    lost = take_over({name: self._reserve.pop(name)}, since, self._loaded)
                    left += lost if is_used else []
                except Exception:
                    left.append(f"the state of {name}")
        for name in self._settings.keys() & sys.modules.keys():
            left += apply_settings(name, self._settings.pop(name))
        return left

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        """Import the caller's own files, wherever `sys.path` leads by now."""
        file = self._files.get(name)
        return importlib.util.spec_from_file_location(name, file) if file else None

    def _import_modules(self) -> None:
        for name, module in self._modules.items():
            if module.kind == Origin.USER.name:
                importlib.import_module(name)
            else:
                with contextlib.suppress(ImportError):  # Some libraries make modules as they run.
                    importlib.import_module(name)


def warn_of_unsent(names: list[str]) -> None:
    if names:
        notices.warning(
            "%s cannot be sent to other processes, which keep what importing the module gives; "
            "if the function needs your value, use executor=ThreadPoolExecutor(N)",
            ", ".join(names),
        )
