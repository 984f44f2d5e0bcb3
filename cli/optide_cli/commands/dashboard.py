"""Show your local jobs in the browser, running ones included, until Ctrl-C.

These are the jobs of `optide.minimize` and `optide run` where no server is
named. A server has a dashboard of its own; see `optide serve`.
"""

import argparse
import contextlib
import threading
import webbrowser

from optide.printing import note
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import add_json_argument
from optide_cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB", help="open this job's page, not the list")
    parser.add_argument(
        "--http",
        default="127.0.0.1:0",
        metavar="HOST:PORT",
        help="where to serve the pages (default: a free port on this machine)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from optide import Client

    with as_keyboard_interrupts(), Client.local(keep=True, http=arguments.http) as client:
        page = f"/#/jobs/{client.job(arguments.job).id}" if arguments.job else ""
        url = f"{client.http_url}{page}"
        with contextlib.suppress(KeyboardInterrupt):
            if arguments.json:
                print_json({"http": url})
            else:
                print(url, flush=True)
                note("Your local jobs are at that address. Ctrl-C ends this, and no job.")
            if not arguments.no_browser:
                # Some browsers do not return until they are closed.
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            threading.Event().wait()
    return 0
