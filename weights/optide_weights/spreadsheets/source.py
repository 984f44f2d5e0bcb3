"""A file that came with a request."""

from optide.spreadsheets import source
from optide_engine.errors import InvalidProblem


class Source(source.Source):
    """Its errors keep the field apart, for the API to name."""

    def error(self, reason: str) -> InvalidProblem:
        return InvalidProblem(self.label, reason)
