"""What `optide run` was asked to do, checked as far as it can be before anything starts."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optide import Comparison, Program, read_problem
from optide.files.exports import check_destination
from optide.problem.fingerprints import of_function
from optide.problem.options import SubmitOptions, among, warm_start_sources
from optide.problem.output_marks import of_outputs
from optide.problem.space import Bounds, Space
from optide.problem.spec import build_spec, set_parallelism
from optide.programs.outputs import Output
from optide.v1 import spec_pb2
from optide_cli.errors import USAGE, CommandError
from optide_cli.problems.settings import (
    CALLS,
    SEARCH,
    given_flags,
    is_problem_file,
    search_flags,
    typed,
)


@dataclass(frozen=True)
class Plan:
    """The job to run, and the program that answers it unless the workers or others do."""

    spec: spec_pb2.JobSpec
    bounds: Bounds | None = None
    program: Program | None = None
    workers: int = 1
    naming: SubmitOptions = field(default_factory=SubmitOptions)
    """The options of `submit` that are no part of a spec."""
    marks: dict[str, str] = field(default_factory=dict)
    """The program's fingerprints."""
    outputs: list[Output] = field(default_factory=list)


def make_plan(arguments: argparse.Namespace) -> Plan:
    if not arguments.problem and not arguments.resume:
        raise CommandError(
            "name an objective or a problem file, as in `optide run rastrigin --dimension 10`",
            USAGE,
        )
    if arguments.resume and arguments.fresh:
        raise CommandError("--fresh starts a new job, and --resume goes on with one", USAGE)
    if arguments.export and arguments.detach:
        raise CommandError("--detach does not wait for --export; use `optide export` later", USAGE)
    if arguments.export:
        check_destination(arguments.export)
    if is_problem_file(arguments.problem or ""):
        return _file_plan(Path(arguments.problem), arguments)
    return _catalogue_plan(arguments)


def _catalogue_plan(arguments: argparse.Namespace) -> Plan:
    for key in given_flags(arguments, CALLS):
        flag = key.replace("_", "-")
        instead = "; to limit a job's time, use --max-duration" if key == "timeout" else ""
        raise CommandError(f"--{flag} is for a problem file's program{instead}", USAGE)
    options = search_flags(arguments, SEARCH) | {
        "dimension": arguments.dimension,
        "objective_parameters": typed(arguments.objective_parameter) or None,
    }
    return Plan(
        build_spec(arguments.problem or "", None, among(options, SubmitOptions)),
        naming=_naming(options),
    )


def _file_plan(path: Path, arguments: argparse.Namespace) -> Plan:
    if arguments.dimension or arguments.objective_parameter:
        flag = "--dimension" if arguments.dimension else "--objective-parameter"
        raise CommandError(f"{flag} is for a catalogue objective, not a problem file", USAGE)
    problem = read_problem(path, **search_flags(arguments, (*SEARCH, *CALLS)))
    program, workers = problem["function"], problem.get("workers", 1)
    if isinstance(program, Comparison):
        raise CommandError(f"{path} has a prompt, which is for a person; use `optide choose`")
    files = [
        each for each in warm_start_sources(problem.get("warm_start")) if isinstance(each, Path)
    ]
    if arguments.export and arguments.export.resolve() in map(Path.resolve, files):
        raise CommandError("--export would overwrite the warm start; give it another file", USAGE)
    space = Space.from_bounds(problem["bounds"])
    outputs = program.outputs if program else []
    spec = build_spec(None, space, among(problem, SubmitOptions), outputs)
    if arguments.detach:
        marks = of_outputs(outputs) if outputs else {}
        return Plan(spec, naming=_naming(problem), marks=marks, outputs=outputs)
    if program is None:
        raise CommandError(
            f'{path} has no command; add one at its top, as in command = ["./simulate", "{{x}}"], '
            "or give --detach and answer the job with `optide evaluate`"
        )
    program.check(space)
    if not arguments.resume:
        set_parallelism(spec, workers)
    marks = of_function(program)
    return Plan(spec, problem["bounds"], program, workers, _naming(problem), marks, outputs)


def _naming(options: dict[str, Any]) -> SubmitOptions:
    return among({key: options.get(key) for key in ("name", "fresh")}, SubmitOptions)  # type: ignore[no-any-return]
