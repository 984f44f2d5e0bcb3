"""List jobs, newest first.

With no server named, these are your local jobs, and those of any server at
the default address.
"""

import argparse
from datetime import datetime
from typing import Any

from optide.parsing import to_whole
from optide.printing import note
from optide_cli.options import DEFAULT_SERVER, add_json_argument, add_server_arguments, open_client
from optide_cli.output import print_json
from optide_cli.problems.settings import add_pairs_flag, flag_type

_STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_NUMBERS = ("EVALUATIONS", "BEST")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", type=str.lower, choices=_STATES, help="only jobs in this state")
    add_pairs_flag(parser, "--label", "only jobs with this label; repeat it for more")
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument(
        "--limit",
        type=flag_type(to_whole, 1),
        default=50,
        metavar="N",
        help="at most this many (default: %(default)s)",
    )
    amount.add_argument("--all", action="store_true", help="every one, however many pages it takes")
    add_json_argument(parser)
    add_server_arguments(parser, default=f"your local jobs and {DEFAULT_SERVER}")


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.tables import print_table

    limit = None if arguments.all else arguments.limit
    summaries = _list(arguments, limit and limit + 1)  # The extra one tells whether there are more.
    if arguments.json:
        print_json(summaries[:limit])
    elif summaries:
        rows = [_row(job) for job in summaries[:limit]]
        headers = _shown_headers(rows)
        print_table(headers, ([row[h] for h in headers] for row in rows), right=_NUMBERS)
    else:
        note("No job matches." if arguments.state or arguments.label else "There are no jobs.")
    if limit and len(summaries) > limit:
        note(f"These are the newest {limit:,}. For more, raise --limit or give --all.")
    return 0


def _list(arguments: argparse.Namespace, limit: int | None) -> list[dict[str, Any]]:
    from optide import OptideError, Unreachable

    if arguments.server:
        return _of_one(arguments, limit, local=False)
    summaries = _of_one(arguments, limit, local=True)
    try:
        summaries += _of_one(arguments, limit, local=False)
    except Unreachable:
        pass  # Most people run no server.
    except OptideError as error:
        note(f"The jobs of the server at {DEFAULT_SERVER} are left out: {error}")
    return sorted(summaries, key=lambda job: job["create_time"], reverse=True)


def _of_one(
    arguments: argparse.Namespace, limit: int | None, *, local: bool
) -> list[dict[str, Any]]:
    from optide_cli.results import summary_of

    with open_client(arguments, local=local) as client:
        state = arguments.state and arguments.state.upper()
        jobs = client.jobs(state=state, labels=dict(arguments.label), limit=limit)
        where = "local" if local else client.address
        return [summary_of(job.record) | {"server": where} for job in jobs]


def _shown_headers(rows: list[dict[str, str]]) -> list[str]:
    """The name and the server are shown only where they tell jobs apart."""
    is_idle = {
        "NAME": not any(row["NAME"] for row in rows),
        "SERVER": len({row["SERVER"] for row in rows}) == 1,
    }
    return [header for header in rows[0] if not is_idle.get(header)]


def _row(job: dict[str, Any]) -> dict[str, str]:
    budget = f"/{job['max_evaluations']:,}" if job["max_evaluations"] else ""
    best = "-" if job["best_value"] is None else f"{job['best_value']:.6g}"
    labels = [f"{key}={value}" for key, value in job["labels"].items()]
    return {
        "ID": job["id"],
        "NAME": job["name"],
        "STATE": _state(job),
        "OBJECTIVE": job["objective"],
        "ALGORITHM": job["algorithm"],
        "EVALUATIONS": f"{job['evaluations']:,}{budget}",
        "BEST": f"{best} (infeasible)" if job["feasible"] is False else best,
        "CREATED": f"{datetime.fromisoformat(job['create_time']).astimezone():%Y-%m-%d %H:%M}",
        "SERVER": job["server"],
        "LABELS": " ".join([*labels, f"({job['notice']})"] if job["notice"] else labels),
    }


def _state(job: dict[str, Any]) -> str:
    if job["state"] == "SUCCEEDED" and job["feasible"] is None:
        return "no result"
    return "waiting" if job["waiting"] and job["state"] == "RUNNING" else str(job["state"]).lower()
