"""What `sys.exit` means inside the user's function."""

import os
import signal
import sys
import traceback

from optide.errors import OptideError


def check_exit(request: SystemExit, pid: int, *, is_skipped: bool) -> None:
    """Returns only if it is a failed point to skip. The call began in the process `pid`."""
    if os.getpid() != pid:  # The function's own fork, which must not go on as a second evaluator.
        if not isinstance(request.code, int | None):
            print(request.code, file=sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(request.code if isinstance(request.code, int) else int(request.code is not None))
    if _is_from_signal_handler(request):
        raise request
    if is_skipped:
        return
    raise OptideError(
        f"the function called sys.exit({request.code!r}) instead of returning a value; "
        'on_error="skip" counts that as a failed point'
    ) from request


def _is_from_signal_handler(request: SystemExit) -> bool:
    """A handler runs inside whatever it interrupts, and it does mean to end the program."""
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    codes = [getattr(getattr(each, "func", each), "__code__", None) for each in handlers]
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(request.__traceback__))
