"""Flags of the long-running commands. Each has an `OPTIDE_*` variable as its default."""

import argparse
import os
from collections.abc import Callable
from typing import Any

from optide.cores import usable_cores
from optide.errors import InvalidSpec
from optide.parsing import to_seconds, to_whole
from optide_cli.errors import USAGE, CommandError
from optide_cli.problems.settings import flag_type

_QUEUES = ("catalogue", "remote")
_TRUTH = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def variable_of(flag: str) -> str:
    return "OPTIDE_" + flag.removeprefix("--").replace("-", "_").upper()


def add_flag(
    parser: Any,
    flag: str,
    meaning: str,
    default: str | None = None,
    convert: Callable[[str], Any] = str,
    metavar: str | None = None,
    default_in_words: str | None = None,
) -> None:
    """argparse converts a default that is text, so a variable is checked just like its flag."""
    shown = f"{meaning} (default: {default_in_words or default})" if default else meaning
    given = os.environ.get(variable_of(flag)) or default
    parser.add_argument(flag, help=shown, default=given, type=convert, metavar=metavar)


def add_switch(parser: Any, flag: str, meaning: str) -> None:
    text = os.environ.get(variable_of(flag), "").lower()
    if text not in _TRUTH:
        raise CommandError(f"{variable_of(flag)} must be true or false", USAGE)
    parser.add_argument(flag, help=meaning, action="store_true", default=_TRUTH[text])


def add_worker_flags(parser: Any) -> None:
    cores = str(usable_cores())
    add_flag(parser, "--workers", "workers for each queue", cores, whole(0), "N", "one per core")
    add_flag(parser, "--queues", "which queues they serve", ",".join(_QUEUES), _queues, "NAMES")
    levels = one_of("debug", "info", "warning", "error")
    add_flag(parser, "--log-level", "debug, info, warning or error", "info", levels, "LEVEL")
    add_switch(parser, "--stop-with-stdin", "stop when standard input closes")


def whole(least: int) -> Callable[[str], int]:
    return flag_type(to_whole, least, 2**31 - 1)


def one_of(*words: str) -> Callable[[str], str]:
    def convert(text: str) -> str:
        if text.lower() not in words:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(words)}")
        return text.lower()

    return convert


def retention(text: str) -> float | None:
    """Seconds, or `None` for ever."""
    try:
        return None if text.lower() == "forever" else to_seconds("", text)
    except InvalidSpec as error:
        raise argparse.ArgumentTypeError(f"{error}; or give forever") from None


def _queues(text: str) -> list[str]:
    return list(dict.fromkeys(one_of(*_QUEUES)(name.strip()) for name in text.split(",")))
