"""The option `warm_start` in a spec: files are read here, and jobs are named for the server."""

from collections.abc import Sequence
from pathlib import Path

from optide.errors import Misused
from optide.problem.options import SubmitOptions, to_texts, warm_start_sources
from optide.problem.space import Space
from optide.v1.spec_pb2 import JobSpec
from optide.warm_start.json_lines import read_json_lines
from optide.warm_start.merging import add_source, set_named_jobs
from optide.warm_start.tables import read_tables


def set_warm_start(spec: JobSpec, space: Space | None, options: SubmitOptions) -> None:
    sources = warm_start_sources(options["warm_start"])
    columns = to_texts("warm_start_column", options.get("warm_start_column", ()))
    sheets = to_texts("warm_start_sheet", options.get("warm_start_sheet", ()))
    set_named_jobs(spec, [each for each in sources if isinstance(each, str)])
    files = {each.resolve(): each for each in sources if isinstance(each, Path)}
    for path in files.values():
        if not spec.HasField("remote"):
            raise Misused(
                f"warm_start: cannot start from {path}, as a file is for a function or a program; "
                "give a job's id or name"
            )
        if spec.variables:  # Their lack has a message of its own.
            _add_file(spec, space or Space.from_spec(spec), path, columns, sheets)


def _add_file(
    spec: JobSpec, space: Space, path: Path, columns: Sequence[str], sheets: Sequence[str]
) -> None:
    if _is_json_lines(path):
        rows = read_json_lines(path, space, columns)
        add_source(spec, path.name, rows.points, rows.remarks())
        return
    for sheet, points, remarks in read_tables(path, space, columns, sheets):
        add_source(spec, f"{path.name}, sheet {sheet}" if sheet else path.name, points, remarks)


def _is_json_lines(path: Path) -> bool:
    if path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        return True
    if not path.is_file():  # A pipe can be read only once.
        return False
    with path.open("rb") as file:
        return file.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b'{"')
