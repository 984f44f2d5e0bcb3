"""Carrying out `optide run`: start or find the job, see it to its end, and report."""

import argparse
import contextlib
import uuid

from optide import Client, InvalidSpec, Job, NotFound, OptideError, Program, Result
from optide.printing import note
from optide.problem.resuming import differences
from optide.warm_start.merging import named_jobs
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
                job._go_on(plan.spec, plan.marks)
                return _finish(plan, job, arguments)
        with _open_client(plan, arguments) as client:
            if plan.program and "name" not in plan.naming:
                _mention_open_twin(client, plan, arguments)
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
    earlier = named_jobs(plan.spec)
    if not earlier or arguments.server or arguments.detach:
        return open_client(arguments, local=not arguments.detach, queues=queues)
    try:
        return Client.local(queues=queues, job=earlier[0], keep=True)
    except NotFound:
        raise CommandError(
            f"--warm-start: there is no file and no local job {earlier[0]!r}; see `optide jobs`, "
            "or name the job's server with --server"
        ) from None


def _mention_open_twin(client: Client, plan: Plan, arguments: argparse.Namespace) -> None:
    if twin := client._open_twin(plan.spec, plan.marks):
        note(
            f"This starts a new job, though an open job has the same problem and "
            f"{twin.evaluations:,} evaluations. To go on with that one, press Ctrl-C and run:",
            f"  {retyped(arguments)} --resume {twin.id}",
        )


def _submit(client: Client, plan: Plan) -> Job:
    options = plan.naming | {"request_id": uuid.uuid4().hex}

    def submit() -> Job:
        return client._submit_marked(plan.spec, plan.bounds, options, plan.marks, plan.outputs)

    try:
        return submit()
    except KeyboardInterrupt:
        # The job may exist by now, and nobody would know its id. The same request finds it.
        if "name" not in options:
            with contextlib.suppress(OptideError):
                submit().delete()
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
        if arguments.export:  # First, because the pipe that takes the result may be closed.
            export(job, arguments.export)
    finally:
        # Without its id, a local run with one seed always prints the same bytes.
        with_id = bool(arguments.server or job.name)
        if not (with_id or arguments.quiet):
            note(f"This run is job {job.id}.")
        status = print_result(result, as_json=arguments.json, with_id=with_id)
    return INTERRUPTED if interrupted else status


def _answer(program: Program, workers: int, job: Job, arguments: argparse.Namespace) -> Result:
    again = retyped(arguments, without="--fresh")
    if not (arguments.resume or job.name):
        again += f" --resume {job.id}"
    if not (arguments.quiet or job.record.stop_reason):
        # Said now, because a power cut leaves no time to say it.
        note("If this run is cut off, continue it with:", f"  {again}")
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
            f"A job can only get more budget, so this one keeps its own {', '.join(changed)}. "
            f"For new settings, give --warm-start {job.id} instead of --resume."
        )
