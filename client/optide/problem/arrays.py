"""Real numbers from whatever holds them: lists, masked arrays, pandas objects and tensors.

Each library is known by its methods, so that none is imported.
"""

import contextlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_DEEPEST = 32  # A list may hold itself.


class NotReal(Exception):
    """Something that is no real number, nor an array of them. The text, if any, is advice."""


class TruthValue(NotReal):
    """True or false, where it would be read the wrong way round."""


def to_floats(given: Any, *, allow_truth: bool = True, depth: int = 0) -> Floats:
    """An array of the same shape, with NaN for whatever is masked or missing."""
    if isinstance(given, float) or (type(given) is np.ndarray and given.dtype.kind == "f"):
        return np.asarray(given, dtype=np.float64)  # The usual case.
    if isinstance(given, list | tuple):
        return _stacked(given, allow_truth, depth)
    if isinstance(given, np.ma.MaskedArray) and not given.dtype.names:
        numbers, is_there = np.full(given.shape, math.nan), ~np.ma.getmaskarray(given)
        numbers[is_there] = to_floats(given.data[is_there], allow_truth=allow_truth, depth=depth)
        return numbers
    array = _array(given)
    kind = array.dtype.kind
    if kind == "b" and not allow_truth and array.size:
        raise TruthValue
    if kind in "biuf":
        return array.astype(np.float64, copy=False)
    if kind == "c":
        raise NotReal("of a complex number give abs() or .real, or NaN to mark a failure")
    if kind != "O":
        raise NotReal
    if array.ndim == 0 and array.item() is given:
        return np.array(_float(given))
    return _stacked(array.tolist() if array.ndim else [array.item()], allow_truth, depth)


def to_float(given: Any) -> float | None:
    """The one real number that this holds, if it does and a float can."""
    if isinstance(given, float):
        return float(given)
    with contextlib.suppress(NotReal):
        if not isinstance(given, list | tuple) and (numbers := to_floats(given)).size == 1:
            return float(numbers.item())
    return None


def without_tensor(given: Any) -> Any:
    """A tensor as a NumPy array, since not every kind can be iterated. Anything else as it is."""
    kind = type(given)
    if hasattr(kind, "detach") or (hasattr(kind, "__array__") and not issubclass(kind, Iterable)):
        with contextlib.suppress(NotReal):
            if (array := _array(given)).ndim:
                return array
    return given


def _stacked(items: Any, allow_truth: bool, depth: int) -> Floats:
    if set(map(type, items)) <= {float, np.float64}:
        return np.array(items, dtype=np.float64)
    if depth > _DEEPEST:
        raise NotReal
    parts = [to_floats(each, allow_truth=allow_truth, depth=depth + 1) for each in items]
    if len({part.shape for part in parts}) == 1:
        return np.array(parts)
    if all(part.size == 1 for part in parts):
        return np.array([part.item() for part in parts])
    raise NotReal("its parts differ in length, so join them into one array")


def _array(given: Any) -> NDArray[Any]:
    if hasattr(type(given), "detach"):  # A tensor that needs a gradient refuses to be an array.
        given = given.detach()
    # The later ones are for a tensor on a GPU, or of a type that NumPy lacks.
    for read in (lambda: given, lambda: given.tolist(), lambda: given.item()):
        with contextlib.suppress(AttributeError, TypeError, ValueError, RuntimeError):
            return np.asarray(read())  # type: ignore[no-untyped-call]
    raise NotReal


def _float(given: Any) -> float:
    """Such as a Decimal. NumPy alone would also read text, and take None for NaN."""
    if type(given).__name__ == "NAType":
        return math.nan
    try:
        if hasattr(given, "__float__"):
            return float(given)
    except OverflowError:
        raise NotReal("a float holds nothing beyond 1.8e308") from None
    except (TypeError, ValueError):
        pass
    raise NotReal
