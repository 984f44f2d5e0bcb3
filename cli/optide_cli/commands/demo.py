"""Pick a colour scheme by eye: a demonstration of a comparison job.

This starts a local server and opens a web page, which shows a made-up site
in a few colour schemes at a time. Click the one that you like best, until one
is right. The scheme is then printed here, as CSS variables.

Ctrl-C ends it early, with your favourite so far.
"""

import argparse
import contextlib
import dataclasses
import threading
import time
import webbrowser
from typing import TYPE_CHECKING, Any

from optide.parsing import to_whole
from optide.printing import note
from optide_cli.errors import CommandError
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import add_json_argument
from optide_cli.output import print_json
from optide_cli.problems.settings import SEED, add_flags, flag_type

if TYPE_CHECKING:
    from optide import Result

# The page fetches the winner's picture after the job has ended, and needs the server for that.
_LINGER_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--choices",
        type=flag_type(to_whole, 1),
        default=30,
        metavar="N",
        help="how many times to ask, at most (default: %(default)s)",
    )
    add_flags(parser, [SEED])
    parser.add_argument(
        "--http",
        default="127.0.0.1:0",
        metavar="HOST:PORT",
        help="where to serve the page (default: a free port on this machine)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from optide import Client, Comparison
    from optide_cli.schemes.palette import SPACE

    with as_keyboard_interrupts(), Client.local(queues=["remote"], http=arguments.http) as client:
        job = client.submit(
            Comparison("Which colour scheme do you like best?", previews=True),
            SPACE,
            max_evaluations=arguments.choices,
            seed=arguments.seed,
        )
        try:
            note(f"Choose at {job.page_url}", "Ctrl-C ends it early, with your favourite so far.")
            if not arguments.no_browser:
                # Some browsers do not return until they are closed.
                threading.Thread(target=webbrowser.open, args=[job.page_url], daemon=True).start()
            result = job.render(_render)
        except KeyboardInterrupt as interrupt:
            result = job.finish()
            if result.x is None:
                interrupt.__notes__ = []  # They say how to go on, but the job has just ended.
                raise
        _print_scheme(result, as_json=arguments.json)
        with contextlib.suppress(KeyboardInterrupt):
            time.sleep(_LINGER_SECONDS)
    return 0


def _render(point: Any) -> tuple[str, str]:
    from optide_cli.schemes.mockup import draw
    from optide_cli.schemes.palette import scheme

    colours = scheme(point)
    return draw(colours), f"A {point['theme']} page in {colours.primary} and {colours.accent}"


def _print_scheme(result: "Result", *, as_json: bool) -> None:
    from rich.console import Console
    from rich.text import Text

    from optide_cli.results import result_document
    from optide_cli.schemes.palette import scheme

    if not isinstance(result.x, dict):
        raise CommandError(f"no scheme was chosen. {result.message}")
    colours = dataclasses.asdict(scheme(result.x))
    if as_json:
        print_json({**result_document(result, with_id=False), "scheme": colours})
        return
    console = Console(highlight=False)
    console.print(":root {")
    for name, colour in colours.items():
        line = Text(f"  --{name}: {colour};")
        if console.color_system:
            line.pad_right(26 - len(line))
            line.append(" " * 8, style=f"on {colour}")
        console.print(line)
    console.print("}")
