"""What a worker's turns with a job in batches and with an asynchronous one have in common."""

import time
from typing import Any

from optide_engine.ledger import Best, Ledger
from optide_jobs.store import records
from optide_worker.cache import Copy

SECONDS_BEFORE_PARKING = 2.0

_SECONDS_BETWEEN_HISTORIES = 1.0


class Diverged(Exception):
    """The search asks for something other than the journal holds."""


class Reports:
    """A search's progress in its stored forms. Where there is no news, they are empty."""

    def __init__(self, copy: Copy[Any]) -> None:
        self._copy = copy
        self._ledger: Ledger = copy.search.ledger
        self._reported: Best | None = None
        self._next_history = time.monotonic() + _SECONDS_BETWEEN_HISTORIES

    def best(self) -> bytes:
        best, doubt = self._ledger.best, self._ledger.doubt()
        return records.pack_best(best, self._copy.search.plan, self._copy.metrics.of(best), doubt)

    def new_best(self) -> bytes:
        """Now and then an old one too, since the doubts about it may have changed."""
        if self._ledger.best is self._reported and time.monotonic() < self._next_history:
            return b""
        self._reported = self._ledger.best
        return self.best()

    def history(self) -> bytes:
        return records.pack_floats(self._ledger.history.entries)

    def new_history(self) -> bytes:
        entries = self._ledger.history.entries
        if not entries or entries[-1] == self._copy.stored_history:
            return b""
        self._copy.stored_history = entries[-1]
        return self.history()

    def history_if_due(self) -> bytes:
        if time.monotonic() < self._next_history:
            return b""
        self._next_history = time.monotonic() + _SECONDS_BETWEEN_HISTORIES
        return self.new_history()
