"""Finds the best point's metrics, which the search is never given."""

from collections import OrderedDict
from collections.abc import Iterable

from optide_engine.arrays import Floats
from optide_engine.ledger import Best

_MOST_BYTES = 4 * 2**20
_BYTES_PER_ENTRY = 150


class BestMetrics:
    """Keeps those of the best and of recent points, since a noisy search may go back to one."""

    def __init__(self) -> None:
        self.size_in_bytes = 0
        self._by_point: OrderedDict[bytes, bytes] = OrderedDict()

    def note(self, answered: Iterable[tuple[Floats, bytes]], best: Best | None) -> None:
        """Take points with their packed metrics, and the best once the search has seen them."""
        for point, metrics in answered:
            self._forget(key := point.tobytes())
            self._by_point[key] = metrics
            self.size_in_bytes += len(key) + len(metrics) + _BYTES_PER_ENTRY
        if self.of(best) and best:
            self._by_point.move_to_end(best.point.tobytes())
        while self.size_in_bytes > _MOST_BYTES and len(self._by_point) > 1:
            self._forget(next(iter(self._by_point)))

    def of(self, best: Best | None) -> bytes:
        return self._by_point.get(best.point.tobytes(), b"") if best and self._by_point else b""

    def _forget(self, key: bytes) -> None:
        if (metrics := self._by_point.pop(key, None)) is not None:
            self.size_in_bytes -= len(key) + len(metrics) + _BYTES_PER_ENTRY
