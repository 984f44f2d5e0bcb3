"""The error that a command raises to end with one line, and the exit statuses."""

FAILURE = 1
USAGE = 2
# A shell reports death by a signal as 128 plus its number.
INTERRUPTED = 130
BROKEN_PIPE = 141


class CommandError(Exception):
    """A fault that the user can mend. Its text names the cause and the fix."""

    def __init__(self, message: str, status: int = FAILURE) -> None:
        super().__init__(message)
        self.status = status
