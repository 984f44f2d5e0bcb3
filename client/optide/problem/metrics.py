"""An answer's metrics, made ready to send.

The value beside them is paid for, so nothing here raises: what cannot be kept is left out, with a
notice.
"""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from optide import metrics as limits
from optide.errors import notices, quote
from optide.metrics import Metric
from optide.problem.arrays import to_float
from optide.problem.tables import Record, UnclearOrder, in_order, is_table, record_of, rows_of

Metrics = dict[str, Metric]

_MOST_NOTICES = 20
_LARGEST_WHOLE = 10**308
_noticed: set[str] = set()


class _Unfit(Exception):
    """Says why something cannot be a metric."""


def to_metrics(given: Any) -> Metrics | None:
    """One point's metrics, from a dict or any other record."""
    record = _record(given)
    return _checked(zip(*record, strict=True)) if record else None


def to_metric_rows(given: Any, count: int) -> list[Metrics | None]:
    """A vectorized function's metrics: a column for each name, a table, or a record per point."""
    if is_table(given) or _is_sequence(given):
        rows = rows_of(given) if is_table(given) else list(given)
        if len(rows) == count:
            return list(map(to_metrics, rows))
        if rows:
            _notice("", f"the metrics are left out: they have {len(rows)} rows for {count} points")
    elif record := _record(given):
        columns = [(name, _column(name, each, count)) for name, each in zip(*record, strict=True)]
        kept = [(name, column) for name, column in columns if column is not None]
        return [_checked((name, column[row]) for name, column in kept) for row in range(count)]
    return [None] * count


def metrics_in_order(given: Any, count: int, columns: Callable[[], Iterable[list[Any]]]) -> Any:
    """With the rows of any pandas object in the points' order."""
    try:
        if not (is_table(given) or _is_sequence(given)) and (record := record_of(given)):
            return Record(record.labels, [in_order(v, count, columns()) for v in record.values])
        return in_order(given, count, columns())
    except UnclearOrder:
        _notice("", "the metrics are left out: their index does not say which row is which point's")
        return None


def _is_sequence(given: Any) -> bool:
    """A structured array has a record in each row, and a named tuple is one record."""
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    return isinstance(given, list | tuple) and not hasattr(given, "_fields")


def _record(given: Any) -> Record | None:
    record = record_of(given)
    if record is None and given is not None:
        _notice("", f'the metrics are left out: give them as {{"mass": 3.2}}, not {quote(given)}')
    if record and len(record.labels) > limits.MOST_METRICS:
        most = limits.MOST_METRICS
        _notice("", f"an answer has {len(record.labels):,} metrics; only the first {most} are kept")
        return Record(record.labels[:most], record.values[:most])
    return record


def _column(name: object, given: Any, count: int) -> list[Any] | None:
    if not isinstance(given, list | tuple) and not getattr(given, "shape", ()):
        return [given] * count  # One value holds for the whole call.
    if len(given) == count:
        return list(given.tolist() if hasattr(given, "tolist") else given)
    _leave_out(name, f"it has {len(given)} rows for {count} points")
    return None


def _checked(pairs: Iterable[tuple[Any, Any]]) -> Metrics | None:
    metrics: Metrics = {}
    room = limits.MOST_BYTES
    for name, given in pairs:
        try:
            if not limits.is_name(name):
                raise _Unfit(limits.NAME_RULE)
            value = limits.for_api(_plain(given))
            if (size := limits.size_of(name, value)) > room:
                raise _Unfit(f"an answer's names and texts may take {limits.MOST_BYTES:,} bytes")
        except Exception as error:  # Reading a value runs the code of its class.
            _leave_out(name, str(error))
        else:
            metrics[str.__str__(name)], room = value, room - size
    return metrics or None


def _plain(given: Any) -> Metric:
    if given is None or isinstance(given, bool):
        return given
    if isinstance(given, float):
        return float(given)
    if isinstance(given, int) and abs(given) < _LARGEST_WHOLE:
        return int(given)
    if isinstance(given, str | os.PathLike):
        text = given if isinstance(given, str) else os.fsdecode(given)
        return text[: limits.LONGEST_TEXT].encode(errors="replace").decode()
    if isinstance(given, list) and len(given) == 1 and not isinstance(given[0], list):
        return _plain(given[0])  # A row of a column of shape (n, 1).
    if (
        isinstance(given, np.generic | np.ndarray)
        and given.size == 1
        and given.dtype.kind in "biuU"
    ):
        return _plain(given.tolist() if np.ndim(given) == 0 else given.ravel().tolist())
    if (number := to_float(given)) is None:
        raise _Unfit(f"give one number, truth value or text under each name, not {quote(given)}")
    return number


def _leave_out(name: object, reason: str) -> None:
    _notice(quote(name), f"the metric {quote(name)} is left out: {reason}")


def _notice(subject: str, text: str) -> None:
    """Once for each subject, as the same fault comes with every call."""
    key = subject or text[:30]
    if key not in _noticed and len(_noticed) < _MOST_NOTICES:
        _noticed.add(key)
        notices.warning("%s", text)
