"""Answering a job with a program, and saying how to go on if that is cut short."""

from optide import Job, NotFound, OptideError, Program, Result


def answer(job: Job, program: Program, *, workers: int, progress: bool, again: str) -> Result:
    """An error or Ctrl-C carries a note that the command line `again` continues the job."""
    try:
        return job.evaluate(program, workers=workers, progress=progress)
    except (KeyboardInterrupt, OptideError) as error:
        # The SDK's own advice is for Python. What it could not deliver must still be seen.
        notes = getattr(error, "__notes__", [])
        kept = [text for text in notes if "resume=" not in text]
        advice = [f"Job {job.id} keeps every finished evaluation. To continue:", f"  {again}"]
        has_begun = notes or isinstance(error, KeyboardInterrupt)
        error.__notes__ = kept + advice if has_begun and not isinstance(error, NotFound) else kept
        raise
