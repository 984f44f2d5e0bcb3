"""The commands and their flags, from their parsers."""

import argparse
import importlib
from collections.abc import Iterator

from optide_cli.main import COMMANDS
from tools.reference.markdown import link, prose, table


def page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "`optide COMMAND --help` prints the same. [Results and output](results.md) has the exit\n"
        "statuses, and [Options](options.md#counts-and-durations) how to write counts and times."
    )
    rows = [(link(f"optide {name}", name), summary) for name, summary in COMMANDS.items()]
    yield table(["command", "what it does"], rows)
    for name in COMMANDS:
        command = importlib.import_module(f"optide_cli.commands.{name}")
        parser = argparse.ArgumentParser(prog=f"optide {name}", add_help=False)
        command.add_arguments(parser)
        yield f"## optide {name}"
        yield prose(command.__doc__ or "", "sh")
        for group in parser._action_groups:
            shown = [each for each in group._group_actions if each.help != argparse.SUPPRESS]
            title = "arguments" if group is parser._positionals else group.title or ""
            yield table([title, "meaning"], [(_usage(each), _help(each)) for each in shown])


def _usage(action: argparse.Action) -> str:
    choices = ",".join(map(str, action.choices or ()))
    value = action.metavar or (f"{{{choices}}}" if choices else action.dest.upper())
    words = [", ".join(action.option_strings), "" if action.nargs == 0 else str(value)]
    # A bar inside code cannot be escaped in a way that every renderer of tables accepts.
    return " or ".join(f"`{part}`" for part in " ".join(words).strip().split("|"))


def _help(action: argparse.Action) -> str:
    return (action.help or "") % vars(action)
