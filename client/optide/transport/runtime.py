"""The few operations in which blocking and asyncio code differ.

All of the SDK's logic is written once, as coroutines that wait only through a `Runtime`. With
`Blocking`, each wait blocks the thread and no coroutine ever suspends, so `run` needs no event
loop. That is why the blocking client works inside a notebook's loop, and calls the user's function
on the user's own thread.
"""

import asyncio
import contextlib
import contextvars
import queue
import threading
import time
from collections.abc import AsyncGenerator, Callable, Coroutine
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from optide.transport.forks import usable_grpc
from optide.transport.inline import iterate, run

T = TypeVar("T")


class Signal(Protocol):
    """Wakes one waiter. Any thread may set it, and the waiter rechecks its own condition."""

    def set(self) -> None: ...

    async def wait(self, timeout: float | None = None) -> None: ...


class Background(Protocol):
    """A coroutine that runs beside the caller."""

    def cancel(self) -> object: ...


class Blocking:
    is_async = False

    def signal(self) -> Signal:
        return _ThreadSignal()

    def spawn(self, coroutine: Coroutine[Any, Any, None]) -> Background:
        thread = _Thread(coroutine)
        thread.start()
        return thread

    async def sleep(self, seconds: float) -> None:
        thread = threading.current_thread()
        if not isinstance(thread, _Thread):
            time.sleep(seconds)
        elif thread.cancelled.wait(seconds):
            raise asyncio.CancelledError

    async def offload(self, function: Callable[[], T]) -> T:
        """Call something that blocks."""
        return function()

    async def resolve(self, reply: Any) -> Any:
        """The outcome of a call on a channel."""
        return reply

    async def stream(self, method: Any, request: Any, **options: Any) -> AsyncGenerator[Any, None]:
        """The responses to one request, or to an async generator of them."""
        call = method(
            iterate(request) if isinstance(request, AsyncGenerator) else request, **options
        )
        thread = threading.current_thread()
        try:
            if isinstance(thread, _Thread):
                thread.reads(call)
            for response in call:
                yield response
        except usable_grpc().RpcError:
            await self.sleep(0)  # It is no fault if this thread was cancelled.
            raise
        finally:
            call.cancel()


class Asyncio:
    is_async = True

    def signal(self) -> Signal:
        return _LoopSignal()

    def spawn(self, coroutine: Coroutine[Any, Any, None]) -> Background:
        return asyncio.create_task(coroutine)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def offload(self, function: Callable[[], T]) -> T:
        # The loop's own pool has few threads, and Ctrl-C would wait an hour for a call on one.
        future: Future[T] = Future()

        def call() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=contextvars.copy_context().run, args=[call], daemon=True).start()
        return await asyncio.wrap_future(future)

    async def resolve(self, reply: Any) -> Any:
        return await reply

    async def stream(self, method: Any, request: Any, **options: Any) -> AsyncGenerator[Any, None]:
        call, end = method(request, **options), usable_grpc().aio.EOF
        try:
            while (response := await call.read()) is not end:
                yield response
        finally:
            call.cancel()


Runtime = Blocking | Asyncio


class _Thread(threading.Thread):
    """Cancelling it ends the sleep or the stream that it waits on."""

    def __init__(self, coroutine: Coroutine[Any, Any, None]) -> None:
        super().__init__(name="optide", daemon=True)
        self.cancelled = threading.Event()
        self._coroutine = coroutine
        self._call: Any = None

    def run(self) -> None:
        with contextlib.suppress(asyncio.CancelledError):
            run(self._coroutine)

    def reads(self, call: Any) -> None:
        self._call = call
        if self.cancelled.is_set():
            call.cancel()

    def cancel(self) -> None:
        self.cancelled.set()
        if self._call is not None:
            self._call.cancel()


class _ThreadSignal:
    def __init__(self) -> None:
        self._tokens: queue.SimpleQueue[None] = queue.SimpleQueue()

    def set(self) -> None:
        if self._tokens.empty():
            self._tokens.put(None)

    async def wait(self, timeout: float | None = None) -> None:
        with contextlib.suppress(queue.Empty):
            self._tokens.get(timeout=timeout)


class _LoopSignal:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._event = asyncio.Event()
        self._pending = False

    def set(self) -> None:
        if not self._pending:
            self._pending = True
            with contextlib.suppress(RuntimeError):  # An abandoned call may outlive the loop.
                self._loop.call_soon_threadsafe(self._event.set)

    async def wait(self, timeout: float | None = None) -> None:
        timer = None if timeout is None else self._loop.call_later(timeout, self._event.set)
        try:
            await self._event.wait()
        finally:
            if timer:
                timer.cancel()
        self._event.clear()
        self._pending = False
