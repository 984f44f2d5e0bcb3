"""One BLAS thread while a search computes: its products are small, and results then repeat."""

import functools
import threading
from typing import Any

import threadpoolctl


class _OneThread:
    """A context that is cheap enough to enter for every batch, and that threads may share."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                counts = [(library, library.get_num_threads()) for library in _libraries()]
                self._before = [pair for pair in counts if pair[1] != 1]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for library, count in self._before:
                    library.set_num_threads(count)


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the libraries are listed.

    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


one_blas_thread = _OneThread()
