"""A job's events for any number of watchers, at the cost of one reader."""

import asyncio
import bisect
from collections.abc import AsyncGenerator

from optide.v1.job_pb2 import Job, JobEvent
from optide_jobs.store.jobs import JobStore
from optide_jobs.store.views import StoredEvent, event_of
from optide_server.job_info import JobInfo
from optide_server.signals import Signals, wait_for

_CROWD = 50
_PAUSE_PER_WATCHER_SECONDS = 0.002
_LONGEST_BACKLOG = 100
_MOST_HELD = 500
_MOST_COORDINATES_BUILT = 20_000


class Feeds:
    def __init__(self, store: JobStore, signals: Signals) -> None:
        self._store = store
        self._signals = signals
        self._feeds: dict[str, _Feed] = {}

    async def watch(self, info: JobInfo, after: int) -> AsyncGenerator[JobEvent, None]:
        feed = self._feeds.get(info.id)
        if feed is None or feed.reader.done():
            feed = self._feeds[info.id] = _Feed(self._store, self._signals, info)
        feed.watchers += 1
        try:
            is_history = True
            while True:
                events = await feed.events_after(after)
                for event in events if is_history else feed.thinned(events):
                    yield feed.message(event)
                if not events or feed.is_last(events[-1]):
                    return
                after, is_history = events[-1].number, False
        finally:
            feed.watchers -= 1
            if not feed.watchers:
                feed.reader.cancel()
                if self._feeds.get(info.id) is feed:
                    del self._feeds[info.id]


class _Feed:
    def __init__(self, store: JobStore, signals: Signals, info: JobInfo) -> None:
        self.watchers = 0
        self._events: list[StoredEvent] = []
        self._ended: Job | None = None
        # Events are held as stored, which is many times smaller than with names in a message.
        self._variables = info.variables
        self._messages: dict[int, JobEvent] = {}
        self._most_messages = max(1, _MOST_COORDINATES_BUILT // info.dimension)
        self._error: Exception | None = None
        self._news = asyncio.Event()
        self.reader = asyncio.create_task(self._read(store, signals, info))

    async def events_after(self, number: int) -> list[StoredEvent]:
        """Waits for some. There are none only if `number` is the job's last."""
        while True:
            start = bisect.bisect_right(self._events, number, key=lambda event: event.number)
            if start < len(self._events):
                return self._events[start:]
            if self._ended:  # Even a number from the future must get to see the end.
                return [event for event in self._events[-1:] if event.number != number]
            if self._error:
                raise self._error
            await self._news.wait()

    def is_last(self, event: StoredEvent) -> bool:
        return self._ended is not None and event.number == self._events[-1].number

    def message(self, event: StoredEvent) -> JobEvent:
        """Built once for all the watchers that are at about the same place."""
        if event.number not in self._messages:
            if len(self._messages) >= min(self._most_messages, _MOST_HELD):
                del self._messages[next(iter(self._messages))]
            message = self._messages[event.number] = event_of(event, self._variables)
            if self._ended and self.is_last(event):
                message.job.CopyFrom(self._ended)
        return self._messages[event.number]

    def thinned(self, events: list[StoredEvent]) -> list[StoredEvent]:
        """A watcher far behind, or one of a crowd, gets only the messages and the newest event."""
        if self.watchers <= _CROWD and len(events) <= _LONGEST_BACKLOG:
            return events
        return [event for event in events if event.message or event is events[-1]]

    async def _read(self, store: JobStore, signals: Signals, info: JobInfo) -> None:
        try:
            with (
                signals.listen(info.id, "events") as news,
                signals.listen(info.id, "ended") as end,
            ):
                while True:
                    await self._refresh(store, info)
                    if self._ended:
                        return
                    if self.watchers > _CROWD:  # Bounds the messages per second, however many.
                        await wait_for(end, self.watchers * _PAUSE_PER_WATCHER_SECONDS)
                    await wait_for(news)
        except Exception as error:
            self._error = error
            self._news.set()

    async def _refresh(self, store: JobStore, info: JobInfo) -> None:
        # Redis thins the old events, so reading them afresh keeps this list short too.
        kept = self._events if len(self._events) < _MOST_HELD else []
        events, self._ended = await store.events(info.id, kept[-1].number if kept else 0)
        self._events = kept + events
        self._news.set()
        self._news = asyncio.Event()
