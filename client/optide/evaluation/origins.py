"""Whose code a module is, which decides how much of its state goes to worker processes."""

import enum
import importlib.machinery
import os
import sys
from collections import Counter
from pathlib import PurePath

_LEFT_ALONE = {"_pytest", "cloudpickle", "joblib", "loky", "pytest"}
_MOST_MODULES_OF_A_SMALL_PACKAGE = 40
_STANDARD_FOLDERS = (str(PurePath(os.__file__).parent), str(PurePath(sys.base_exec_prefix, "DLLs")))


class Origin(enum.Enum):
    USER = enum.auto()
    SMALL_PACKAGE = enum.auto()
    """Installed, and pure Python. It may well be the user's model."""
    LIBRARY = enum.auto()
    """Its private variables describe its process, as whether a device is set up."""
    STANDARD = enum.auto()
    OTHER = enum.auto()


class Origins:
    def __init__(self) -> None:
        self._sizes = Counter(_package(name) for name in list(sys.modules))
        compiled = tuple(importlib.machinery.EXTENSION_SUFFIXES)
        self._compiled = {
            _package(name) for name in list(sys.modules) if file_of(name).endswith(compiled)
        }

    def of(self, name: str) -> Origin:
        package, file = _package(name), file_of(name)
        is_optide = package == "optide" or package.startswith("optide_")
        if sys.modules.get(name) is None or package in _LEFT_ALONE or is_optide:
            return Origin.OTHER
        if is_script(name):
            return Origin.OTHER
        if package in sys.stdlib_module_names and (not file or file.startswith(_STANDARD_FOLDERS)):
            return Origin.STANDARD
        folders = file or next(iter(_variables(name).get("__path__", ())), "")
        if not folders:
            return Origin.OTHER
        if not {"site-packages", "dist-packages"} & set(PurePath(folders).parts):
            return Origin.LIBRARY if file and not file.endswith(".py") else Origin.USER
        if package in self._compiled or self._sizes[package] > _MOST_MODULES_OF_A_SMALL_PACKAGE:
            return Origin.LIBRARY
        return Origin.SMALL_PACKAGE


def is_script(name: str) -> bool:
    """Whether importing it could run the search again, as it is still running its top level."""
    is_running = getattr(_variables(name).get("__spec__"), "_initializing", False)
    return is_running or name in ("__main__", "__mp_main__")


def file_of(name: str) -> str:
    return str(_variables(name).get("__file__") or "")


def source_of(name: str) -> str:
    """The Python file that an import of this name runs, if there is one."""
    is_alias = getattr(_variables(name).get("__spec__"), "name", None) != name
    return file_of(name) if file_of(name).endswith(".py") and not is_alias else ""


def _variables(name: str) -> dict[str, str]:
    try:  # Not with `getattr`, which would load a lazy module.
        return object.__getattribute__(sys.modules[name], "__dict__")  # type: ignore[no-any-return]
    except (AttributeError, KeyError):
        return {}


def _package(name: str) -> str:
    return name.partition(".")[0]
