"""Tells when kernels are being compiled, so that a slow first run can say why."""

from collections.abc import Callable
from typing import Any

from numba.core import event

COMPILING = "Optide is compiling kernels, which takes some seconds. They are kept for later runs."


def on_compile(callback: Callable[[], None]) -> None:
    event.register("numba:compile", _Listener(callback))


class _Listener(event.Listener):  # type: ignore[misc]
    """Numba raises this event only when its cache has nothing to load."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("optide_engine"):  # In process, the user's own code may use Numba.
            self._callback()

    def on_end(self, _: object) -> None:
        pass
