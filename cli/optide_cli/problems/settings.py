"""The settings that are both a flag and a key of a problem file. A flag wins."""

import argparse
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from optide import parsing
from optide.errors import InvalidSpec
from optide.problem.options import CHECKS, DEFAULT_MAX_FAILURES


@dataclass(frozen=True)
class Setting:
    """`key` is its name in a file and in the SDK; the flag has hyphens instead of underscores."""

    key: str
    metavar: str
    help: str
    repeats: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")


ALGORITHM = Setting("algorithm", "NAME", "see `optide algorithms`")
BUDGET = Setting("max_evaluations", "N", "the exact budget")
SEED = Setting("seed", "N", "the same seed gives the same result")
NAME = Setting("name", "NAME", "name the job; the same name later goes on with it")
FRESH = Setting("fresh", "", "start a new job under the name, and keep the old one")

SEARCH = (
    NAME,
    FRESH,
    ALGORITHM,
    BUDGET,
    SEED,
    Setting("target", "VALUE", "stop at a value this good"),
    Setting("max_duration", "TIME", "stop after this long, such as 90s or 2h"),
    Setting("stall_evaluations", "N", "stop after this many with no progress"),
    Setting("stall_tolerance", "STEP", "a gain this small is no progress"),
    Setting("maximize", "", "seek the highest value, not the lowest"),
    Setting("noisy", "", "the same point may give different values"),
    Setting(
        "asynchronous",
        "",
        "give a free worker a new point at once; a seed alone then does not repeat the run",
    ),
    Setting(
        "warm_start",
        "JOB|FILE",
        "start from an earlier job, an export or a spreadsheet of experiments; may be repeated",
        repeats=True,
    ),
    Setting("warm_start_column", "HEADING", "that spreadsheet's column of results", repeats=True),
    Setting("warm_start_sheet", "NAME", "the sheet to read; may be repeated", repeats=True),
)

CALLS = (
    Setting("workers", "N", "how many calls run at once (default: 1)"),
    Setting("timeout", "TIME", "end a call after this long, as a failure"),
    Setting(
        "max_failures",
        "N",
        f"pause at this many failed calls in a row (default: {DEFAULT_MAX_FAILURES}, and fewer "
        "until one has answered; 0: never)",
    ),
)


def add_flags(group: argparse._ActionsContainer, settings: Iterable[Setting]) -> None:
    """Add a flag for each setting. One that is not given stays None."""
    for setting in settings:
        if CHECKS[setting.key] is parsing.to_flag:
            group.add_argument(setting.flag, action="store_true", default=None, help=setting.help)
        else:
            kind = flag_type(CHECKS[setting.key])
            action = "append" if setting.repeats else "store"
            group.add_argument(
                setting.flag, action=action, type=kind, metavar=setting.metavar, help=setting.help
            )


def add_pairs_flag(group: argparse._ActionsContainer, flag: str, help: str) -> None:
    """Add a flag that takes NAME=VALUE any number of times, as a list of pairs."""
    group.add_argument(
        flag, action="append", default=[], type=flag_type(_pair), metavar="NAME=VALUE", help=help
    )


def flag_type(check: Callable[..., Any], *limits: int) -> Callable[[str], Any]:
    """One of the SDK's checks, in the form that argparse takes."""

    def convert(word: str) -> Any:
        try:
            return check("", word, *limits)
        except InvalidSpec as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def given_flags(arguments: argparse.Namespace, settings: Iterable[Setting]) -> dict[str, Any]:
    """The settings that the command line has, by key."""
    found = {setting.key: getattr(arguments, setting.key) for setting in settings}
    return {key: value for key, value in found.items() if value is not None}


def search_flags(arguments: argparse.Namespace, settings: Iterable[Setting]) -> dict[str, Any]:
    """The same, with those of --parameter and --label."""
    tables = {"parameters": typed(arguments.parameter), "labels": dict(arguments.label)}
    return given_flags(arguments, settings) | {key: each for key, each in tables.items() if each}


def typed(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Parameters from the command line, where 30 is a number and rand/1 is text."""

    def convert(word: str) -> Any:
        try:
            value = json.loads(word, parse_int=float)
        except (ValueError, RecursionError):
            return word
        is_number = isinstance(value, float) and math.isfinite(value)
        return value if is_number or isinstance(value, str | bool) else word

    return {name: convert(word) for name, word in pairs}


def _pair(field: str, word: str) -> tuple[str, str]:
    name, equals, value = parsing.to_text(field, word).partition("=")
    if not name or not equals:
        raise parsing.refusal(field, "NAME=VALUE", word)
    return name, value


def is_problem_file(word: str) -> bool:
    """Whether a word names a file. No objective's name has a dot in it."""
    return "." in word or word.startswith("/")
