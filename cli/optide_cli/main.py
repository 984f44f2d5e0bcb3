"""The `optide` command: picks the subcommand, and turns its faults into one line each."""

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from optide.errors import Misused
from optide.printing import note
from optide.spelling import suggestion
from optide_cli.errors import BROKEN_PIPE, FAILURE, INTERRUPTED, USAGE, CommandError
from optide_cli.output import showing_notices

# Each is a module of `optide_cli.commands`. Only the chosen one is imported.
COMMANDS = {
    "init": "write a problem file to start from",
    "run": "solve a catalogue objective, or a problem file with your own program",
    "evaluate": "answer a job's points by running a program",
    "choose": "answer a comparison job in the terminal",
    "demo": "pick a colour scheme by eye, in the browser",
    "weights": "fit the weights of an assessment index to a survey",
    "compare": "compare algorithms on benchmark suites",
    "jobs": "list jobs",
    "watch": "follow a job to its end, and print its result",
    "extend": "give a job more evaluations or more time",
    "cancel": "stop jobs, keeping their best points",
    "delete": "remove jobs and their evaluations",
    "export": "write a job's evaluations as CSV or JSON Lines",
    "plot": "draw how jobs converged",
    "dashboard": "show your local jobs in the browser",
    "algorithms": "list the algorithms, or show one's parameters",
    "objectives": "list the catalogue of objectives, or show one",
    "serve": "run the service: the server, its workers and their storage",
    "worker": "run workers for a service that uses an outside Redis",
    "status": "show a server's version, workers and queues",
}

# The bases of the errors whose text is a complete message, by module. One that has not been
# imported cannot have raised, so none is imported for this.
_EXPLAINED = {"optide": "OptideError", "optide_engine.errors": "InvalidProblem"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}; see `{self.prog} --help`", USAGE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing_notices():
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        note("optide: interrupted", *_notes(interrupt))
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout again as it exits, which would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except Exception as error:
        if (message := _explanation(error)) is None:
            raise
        note(f"optide: {message}", *_notes(error))
        if isinstance(error, CommandError):
            return error.status
        return USAGE if isinstance(error, Misused) else FAILURE
    return status


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words or words[0] in ("-h", "--help"):
        print(_overview())
        return 0
    name, *rest = words
    if name == "--version":
        from optide import __version__

        print(f"optide {__version__}")
        return 0
    if name.startswith("-"):
        raise CommandError(f"a command must come before {name}; see `optide --help`", USAGE)
    if name not in COMMANDS:
        raise CommandError(f"there is no command {name!r}; {suggestion(name, COMMANDS)}", USAGE)
    return _run_command(name, rest)


def _run_command(name: str, words: list[str]) -> int:
    command = importlib.import_module(f"optide_cli.commands.{name}")
    parser = _Parser(
        prog=f"optide {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when a later release adds a flag.
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    # argparse would take -1e-8 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    given = argparse.Namespace(typed=[name, *words])
    if parser.get_default("program") is not None and "--" in words:
        # What follows is another program's, word for word; argparse would drop its own `--`.
        given.program = words[words.index("--") + 1 :]
        words = words[: words.index("--")]
    try:
        arguments, unknown = parser.parse_known_args(words, given)
    except SystemExit:  # --help has been printed.
        return 0
    if unknown:
        _refuse(parser, unknown[0])
    return int(command.run(arguments))


def _refuse(parser: argparse.ArgumentParser, word: str) -> NoReturn:
    if not word.startswith("--") and parser.get_default("program") is not None:
        fix = (
            "--problem before a problem file" if word.endswith(".toml") else "-- before the program"
        )
        parser.error(f"{word!r} was not expected; put {fix}")
    if not word.startswith("--"):
        parser.error(f"{word!r} was not expected")
    flag = word.partition("=")[0]
    flags = [known for known in parser._option_string_actions if known.startswith("--")]
    raise CommandError(f"there is no option {flag}; {suggestion(flag, flags)}", USAGE)


def _overview() -> str:
    commands = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: optide COMMAND [options]\n\n"
        "Black-box optimization by differential evolution. Try:\n"
        "  optide run rastrigin --dimension 10\n\n"
        f"commands:\n{commands}\n\n"
        "`optide COMMAND --help` lists a command's options, and `optide --version` the release."
    )


def _notes(error: BaseException | None) -> list[str]:
    """What an error says of how to go on, even if a second Ctrl-C has come on top of it."""
    while isinstance(error, KeyboardInterrupt) and not hasattr(error, "__notes__"):
        error = error.__context__
    return getattr(error, "__notes__", [])


def _explanation(error: Exception) -> str | None:
    """What to tell the user, or None for a bug, whose traceback should be seen."""
    explained = [getattr(sys.modules.get(module), name, ()) for module, name in _EXPLAINED.items()]
    if isinstance(error, (CommandError, *explained)):
        return str(error)
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause
    return None
