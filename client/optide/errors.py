"""What the SDK raises. Each message is one line that gives the cause and, if any, the fix."""

import logging
import reprlib

notices = logging.getLogger("optide")
"""For what a waiting person should know. Unless logging is configured, it goes to stderr."""

_SHORT = reprlib.Repr()
_SHORT.maxstring = 62  # A column's heading is often a whole question.


class OptideError(Exception):
    """The base of all of Optide's errors."""


class InvalidSpec(OptideError, ValueError):
    """A problem, an option or a request that cannot be run. Nothing was queued."""


class Misused(InvalidSpec):
    """An argument that is wrong whatever the problem. The command line calls that a usage error."""


class MissingFile(InvalidSpec, FileNotFoundError):
    """A file that an option names. Programs may catch it as either of its kinds."""


class ProgramError(OptideError):
    """A `Program` that cannot go on. It says nothing of a point, so it is never skipped."""


class InvalidAnswer(OptideError, ValueError):
    """An answer of the wrong type, shape or count. It was not stored."""


class NotFound(OptideError, LookupError):
    """No such job, or none that this token may see."""


class Unreachable(OptideError, ConnectionError):
    """The server does not answer, or cannot reach its Redis."""


class AccessDenied(OptideError):
    """The server wants a token, or another one."""


class Refused(OptideError):
    """A valid request that the job's state, or a limit of the server, does not allow now."""


class OtherSettings(InvalidSpec, Refused):
    """The job that has the name, or is resumed, is for another problem. It was not changed."""


class Timeout(OptideError, TimeoutError):
    """A `timeout` passed. The job goes on."""


def needs_full_install(feature: str) -> OptideError:
    return OptideError(
        f"{feature} needs the full install, and this is the SDK alone; use a server, named by "
        "OPTIDE_SERVER, or replace optide-client with optide"
    )


def quote(value: object) -> str:
    """A user's value in a message: short, and on one line."""
    try:
        return " ".join(_SHORT.repr(value).split())
    except ValueError:  # Python refuses to print it.
        return "a number with thousands of digits"
