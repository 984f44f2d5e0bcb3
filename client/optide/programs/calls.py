"""The calls of a program during one run."""

import contextlib
import itertools
import math
import os
import re
import signal
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optide.errors import ProgramError, notices
from optide.printing import by_name, json_text, printable
from optide.problem.answers import Answer
from optide.problem.space import Space
from optide.programs import placeholders
from optide.programs.answers import Unreadable
from optide.programs.failures import Failures, summary
from optide.programs.folders import Folders, new_run_name, write_record
from optide.programs.processes import CutShort, Ending, Processes
from optide.programs.readings import Reader, Reading, to_answer
from optide.programs.scripts import find_scripts
from optide.programs.templates import warn_of_unused
from optide.programs.watchdog import remove_tree

if TYPE_CHECKING:
    from optide.programs.program import Program

STREAMS = ("optide-stdout.txt", "optide-stderr.txt")


@dataclass
class Call:
    """One call: what the program was sent, and what was read."""

    values: Mapping[str, object]
    words: list[str]
    standard_input: str
    folder: Path | None = None
    """Its own, if it has one."""
    start_time: float = field(default_factory=time.time)
    ending: Ending = field(default_factory=lambda: Ending(0, False, "", ""))
    readings: Sequence[Reading] = ()
    answer: Answer = field(default_factory=lambda: Answer(None))
    fault: str = ""
    """Why there is no answer. It continues "the program ..."."""

    @property
    def has_no_value(self) -> bool:
        value = self.answer.value
        return not (isinstance(value, float) and math.isfinite(value))


class Calls:
    """Any thread may make a call. After `close`, none is running, and only kept folders remain."""

    def __init__(self, program: "Program", space: Space | None = None, job: str = "") -> None:
        self._program = program
        self._space = space
        self._beside = program.folder or Path.cwd()
        self.inputs = program.inputs()
        self._processes = Processes(program.timeout)
        self._failures = Failures(program.max_failures)
        self._numbers = itertools.count()
        self._unread_metrics: set[str] = set()
        self._has_kept_failures = False
        self.begin(job)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process, as in a user's own executor, gets the job and not the calls so far."""
        return Calls, (self._program, self._space, self._job)

    def begin(self, job: str) -> None:
        """Say which job the calls are for, before the first."""
        self._job = job if re.fullmatch(r"[\w-]+", job) else new_run_name()
        self.folders = Folders(self._beside, self._job, self._processes.remove_if_killed)

    def warn(self, workers: int) -> None:
        """Of what may give a point the wrong value, with no sign of it."""
        if self.inputs and self._space:
            warn_of_unused(self.inputs.templates, self._program.words, self._space.column_names)
        if not self.inputs and workers > 1:
            notices.warning(
                "%d calls at a time share the folder %s. If the program writes files there, one "
                "point can get another's result. For a folder per call, give the problem file or "
                "the Program files = [], listing any files that it reads.",
                workers,
                printable(self._beside),
            )

    def answer(self, point: Any) -> Call:
        """Make a call and count it. If it has a value, its folder waits for `rank`, or `close`."""
        number = next(self._numbers)
        call = self.make(point)
        if call.folder and call.has_no_value:
            self._keep_failed(call)
        if call.fault:
            kept = [f"Its files are in {call.folder}"] if call.folder else []
            self._failures.failed(
                number, call.values, call.fault, call.ending, self.hints(call) + kept
            )
        else:
            self._failures.answered()
            self._note_unread_metrics(call)
        return call

    def make(self, point: Any) -> Call:
        """Only run the program, and read what it gives."""
        if self._space and isinstance(point, np.ndarray):  # An Integer must not arrive as 3.0.
            point = self._space.values(point.tolist())
        values = by_name(point)
        call = Call(values, placeholders.fill(self._program.words, values), json_text(point))
        if self.inputs:
            self._run_in_own_folder(call)
        else:
            call.ending = self._processes.call(
                call.words, call.standard_input, self._program.folder
            )
        try:
            self._check_ending(call.ending)
            call.answer = to_answer(call.readings, call.ending.stdout)
        except Unreadable as error:
            call.fault = str(error)
            call.answer = Answer(None, error=summary(call.fault, call.ending))
        return call

    def hints(self, call: Call) -> list[str]:
        """A file that a failed call names, and that stayed behind, is the likely cause."""
        if not self.inputs:
            return []
        text = " ".join([*call.words[1:], call.ending.stderr[-2000:], call.ending.stdout[-2000:]])
        outputs = {each.file for each in self._program.outputs}
        for name in re.findall(r"[\w./-]*\w\.[\w.]*\w|\./[\w./-]+", text):
            is_there = not Path(name).is_absolute() and os.path.isfile(self._beside / name)  # noqa: PTH113
            if is_there and not self.inputs.has(name) and Path(name).as_posix() not in outputs:
                return [
                    f"{name} is not in the call's folder; if the program reads it, add it to files."
                ]
        return []

    def rank(self, call: Call, rank: Sequence[float] | None, **details: Any) -> None:
        """Keep the call's folder if no call of the job has had a lower rank."""
        if call.folder is None or call.has_no_value:
            return
        with _only_a_notice():
            if rank is None:
                remove_tree(call.folder)
            else:
                is_repeat = details.pop("is_repeat")
                self.record(call, rank=[*rank, call.start_time], **details)
                self.folders.offer(call.folder, is_repeat=is_repeat)

    def record(self, call: Call, **details: object) -> None:
        """Write in the call's folder what it was."""
        assert call.folder
        answer = call.answer
        sent = {"point": call.values, "command": call.words}
        write_record(call.folder, {**sent, "value": answer.value, "error": answer.error, **details})

    def conclude(self, best_point: Sequence[float] | None) -> Path | None:
        """Say where the folder of the job's best point is, and return it. `None` if unfinished."""
        with _only_a_notice():
            folder, is_the_jobs = self.folders.best(best_point or ())
            if is_the_jobs:
                notices.warning("The best point's files are in %s", printable(folder))
                return folder
            if folder:
                doubt = "The best point has no folder here. " if best_point else ""
                text = f"{doubt}The files of the best call made here so far are in {folder}"
                notices.warning("%s", printable(text))
        return None

    def stop(self) -> None:
        """End the calls under way, and start no more."""
        self._processes.stop()

    def release(self) -> None:
        """Between calls, hold no process and no scratch folder."""
        try:
            self.folders.close()
        finally:
            self._processes.release()

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self.release()
        if self._failures.count > 1:
            notices.warning("%s of the program's calls failed.", f"{self._failures.count:,}")
        if self._has_kept_failures:
            notices.warning("The failed calls' files are in %s", printable(self.folders.kept))

    def _run_in_own_folder(self, call: Call) -> None:
        if self._processes.is_stopping:
            raise CutShort
        try:
            folder = call.folder = self.folders.new()
            # Beside the folder until the end, so that a program's `rm *` spares them.
            streams = [folder.with_name(f"{folder.name}-{name}") for name in STREAMS]
            reader = Reader(self._program.outputs, folder, streams[0])
            self._prepare(folder, call.values, reader)
            call.words = self._located(call.words)
            call.ending = self._processes.call(call.words, call.standard_input, folder, streams)
            if not (call.ending.status or call.ending.timed_out):
                call.readings = reader.readings()
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise ProgramError(f"cannot write a call's files: {place}{error.strerror}") from None
        with _only_a_notice():
            folder.mkdir(exist_ok=True)
            for stream, name in zip(streams, STREAMS, strict=True):
                stream.replace(folder / name)

    def _prepare(self, folder: Path, values: Mapping[str, object], reader: Reader) -> None:
        assert self.inputs
        for name in self.inputs.copy_to(folder):
            if self._processes.is_stopping:
                raise CutShort
            reader.remove_stale(name)
        for template in self.inputs.templates:
            template.write(folder, values)
        reader.note_inputs()

    def _located(self, words: Sequence[str]) -> list[str]:
        """With the whole path of each script that the call's folder has no copy of."""
        assert self.inputs
        located, outputs = list(words), {each.file for each in self._program.outputs}
        for index, path in find_scripts(words, self._beside).items():
            if not (self.inputs.has(words[index]) or Path(words[index]).as_posix() in outputs):
                located[index] = str(path)
        return located

    def _check_ending(self, ending: Ending) -> None:
        if ending.timed_out:
            raise Unreadable(f"passed its time-out of {self._program.timeout:g} s")
        if ending.status < 0:
            number = -ending.status
            raise Unreadable(f"was killed by signal {number} ({signal.strsignal(number)})")
        if ending.status:
            raise Unreadable(f"exited with status {ending.status}")

    def _keep_failed(self, call: Call) -> None:
        assert self.inputs and call.folder
        folder, kept = call.folder, None
        with _only_a_notice():
            if call.answer.ruled_out:
                remove_tree(folder)
            else:
                self.record(call)
                self.inputs.drop_large_copies(folder)
                kept, self._has_kept_failures = self.folders.keep_failed(folder), True
        call.folder = kept

    def _note_unread_metrics(self, call: Call) -> None:
        """The value is paid for, and is good without them."""
        for reading in call.readings:
            if reading.fault and reading.output.name not in self._unread_metrics:
                self._unread_metrics.add(reading.output.name)
                text = f"The metric {reading.output.name} is left out: the program {reading.fault}"
                notices.warning("%s", printable(text))


@contextlib.contextmanager
def _only_a_notice() -> Iterator[None]:
    """Trouble with a folder must not cost the answer that came from it."""
    try:
        yield
    except OSError as error:
        notices.warning("A call's folder could not be kept: %s", printable(error))
