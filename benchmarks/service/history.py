"""What a long history of local jobs costs a new run."""

import contextlib
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.service.measuring import Rows, megabytes, seconds
from optide.transport import state
from optide.v1.job_pb2 import Job
from optide_jobs.store.archive import Archive
from tests.stack import COMMAND, clean_environment, descendants

_JOBS, _EVALUATIONS, _TURNS = 1_000, 5_000, 7


def _minimize(evaluations: int) -> list[str]:
    call = f"optide.minimize(sum, [(-5, 5)] * 10, algorithm='de', max_evaluations={evaluations})"
    return [sys.executable, "-c", f"import optide; {call}"]


def _start(command: list[str], home: Path) -> subprocess.Popen[bytes]:
    environment = clean_environment(XDG_STATE_HOME=str(home))
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet)


def _run(command: list[str], home: Path) -> None:
    if status := _start(command, home).wait():
        raise subprocess.CalledProcessError(status, command)


def _peak_megabytes(command: list[str], home: Path) -> float:
    """Of the command and all that it starts, together."""
    process, peak = _start(command, home), 0.0
    while process.poll() is None:
        with contextlib.suppress(OSError, IndexError):  # One of them has just ended.
            peak = max(peak, sum(map(megabytes, [process.pid, *descendants(process.pid)])))
        time.sleep(0.01)
    return peak


def _fill(home: Path) -> Path:
    """One real job, and copies of it under other ids."""
    _run(_minimize(_EVALUATIONS), home)
    file = state.archive_file(home / "optide")
    with contextlib.closing(Archive(file)) as archive:
        ((_, job),) = archive.page(["all"], None, 1, but="nobody").jobs
        row, pages = archive.get(job.id), list(archive.pages(job.id))
        for number in range(1, _JOBS):
            copy = Job.FromString(job.SerializeToString())
            copy.id = f"{number:016x}"
            archive.put(row._replace(job=copy, serial=row.serial - number, request=""), pages)
    return file


def history(folder: Path) -> Rows:
    long, none = folder / "long", folder / "none"
    size = _fill(long).stat().st_size / 1e6
    for work, command in (
        ("`optide.minimize`", _minimize(100)),
        ("`optide jobs`", [*COMMAND, "jobs"]),
    ):
        times, memory = {long: [], none: []}, {long: [], none: []}
        for home in [long, none] * _TURNS:
            shutil.rmtree(none, ignore_errors=True)
            times[home].append(seconds(lambda: _run(command, home)))  # noqa: B023
            memory[home].append(_peak_megabytes(command, home))
        slow, quick, large, small = map(statistics.median, [*times.values(), *memory.values()])
        yield (
            f"{work} after {_JOBS:,} jobs of {_EVALUATIONS:,} evaluations ({size:,.0f} MB)",
            f"{slow:.2f} s and {large:.0f} MB; with no history {quick:.2f} s and {small:.0f} MB",
        )
