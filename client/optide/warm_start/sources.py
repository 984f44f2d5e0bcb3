"""The option `warm_start` in a spec: files are read here, and jobs are named for the server."""

from collections.abc import Sequence
from pathlib import Path

from optide.errors import MissingFile, Misused
from optide.problem.options import SubmitOptions, to_texts, warm_start_sources
from optide.problem.space import Space
from optide.programs.outputs import Output
from optide.v1.spec_pb2 import JobSpec
from optide.warm_start.json_lines import read_json_lines
from optide.warm_start.limits import Limits
from optide.warm_start.merging import add_source, set_named_jobs
from optide.warm_start.results_column import check_same_guess
from optide.warm_start.tables import Experiments, read_tables


def set_warm_start(
    spec: JobSpec, space: Space | None, options: SubmitOptions, outputs: Sequence[Output]
) -> None:
    sources = warm_start_sources(options["warm_start"])
    columns = to_texts("warm_start_column", options.get("warm_start_column", ()))
    sheets = to_texts("warm_start_sheet", options.get("warm_start_sheet", ()))
    set_named_jobs(spec, [each for each in sources if isinstance(each, str)])
    files = {each.resolve(): each for each in sources if isinstance(each, Path)}
    limits = Limits(outputs, spec.goal == spec.MAXIMIZE)
    found: list[tuple[str, Experiments]] = []
    for path in files.values():
        if not spec.HasField("remote"):
            raise Misused(
                f"warm_start: cannot start from {path}, as a file is for a function or a program; "
                "give a job's id or name"
            )
        if spec.variables:  # Their lack has a message of its own.
            found += _read(path, space or Space.from_spec(spec), columns, sheets, limits)
    check_same_guess([(name, each.guess) for name, each in found if each.guess])
    for name, each in found:
        add_source(spec, name, each.points, each.remarks)


def _read(
    path: Path, space: Space, columns: Sequence[str], sheets: Sequence[str], limits: Limits
) -> list[tuple[str, Experiments]]:
    if not path.exists():
        raise MissingFile(
            f"warm_start: there is no file {path.absolute()}; correct the path, or give a job's id "
            "or name"
        )
    if _is_json_lines(path):
        return [(path.name, Experiments(*read_json_lines(path, space, columns, limits).finish()))]
    tables = read_tables(path, space, columns, sheets, limits)
    return [(path.name + f", sheet {sheet}" * bool(sheet), each) for sheet, each in tables.items()]


def _is_json_lines(path: Path) -> bool:
    if path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        return True
    if not path.is_file():  # A pipe can be read only once.
        return False
    with path.open("rb") as file:
        return file.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b'{"')
