"""List the algorithms, or show one with its parameters, defaults and ranges.

No server is needed. With --server, the list is that server's.
"""

import argparse

from optide_cli.options import add_json_argument, add_server_arguments
from optide_cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="an algorithm to show in full")
    add_json_argument(parser)
    add_server_arguments(parser, default="none is asked")


def run(arguments: argparse.Namespace) -> int:
    from optide_cli import listings
    from optide_cli.tables import print_table

    known = listings.entries(arguments, "algorithms")
    if arguments.name:
        entry = listings.find(known, arguments.name, "algorithm")
        if arguments.json:
            print_json(listings.document(entry))
        else:
            facts = ["It can run on a person's choices."] * entry.takes_choices
            facts += ["It can run with --asynchronous."] * entry.asynchronous
            listings.print_entry(entry, facts, "--parameter")
    elif arguments.json:
        print_json([listings.document(entry) for entry in known])
    else:
        rows = [(e.name, "yes" if e.asynchronous else "no", e.description) for e in known]
        print_table(["NAME", "ASYNCHRONOUS", "DESCRIPTION"], rows)
    return 0
