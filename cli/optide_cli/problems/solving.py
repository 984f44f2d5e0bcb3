"""Carrying out `optide run`: start or find the job, see it to its end, and report."""

import argparse
import contextlib
import tempfile
import uuid
from pathlib import Path

from optide import Client, InvalidSpec, Job, NotFound, OptideError, Program, Result
from optide.printing import note
from optide.problem.resuming import differences
from optide_cli.errors import INTERRUPTED, CommandError
from optide_cli.exports import export
from optide_cli.interrupts import as_keyboard_interrupts
from optide_cli.options import open_client, open_job, retyped
from optide_cli.output import print_json
from optide_cli.problems.answering import answer
from optide_cli.problems.plan import Plan
from optide_cli.results import print_result, require_kind

# The server names a field of the spec. These have another name on the command line.
_FLAG_OF_FIELD = {
    "catalogue.name: ": "",
    "catalogue.dimension": "--dimension",
    "catalogue.parameters.": "--objective-parameter ",
    "catalogue.parameters:": "--objective-parameter:",
    "warm_start_job_id": "--warm-start",
}


def solve(plan: Plan, arguments: argparse.Namespace) -> int:
    """Run the plan, and return the exit status."""
    with as_keyboard_interrupts():
        if arguments.resume:
            with open_job(arguments, arguments.resume) as job:
                _check_same_problem(plan, job)
                return _finish(plan, job, arguments)
        with _open_client(plan, arguments) as client:
            job = _submit(client, plan)
            if not arguments.detach:
                return _finish(plan, job, arguments)
    if arguments.json:
        print_json({"job_id": job.id})
    else:
        print(job.id)
    return 0


def _open_client(plan: Plan, arguments: argparse.Namespace) -> Client:
    queues = ["remote" if plan.program else "catalogue"]
    if arguments.export and not plan.program:
        queues.append("remote")  # Its workers do the rerun that an export needs.
    earlier = plan.spec.warm_start_job_id
    if not earlier or arguments.server or arguments.detach:
        return open_client(arguments, local=not arguments.detach, queues=queues)
    try:
        return Client.local(queues=queues, job=earlier)
    except NotFound:
        raise CommandError(
            f"no local run has left a job {earlier} open; name its server with --server, or "
            "give --warm-start its export"
        ) from None


def _submit(client: Client, plan: Plan) -> Job:
    request_id = uuid.uuid4().hex
    try:
        return client.submit(plan.spec, plan.bounds, request_id=request_id)
    except KeyboardInterrupt:
        # The job may exist by now, and nobody would know its id. The same request finds it.
        with contextlib.suppress(OptideError):
            client.submit(plan.spec, plan.bounds, request_id=request_id).delete()
        raise
    except InvalidSpec as error:
        message = str(error).removeprefix("spec.")
        for field, flag in _FLAG_OF_FIELD.items():
            if message.startswith(field):
                message = flag + message.removeprefix(field)
        raise CommandError(message) from None


def _finish(plan: Plan, job: Job, arguments: argparse.Namespace) -> int:
    interrupted = False
    if plan.program:
        result = _answer(plan.program, plan.workers, job, arguments)
    else:
        try:
            result = job.result(progress=not arguments.quiet)
        except KeyboardInterrupt:
            result, interrupted = job.cancel(), True
    try:
        # First, because a closed pipe must not cost the evaluations of a local job.
        if arguments.export:
            _export(job, arguments)
    finally:
        # A local job is gone once it ends, so its id would only make equal runs look different.
        status = print_result(result, as_json=arguments.json, with_id=bool(arguments.server))
    return INTERRUPTED if interrupted else status


def _export(job: Job, arguments: argparse.Namespace) -> None:
    try:
        export(job, arguments.export)
    except (OSError, InvalidSpec):
        if not arguments.server:  # This is the last chance to save them anywhere.
            export(job, Path(tempfile.mkdtemp(prefix="optide-")) / arguments.export.name)
        raise


def _answer(program: Program, workers: int, job: Job, arguments: argparse.Namespace) -> Result:
    again = retyped(arguments) + ("" if arguments.resume else f" --resume {job.id}")
    if not arguments.quiet:
        # Said now, because a power cut leaves no time to say it.
        note("If this run is cut off, continue it with:", f"  {again}")
        if not arguments.server and not arguments.export:
            note("Only the best point outlasts a local run; --export FILE keeps all of them.")
    return answer(job, program, workers=workers, progress=not arguments.quiet, again=again)


def _check_same_problem(plan: Plan, job: Job) -> None:
    running = job.spec()
    if not plan.program and running.HasField("remote"):
        raise CommandError(f"name the problem file too: optide run FILE.toml --resume {job.id}")
    require_kind(job, "remote" if plan.program else "catalogue")
    names = [variable.name for variable in running.variables]
    if plan.program and set(names) != {variable.name for variable in plan.spec.variables}:
        raise CommandError(
            f"job {job.id} has other variables than this file ({', '.join(names[:10])}); "
            "check the id, or leave out --resume to start a new job"
        )
    if changed := differences(plan.spec, running):
        note(
            f"A job cannot change, so this one keeps its own {', '.join(changed)}. "
            f"For new settings, give --warm-start {job.id} instead of --resume."
        )
