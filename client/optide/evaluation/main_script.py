"""The caller's main script, for the processes that the function itself starts in a worker.

A pool pickles the script's functions by name, so a spawned process must find them in `__main__`.
"""

import ast
import importlib.machinery
import io
import multiprocessing.spawn
import pickle
import sys
import threading
import traceback
import types
from pathlib import Path
from typing import Any, NamedTuple

from optide.evaluation.pickling import Pickler, References


class Script(NamedTuple):
    file: str
    module: str | None
    """Its name, if it was run with `python -m`."""


def importable_script() -> Script | None:
    """The main script, if importing it does not come to the call that is under way."""
    main = sys.modules["__main__"]
    module = getattr(main.__spec__, "name", None)
    try:
        script = Script(str(Path(main.__file__ or "").resolve()), module)
        tree = ast.parse(Path(script.file).read_bytes())
    except (AttributeError, OSError, SyntaxError, ValueError):
        return None
    stack = traceback.walk_stack(sys._current_frames()[threading.main_thread().ident or 0])
    lines = [line for frame, line in stack if frame.f_globals is vars(main)]
    is_guarded = any(
        node.lineno <= line <= (node.end_lineno or 0)
        for node in ast.walk(tree)
        if isinstance(node, ast.If) and "__name__" in ast.unparse(node.test)
        for line in lines
    )
    # multiprocessing never imports a package's `__main__`.
    return script if is_guarded and not str(module).endswith("__main__") else None


def stand_in_for(script: Script | None) -> None:
    """In a worker, make a `__main__` that leads spawned processes to the script's definitions."""
    main = sys.modules["__main__"] = sys.modules["__mp_main__"] = types.ModuleType("__main__")
    if script:  # They import it, as they would if the caller had started them.
        main.__file__ = script.file
        main.__spec__ = (
            importlib.machinery.ModuleSpec(script.module, None) if script.module else None
        )
        return
    prepare = multiprocessing.spawn.get_preparation_data

    def with_definitions(name: str) -> dict[str, Any]:
        definitions = {key: each for key, each in vars(main).items() if not key.startswith("__")}
        return prepare(name) | ({"optide": _Definitions(definitions)} if definitions else {})

    multiprocessing.spawn.get_preparation_data = with_definitions


class _Definitions:
    """Unpickling it defines them, which is the first thing that a spawned process does."""

    def __init__(self, definitions: dict[str, object]) -> None:
        self._definitions = definitions

    def __reduce__(self) -> tuple[Any, ...]:
        file = io.BytesIO()
        Pickler(file, References(), is_state=False).dump(self._definitions)
        return _define, (sys.path, file.getvalue())


def _define(path: list[str], pickled: bytes) -> None:
    sys.path[:] = path
    vars(sys.modules["__main__"]).update(pickle.loads(pickled))
