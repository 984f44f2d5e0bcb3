"""Runs methods side by side, and gives a free evaluator to one that has a point ready.

A method is a plain function on a greenlet. Where it evaluates a batch, it waits while the others
go on. One that need not wait *offers* a step instead, which is run once for each free evaluator.
"""

import contextvars
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from greenlet import getcurrent, greenlet

from optide_engine.arrays import Floats
from optide_engine.outcomes import Outcome

Action = Callable[[], object]
Condition = Callable[[], bool]


@dataclass(eq=False)
class Request:
    """A point that is wanted, or is with an evaluator."""

    point: Floats
    keys: list[bytes] = field(default_factory=list)
    """Under which its outcome is remembered, and other requests join this one."""
    is_repeat: bool = False
    """Whether it checks a known point, and so is no part of the search."""
    listeners: list[Callable[[Outcome], None]] = field(default_factory=list)
    is_blocking: bool = False
    """Whether a method, and not just one of its steps, stands still until it is answered."""

    def deliver(self, outcome: Outcome) -> None:
        """Only the first outcome reaches a listener."""
        listeners, self.listeners, self.is_blocking = self.listeners, [], False
        for listener in listeners:
            listener(outcome)


@dataclass(eq=False)
class Method:
    """Its clock runs as it gets evaluators, slower the larger its share; the earliest goes next."""

    share: float
    clock: float
    queue: deque[Request] = field(default_factory=deque)
    step: Action | None = None
    is_ready: Condition = lambda: True
    stacks: int = 0
    """Its own and its steps'. It has ended when none is left."""

    @property
    def has_point(self) -> bool:
        return bool(self.queue or (self.step and self.is_ready()))


class Dispatcher:
    """It is deterministic: the same calls in the same order give the same points."""

    def __init__(self) -> None:
        self.urgent: deque[Request] = deque()
        """Points that go before any method's, and stay when the methods are cancelled."""
        self.spare_step: Action | None = None
        """For an evaluator that no method has a point for."""
        self.evaluators = 1
        """About how many points are out at a time."""
        self.handed_out = 0
        """How many points have gone out. It is the only clock: `evaluators` go in a mean call."""
        self._methods: list[Method] = []
        self._stacks: dict[greenlet, Method] = {}
        self._steps: set[greenlet] = set()
        self._sleepers: dict[greenlet, Condition] = {}
        self._runnable: deque[greenlet] = deque()

    @property
    def current(self) -> Method:
        """The method on whose behalf the caller runs."""
        return self._stacks[getcurrent()]

    @property
    def stack_count(self) -> int:
        return len(self._stacks)

    def start(self, function: Action, share: float = math.inf, wait: float = 0.0) -> Method:
        """Add a method. With an infinite share, its points go before those of the others."""
        clocks = (each.clock for each in self._methods if each.step and each.share < math.inf)
        method = Method(share, min(clocks, default=0.0) + wait if share < math.inf else -math.inf)
        self._methods.append(method)
        self._spawn(function, method)
        return method

    def fork(self, function: Action) -> None:
        """Run it beside the caller, as a part of the same method."""
        self._spawn(function, self.current)

    def wait_for(self, requests: list[Request]) -> list[Outcome]:
        """Suspend the caller until each has its answer. Someone must have queued them."""
        stack = getcurrent()
        outcomes: dict[int, Outcome] = {}

        def listener(row: int) -> Callable[[Outcome], None]:
            def take(outcome: Outcome) -> None:
                outcomes[row] = outcome
                if len(outcomes) == len(requests):
                    self._runnable.append(stack)

            return take

        for row, request in enumerate(requests):
            request.listeners.append(listener(row))
            request.is_blocking |= stack not in self._steps
        _suspend()
        return [outcomes[row] for row in range(len(requests))]

    def wait_until(self, condition: Condition) -> None:
        if not condition():
            self._sleepers[getcurrent()] = condition
            _suspend()

    def offer(self, step: Action, until: Condition, is_ready: Condition = lambda: True) -> None:
        """Until the condition holds, run `step` for any free evaluator while `is_ready`.

        A step evaluates one point, and may well end after this call has returned.
        """
        method = self.current
        method.step, method.is_ready = step, is_ready
        self.wait_until(until)
        method.step = None

    def next_request(self) -> Request | None:
        """`None` if nothing is running."""
        while True:
            self.run()
            if self.urgent:
                return self.urgent.popleft()
            self._methods = [each for each in self._methods if each.stacks]
            ready = (each for each in self._methods if each.has_point)
            if not (method := min(ready, key=lambda each: each.clock, default=None)):
                if not (self._methods and self.spare_step):
                    return None
                self._steps.add(self._spawn(self.spare_step, self._methods[0]))
                continue
            method.clock += 1 / method.share
            if not method.queue and method.step:
                self._steps.add(self._spawn(method.step, method))
                self.run()
            if method.queue:
                return method.queue.popleft()

    def run(self) -> None:
        """Let everything that can go on do so. What a method raises is raised here."""
        while self._runnable or self._wake():
            stack = self._runnable.popleft()
            if stack in self._stacks:  # Else it was cancelled, and this is a late answer.
                stack.parent = getcurrent()
                stack.switch()

    def cancel(self) -> list[Request]:
        """End every method, and return the requests that were never handed out."""
        for stack in list(self._stacks):
            stack.parent = getcurrent()
            stack.throw()  # The garbage collector cannot unwind a stack.
        unsent = [request for method in self._methods for request in method.queue]
        self._methods, self._stacks, self._sleepers, self.spare_step = [], {}, {}, None
        self._runnable.clear()
        self._steps.clear()
        return unsent

    def _spawn(self, function: Action, method: Method) -> greenlet:
        def run() -> None:
            try:
                function()
            finally:
                self._stacks.pop(getcurrent()).stacks -= 1
                self._steps.discard(getcurrent())

        stack = greenlet(run)
        stack.gr_context = contextvars.copy_context()  # NumPy keeps its error state there.
        self._stacks[stack] = method
        method.stacks += 1
        self._runnable.append(stack)
        return stack

    def _wake(self) -> bool:
        for stack in [stack for stack, condition in self._sleepers.items() if condition()]:
            del self._sleepers[stack]
            self._runnable.append(stack)
        return bool(self._runnable)


def _suspend() -> None:
    parent = getcurrent().parent
    assert parent is not None
    parent.switch()
