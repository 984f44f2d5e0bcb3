"""Libraries' settings that change results, and that no public variable holds."""

import contextlib
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from optide.evaluation.pickling import References, pickle_state


class _Setting(NamedTuple):
    read: Callable[[Any], Any]
    write: Callable[[Any, Any], object]


def _pandas_options(pandas: Any) -> dict[str, Any]:
    groups = {name: getattr(pandas.options, name) for name in ("compute", "future", "mode")}
    return {
        f"{name}.{key}": getattr(each, key) for name, each in groups.items() for key in dir(each)
    }


def _set_pandas_options(pandas: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if pandas.get_option(name) != value:
            pandas.set_option(name, value)


_SETTINGS = {
    "decimal": _Setting(lambda m: m.getcontext(), lambda m, value: m.setcontext(value)),
    "mpmath": _Setting(lambda m: m.mp.prec, lambda m, value: setattr(m.mp, "prec", value)),
    "numpy": _Setting(
        lambda m: (m.geterr(), m.geterrcall()),
        lambda m, value: (m.seterr(**value[0]), m.seterrcall(value[1])),
    ),
    "pandas": _Setting(_pandas_options, _set_pandas_options),
    "sklearn": _Setting(lambda m: m.get_config(), lambda m, value: m.set_config(**value)),
    "sys": _Setting(lambda m: m.getrecursionlimit(), lambda m, value: m.setrecursionlimit(value)),
    "torch": _Setting(lambda m: m.get_default_dtype(), lambda m, value: m.set_default_dtype(value)),
}


def read_settings() -> dict[str, bytes | None]:
    """Those of the libraries that are imported, pickled so that none has to be."""
    settings = {}
    for name in _SETTINGS.keys() & sys.modules.keys():
        # Some of pandas' options are deprecated, and a user's module may have a library's name.
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(AttributeError):
            settings[name] = pickle_state(_SETTINGS[name].read(sys.modules[name]), References())
    return settings


def apply_settings(name: str, pickled: bytes | None) -> list[str]:
    """Returns what could not be changed."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _SETTINGS[name].write(sys.modules[name], pickle.loads(pickled or b""))
    except Exception:
        return [f"{name}'s settings"]
    return []
