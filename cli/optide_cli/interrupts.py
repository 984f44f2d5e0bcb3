"""Treating a request to terminate, or a closed terminal, as Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


@contextlib.contextmanager
def as_keyboard_interrupts(first: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Within this, those signals call `first` and raise KeyboardInterrupt.

    One that is ignored, as under `nohup`, stays so. Only Ctrl-C interrupts a second time: a
    scheduler's signal may come twice, directly and through a wrapper, and must not cut short the
    handing back of points.
    """
    impatient = False

    def interrupt(number: int, _: object) -> None:
        nonlocal impatient
        if impatient and number != signal.SIGINT:
            return
        if not impatient:
            impatient = True
            first()
        raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, interrupt)
        for number in _SIGNALS
        if in_main_thread and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
