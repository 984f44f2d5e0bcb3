"""From a checked study to its report: the folder, the server, and the runs that are left."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from optide import Client, NotFound
from optide.cores import usable_cores
from optide.printing import note
from optide_studies.errors import PYTHON, InvalidArgument, Wording
from optide_studies.execution import Execution
from optide_studies.plan import Study
from optide_studies.progress import StudyProgress
from optide_studies.run_log import RunLog, locked
from optide_studies.study_result import StudyResult

Connect = Callable[[], contextlib.AbstractContextManager[Client]]

_MOST_DEFAULT_WORKERS = 16


def run_study(
    study: Study,
    folder: Path,
    *,
    connect: Connect | None,
    workers: int | None,
    progress: bool,
    wording: Wording = PYTHON,
) -> StudyResult:
    """Make the runs that the folder lacks, and write the report there.

    `connect` is called only if a run is left. Without it, a local server has `workers`.
    """
    if folder.exists() and not folder.is_dir():
        raise InvalidArgument(f"{wording.argument('out')} {folder} is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder, wording):
        run_log = RunLog(folder)
        try:
            _run_the_rest(study, run_log, connect, workers, progress)
            if progress:
                note("Writing the tables and figures.")
            return _report(study, run_log, folder)
        except BaseException as error:
            if run_log.finished:
                error.add_note(wording.how_to_go_on)
            raise


def _run_the_rest(
    study: Study, run_log: RunLog, connect: Connect | None, workers: int | None, progress: bool
) -> None:
    runs = {run.key: run for run in study.runs()}
    rest = [run for key, run in runs.items() if key not in run_log.finished]
    earlier = len(runs) - len(rest)
    if progress:
        note(f"{study.title}: {earlier:,} of {len(runs):,} runs are done.")
    if not rest:
        return
    workers = min(workers or min(usable_cores(), _MOST_DEFAULT_WORKERS), len(rest))
    display = StudyProgress(len(runs), earlier, quiet=not progress)
    with connect() if connect else _local_client(run_log, workers) as client, display:
        Execution(client, run_log, local=connect is None).complete(rest, display)


def _local_client(run_log: RunLog, workers: int) -> Client:
    # The server of a killed study is still on disk, with runs that may have finished unlogged.
    with contextlib.suppress(NotFound):
        return Client.local(workers=workers, queues=("catalogue",), job=run_log.local_job)
    return Client.local(workers=workers, queues=("catalogue",))


def _report(study: Study, run_log: RunLog, folder: Path) -> StudyResult:
    # Imported late, so that the first run need not wait for Matplotlib and SciPy's statistics.
    from optide_studies.report import write_report
    from optide_studies.results import Results
    from optide_studies.summary import summarize

    results = Results(study, run_log.finished)
    return summarize(results, write_report(results, folder))
