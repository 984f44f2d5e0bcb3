"""The outcomes of points that were already paid for."""

import hashlib

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.outcomes import Compact, Outcomes

_LONGEST_PLAIN_KEY = 128
_MOST_BYTES = 256 * 2**20
_BYTES_PER_ROW, _BYTES_PER_CONDITION = 250, 32


def keys_of(points: Floats) -> list[bytes]:
    """One short key for each row; equal points have equal keys."""
    data = np.add(points, 0.0, order="C")  # Adding 0 turns -0 into 0.
    size = points.shape[1] * points.itemsize
    rows: list[bytes] = np.frombuffer(data, f"V{size}").tolist()
    if size <= _LONGEST_PLAIN_KEY:
        return rows
    return [hashlib.blake2b(row, digest_size=16).digest() for row in rows]


class Memory:
    """Outcomes by point: about the last million, fewer if each has many constraints."""

    def __init__(self) -> None:
        self._rows: dict[bytes, Compact] = {}
        self._row_bytes = _BYTES_PER_ROW

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, key: bytes) -> bool:
        return key in self._rows

    @property
    def size_in_bytes(self) -> int:
        return len(self._rows) * self._row_bytes

    def trim(self) -> None:
        """Forget the older half if there is no room left."""
        if self.size_in_bytes > _MOST_BYTES:
            self._rows = dict(list(self._rows.items())[len(self._rows) // 2 :])

    def unknown(self, keys: list[bytes]) -> list[int]:
        """Where each key that has no outcome yet first appears."""
        if self._rows.keys().isdisjoint(keys) and len(set(keys)) == len(keys):
            return list(range(len(keys)))
        first: dict[bytes, int] = {}
        for index, key in enumerate(keys):
            if key not in self._rows:
                first.setdefault(key, index)
        return list(first.values())

    def store(self, keys: list[bytes], outcomes: Outcomes) -> None:
        if not outcomes.plain:
            extra_bytes = _BYTES_PER_CONDITION * (outcomes.numbers_per_row - 1)
            self._row_bytes = max(self._row_bytes, _BYTES_PER_ROW + extra_bytes)
        for key, row in zip(keys, outcomes.compact(), strict=True):
            self._rows.setdefault(key, row)

    def forget(self, keys: list[bytes]) -> None:
        for key in keys:
            self._rows.pop(key, None)

    def recall(self, keys: list[bytes]) -> Outcomes:
        return Outcomes.from_compact([self._rows[key] for key in keys])
