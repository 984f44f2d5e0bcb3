"""The signal's handler, and the work that the end of the process waits for.

The handler is installed only while there is such work, only from the main thread, and only where
the signal has its default action. So a program's own handler is left alone.
"""

import _thread
import asyncio
import contextlib
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Hashable
from dataclasses import dataclass, field

from optide.termination.lookout import Lookout
from optide.transport.runtime import Runtime

LONGEST_DELAY = 10.0
"""The process ends this many seconds after the signal, even if the server is out of reach."""

_POLL_SECONDS = 0.01
_SECONDS_FOR_THE_MAIN_THREAD = 1.0


class Terminated(BaseException):
    """Interrupts an evaluator as Ctrl-C would. It never reaches the caller."""


@dataclass(eq=False)
class _Section:
    patience: float
    interrupt: Callable[[], object] | None
    is_on_main_thread: bool


@dataclass
class _State:
    """A signal handler must wait for no lock, so every change here is one atomic step."""

    sections: set[_Section] = field(default_factory=set)
    last_steps: dict[Hashable, Callable[[], None]] = field(default_factory=dict)
    begun: _thread.LockType = field(default_factory=threading.Lock)
    was_handled: bool = False
    may_die: bool = False
    lookout: Lookout | None = None


_state = _State()
_forking = threading.local()


def has_begun() -> bool:
    return _state.begun.locked()


@contextlib.asynccontextmanager
async def delaying(
    runtime: Runtime, patience: float = LONGEST_DELAY, *, interrupts: bool = False
) -> AsyncIterator[None]:
    """The process ends only after this block, which the signal `interrupts` or lets finish.

    Once the signal has come, no block is entered or left: the caller's program must not go on.
    """
    await _halt_if_begun(runtime)
    if interrupts and not _is_main_thread():  # Nothing could interrupt it.
        patience, interrupts = 0.0, False
    section = _Section(patience, _interruption(runtime) if interrupts else None, _is_main_thread())
    try:
        _state.sections.add(section)
        _update()
        yield
    finally:
        _state.sections.discard(section)
        await _halt_if_begun(runtime)
        _update()


def before_the_end(key: Hashable, step: Callable[[], None]) -> None:
    """Have another thread take this step if the signal comes, unless it is withdrawn first."""
    _state.last_steps[key] = step
    _update()


def withdraw(key: Hashable) -> None:
    if _state.last_steps.pop(key, None):
        _update()


def _interruption(runtime: Runtime) -> Callable[[], object]:
    if runtime.is_async and (task := asyncio.current_task()):
        return functools.partial(task.get_loop().call_soon_threadsafe, task.cancel)
    return _raise


def _raise() -> None:
    raise Terminated


async def _halt_if_begun(runtime: Runtime) -> None:
    while has_begun():
        if _is_main_thread() and any(each.interrupt is _raise for each in list(_state.sections)):
            raise Terminated  # This is inside another job's function, which has points too.
        with contextlib.suppress(asyncio.CancelledError):
            await runtime.sleep(LONGEST_DELAY)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _is_ours() -> bool:
    return signal.getsignal(signal.SIGTERM) is _handle


def _update() -> None:
    """Install or remove the handler, and the lookout."""
    if not _is_main_thread() or has_begun():
        return
    is_needed = bool(_state.sections or _state.last_steps)
    if is_needed and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        with contextlib.suppress(ValueError):  # An embedded interpreter may have no signals.
            signal.signal(signal.SIGTERM, _handle)
    elif not is_needed and _is_ours():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    is_evaluating = any(each.interrupt for each in list(_state.sections))
    if is_evaluating and not _state.lookout and _is_ours() and sys.platform != "win32":
        _state.lookout = Lookout(_begin_if_ours)
    elif not is_evaluating and (lookout := _state.lookout):
        _state.lookout = None
        lookout.close()


def _handle(*_: object) -> None:
    if _state.may_die:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    # A wrapper may pass on a signal that came here too. And a later handler may call this one.
    if _state.was_handled or not _is_ours():
        return
    _state.was_handled = True
    here = [each for each in list(_state.sections) if each.is_on_main_thread]
    _begin()
    for section in sorted(here, key=lambda each: each.interrupt is _raise):  # That one goes last.
        if section.interrupt:
            section.interrupt()
    while not here:  # The program must not go on, and nothing of ours needs its thread.
        time.sleep(_POLL_SECONDS)


def _begin_if_ours() -> None:
    if _is_ours():
        _begin()


def _begin() -> None:
    if _state.begun.acquire(blocking=False):
        _thread.start_new_thread(_finish, ())  # `threading` would wait for a lock.


def _finish() -> None:
    began = time.monotonic()
    threading.Timer(LONGEST_DELAY, _die).start()
    while _state.last_steps or _is_worth_waiting(time.monotonic() - began):
        if not _state.was_handled:  # It may have begun a long wait just as the signal came.
            _signal_main_thread()
        if not _state.last_steps:
            time.sleep(_POLL_SECONDS)
        with contextlib.suppress(Exception):  # There may be none, and one may fail.
            _state.last_steps.popitem()[1]()
    with contextlib.suppress(Exception):
        sys.stdout.flush()
    _die()


def _is_worth_waiting(waited: float) -> bool:
    is_stuck = not _state.was_handled and waited > _SECONDS_FOR_THE_MAIN_THREAD
    return not is_stuck and any(waited < each.patience for each in list(_state.sections))


def _die() -> None:
    """Only the main thread can restore the default action, and it may be busy."""
    _state.may_die = True
    for _ in range(round(_SECONDS_FOR_THE_MAIN_THREAD / _POLL_SECONDS)):
        _signal_main_thread()
        time.sleep(_POLL_SECONDS)
    os._exit(128 + signal.SIGTERM)


def _signal_main_thread() -> None:
    if sys.platform != "win32":
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _forget() -> None:
    """In a forked child, which holds no points, and which a pool ends by this very signal."""
    global _state
    inherited, _state = _state, _State()
    if inherited.lookout:
        inherited.lookout.disown()
    if _is_ours():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _unblock()


def _block() -> None:
    """A signal that reached a child before `_forget` would be taken for the parent's."""
    if _is_ours():
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        _forking.has_blocked = signal.SIGTERM not in blocked


def _unblock() -> None:
    if vars(_forking).pop("has_blocked", False):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_block, after_in_parent=_unblock, after_in_child=_forget)
