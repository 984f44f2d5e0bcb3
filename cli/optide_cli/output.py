"""Writing to a terminal or a pipe. Results go to stdout, and everything else to stderr."""

import contextlib
import logging
from collections.abc import Iterator

from optide.errors import notices
from optide.printing import json_text, note


def print_json(document: object) -> None:
    """Print one line of strict JSON, in which NaN and the infinities are null."""
    print(json_text(document), flush=True)


@contextlib.contextmanager
def showing_notices() -> Iterator[None]:
    """The SDK's notices go to stderr, however logging is set up."""
    handler = _Notices()
    notices.addHandler(handler)
    try:
        yield
    finally:
        notices.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(*record.getMessage().split("\n"))
