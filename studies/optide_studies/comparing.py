"""`optide_studies.compare`. NumPy, gRPC and Matplotlib load when it is called."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from optide.errors import InvalidSpec
from optide.parsing import refusal, to_flag, to_whole
from optide_studies.errors import explaining_file_errors, to_path
from optide_studies.study_result import StudyResult

if TYPE_CHECKING:
    from optide import Client

Entry = str | Mapping[str, Any]


def compare(
    study: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str],
    algorithms: Entry | Iterable[Entry] | None = None,
    objectives: Entry | Iterable[Entry] | None = None,
    dimension: int | Iterable[int] | None = None,
    runs: int | None = None,
    max_evaluations: int | Mapping[int, int] | None = None,
    evaluations_per_variable: int | None = None,
    target_error: float | None = None,
    stop_at_target: bool | None = None,
    error_floor: float | None = None,
    seed: int | None = None,
    title: str | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> StudyResult:
    """Run every algorithm on every objective several times, and write the tables and figures.

    The other algorithms are tested against the first. Each run is an ordinary job: on `client`'s
    server, or on the one that OPTIDE_SERVER names, or else on a local server that ends with this
    call. After an interruption, the same call goes on and repeats no finished run. That holds for
    a changed study too: with more runs, algorithms or objectives, only what is new is run.

    A setting that is left at None comes from the study file, or else has the default given below.

    Args:
        study: A TOML study file. The keywords override it. A name in `algorithms` or `objectives`
            picks the file's entry, with its parameters.
        out: The folder for the results, which is made if need be. It gets `report.html`,
            `tables.md`, `tables.tex`, `figures/`, `runs.csv`, and `finished.jsonl`, from which
            the study goes on.
        algorithms: Names, or dicts with a `name` and any of `label`, `parameters`, `runs` and
            `max_evaluations`. What a dict sets holds for that algorithm alone.
        objectives: Names from the catalogue, suites such as "cec2014", or ranges such as
            "cec2014/f1..f3"; or dicts with a `name` and any of `label`, `parameters`, `exclude`,
            `dimensions`, `max_evaluations`, `evaluations_per_variable`, `target_error` and
            `stop_at_target`. What a dict sets holds for that entry alone.
        dimension: The number of variables, or several such as `[10, 30]`. By default it is the
            objective's own, if it has one.
        runs: Runs of each algorithm on each objective; 25 by default.
        max_evaluations: A run's budget, or one for each dimension: `{10: 100_000, 30: 200_000}`.
        evaluations_per_variable: The budget where `max_evaluations` gives none; 10,000 by default.
        target_error: A run that comes this close to the optimum is a success; 1e-8 by default.
        stop_at_target: Whether a success ends the run. By default it does if `target_error` is no
            more than `error_floor`, as stopping then changes no error in the tables.
        error_floor: An error this small counts as 0; 1e-8 by default.
        seed: The first run's seed, to which each next run adds 1; 1 by default.
        title: The report's heading. By default it is made of the names.
        workers: How many runs a local server makes at once; -1 is one per core. The default is
            one per core, up to 16. Any other server has its own workers, so leave this out there.
        client: An `optide.Client` whose server makes the runs. It is left open, and the jobs stay
            on its server with the labels `study` and `run`.
        progress: Show on stderr how many runs are done, and how long the rest will take.

    Returns:
        A `StudyResult`, with the `standings`, each run's final error in `errors`, the rows of
        `runs.csv` in `runs`, and the path of the HTML page in `report`.

    Raises:
        optide.InvalidSpec: An argument or the study file has a mistake. Nothing was run.
        optide.Refused: Another study is using `out`.
        optide.OptideError: A run failed, or a file or the server could not be reached. Finished
            runs are kept.

    Example:
        ```python
        import optide_studies

        small = {"name": "de", "label": "small DE", "parameters": {"population_size": 10}}
        result = optide_studies.compare(
            algorithms=["lshade", small], objectives=["sphere"], dimension=10, runs=5, out="study"
        )
        print(result.errors["small DE", "sphere", 10].mean())
        print(result.report)
        ```
    """
    from optide_studies.reading import read_study
    from optide_studies.running import run_study

    settings = {
        "algorithms": algorithms,
        "objectives": objectives,
        "dimensions": dimension,
        "runs": runs,
        "max_evaluations": max_evaluations,
        "evaluations_per_variable": evaluations_per_variable,
        "target_error": target_error,
        "stop_at_target": stop_at_target,
        "error_floor": error_floor,
        "seed": seed,
        "title": title,
    }
    given = {key: value for key, value in settings.items() if value is not None}
    path = None if study is None else to_path("study", study)
    folder, progress = to_path("out", out), to_flag("progress", progress)
    connect = _connection(client)
    workers = _local_workers(workers, has_server=connect is not None)
    with explaining_file_errors():
        plan = read_study(path, given)
        return run_study(plan, folder, connect=connect, workers=workers, progress=progress)


def _connection(client: object) -> Callable[[], contextlib.AbstractContextManager[Client]] | None:
    """How to reach the server that the caller named, if any."""
    from optide import Client

    if client is None:
        return Client if os.environ.get("OPTIDE_SERVER") else None
    if not isinstance(client, Client):
        raise refusal("client", "an optide.Client, such as optide.Client('HOST:PORT')", client)
    return lambda: contextlib.nullcontext(client)


def _local_workers(workers: object, *, has_server: bool) -> int | None:
    from optide.cores import usable_cores

    if workers is None:
        return None
    if has_server:
        raise InvalidSpec(
            "workers: the server that `client` or OPTIDE_SERVER names has its own; leave it out"
        )
    is_all = isinstance(workers, int) and workers == -1
    return usable_cores() if is_all else to_whole("workers", workers, 1)
