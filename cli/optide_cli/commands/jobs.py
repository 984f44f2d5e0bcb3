"""List a server's jobs, newest first."""

import argparse
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from optide.parsing import to_whole
from optide.printing import note
from optide_cli.options import add_json_argument, add_server_arguments, open_client
from optide_cli.output import print_json
from optide_cli.problems.settings import add_pairs_flag, flag_type

if TYPE_CHECKING:
    from optide.v1.job_pb2 import Job

_STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_HEADERS = ("ID", "STATE", "OBJECTIVE", "ALGORITHM", "EVALUATIONS", "BEST", "CREATED", "LABELS")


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
    add_server_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from optide_cli.tables import print_table

    limit = None if arguments.all else arguments.limit
    with open_client(arguments) as client:
        jobs = client.jobs(
            state=arguments.state and arguments.state.upper(),
            labels=dict(arguments.label),
            limit=limit and limit + 1,  # The extra one tells whether there are more.
        )
        summaries = [_summary(job.record) for job in jobs]
    if arguments.json:
        print_json(summaries[:limit])
    elif summaries:
        print_table(_HEADERS, map(_row, summaries[:limit]), right=("EVALUATIONS", "BEST"))
    else:
        note("No job matches." if arguments.state or arguments.label else "There are no jobs.")
    if limit and len(summaries) > limit:
        note(f"These are the newest {limit:,}. For more, raise --limit or give --all.")
    return 0


def _summary(job: "Job") -> dict[str, Any]:
    from optide_cli.results import objective_name

    spec = job.spec
    return {
        "id": job.id,
        "state": job.State.Name(job.state),
        "waiting": job.waiting,
        "objective": objective_name(spec),
        "algorithm": spec.algorithm,
        "evaluations": job.evaluations,
        "max_evaluations": spec.max_evaluations or None,
        "best_value": job.best.value if job.best.HasField("value") else None,
        "feasible": job.best.feasible if job.HasField("best") else None,
        "stop_reason": job.stop_reason,
        "notice": job.notice,
        "labels": dict(sorted(spec.labels.items())),
        "owner": job.owner,
        "create_time": job.create_time.ToDatetime(UTC).isoformat(),
    }


def _row(job: dict[str, Any]) -> list[str]:
    budget = f"/{job['max_evaluations']:,}" if job["max_evaluations"] else ""
    best = "-" if job["best_value"] is None else f"{job['best_value']:.6g}"
    labels = [f"{key}={value}" for key, value in job["labels"].items()]
    return [
        job["id"],
        _state(job),
        job["objective"],
        job["algorithm"],
        f"{job['evaluations']:,}{budget}",
        f"{best} (infeasible)" if job["feasible"] is False else best,
        f"{datetime.fromisoformat(job['create_time']).astimezone():%Y-%m-%d %H:%M}",
        " ".join([*labels, f"({job['notice']})"] if job["notice"] else labels),
    ]


def _state(job: dict[str, Any]) -> str:
    if job["state"] == "SUCCEEDED" and job["feasible"] is None:
        return "no result"
    return "waiting" if job["waiting"] and job["state"] == "RUNNING" else str(job["state"]).lower()
