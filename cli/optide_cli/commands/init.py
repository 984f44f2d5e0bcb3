"""Write a commented problem file, to fill in for your own program.

  optide init
  optide init wing.toml

It never replaces a file. Try the result with `optide run FILE.toml --check`.
"""

import argparse
import shlex
from importlib import resources
from pathlib import Path

from optide.printing import note
from optide_cli.errors import CommandError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("problem.toml"),
        metavar="FILE.toml",
        help="the file to write, or a folder for it (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    if path.is_dir():
        path /= "problem.toml"
    elif not path.suffix:  # `optide run` takes a word without a dot for an objective.
        path = path.with_suffix(".toml")
    text = resources.files("optide_cli.problems").joinpath("starter.toml").read_bytes()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(text)
    except FileExistsError:
        raise CommandError(f"{path} exists; give another name, or remove it first") from None
    note(
        f"Wrote {path}. Edit it, then try one call with:",
        f"  optide run {shlex.quote(str(path))} --check",
    )
    return 0
