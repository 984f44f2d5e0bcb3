"""The part of a huge box that is searched: a sane box around the best point, which follows it.

Bounds such as ±1e20 mean "no bound". Random points between them are all useless, and a share of
such a range cannot tell 1 from 2.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from optide_engine.arrays import Flags, Floats, Integers
from optide_engine.space import HUGE, Space

_UNRESOLVED = 1e10
"""With no start, only a range this many times the best point is narrowed."""

_GROWTH = 10.0
_EDGE = 0.05
_MOST_STARTS, _FARTHEST_START = 10, 1e3
_REVIEW_PER_VARIABLE = 10
_FAR_SHARE, _MOST_FAR = 0.03, 200

Evaluate = Callable[[Floats], Floats]


class SearchBox:
    """`lower` and `upper` are the space's own, but along the variables whose range is huge."""

    def __init__(self, space: Space) -> None:
        self.lower, self.upper = space.lower, space.upper
        self.may_shrink = False
        """Set by a method that works in shares of the box, and so cannot resolve a huge one."""
        self._space, self._width = space, space.upper - space.lower
        self._centre = np.zeros(len(self._width))
        self._radius = np.full(len(self._width), np.inf)
        self._huge = HUGE
        self.is_placed = False
        self._placed_for = math.inf
        """The best fitness when the box last changed."""
        self._next_probe = 0
        self.next_review = 0.0 if (self._width > HUGE).any() else math.inf
        """After how many points `review` is due."""

    @property
    def is_narrowed(self) -> bool:
        return bool(self._narrowed.any())

    @property
    def _narrowed(self) -> Flags:
        return np.asarray((self.lower > self._space.lower) | (self.upper < self._space.upper))

    def contains(self, positions: Floats) -> Flags:
        return np.asarray(((positions >= self.lower) & (positions <= self.upper)).all(axis=1))

    def place(self, starts: Floats) -> None:
        """Around the first start, with room for the next few if they are near."""
        self.is_placed = True
        if not len(starts) or self.next_review == math.inf:
            self._huge = _UNRESOLVED
            return
        radius = _GROWTH * _size(starts[0])
        distances = np.abs(starts[:_MOST_STARTS] - starts[0])
        distances = distances[(distances < _FARTHEST_START * radius).all(axis=1)]
        radius = np.maximum(radius, 2 * distances.max(axis=0))
        self._move(starts[0], np.where(self._is_huge(self._width, starts[0]), radius, np.inf))

    def widen(self) -> None:
        """For when nothing in it is new, or nothing has a value."""
        self._move(self._centre, _GROWTH * self._radius)

    def review(
        self,
        evaluate: Evaluate,
        best: Callable[[], tuple[Floats | None, float]],
        spent: int,
        remaining: int,
        rng: np.random.Generator,
    ) -> bool:
        """Move or resize the box if the best point calls for it, and say whether it did."""
        interval = _REVIEW_PER_VARIABLE * (len(self._width) + 2)
        self.next_review = spent + interval
        position, fitness = best()
        if position is None:
            if changed := bool(spent and self.is_narrowed):
                self.widen()
            return changed
        radius = self._radius.copy()
        if self.is_narrowed and spent >= self._next_probe and remaining > interval:
            # A new box costs the algorithm what it has learnt, so later it takes stronger evidence.
            first = _GROWTH if self._next_probe else 1.0
            self._next_probe = 2 * spent + 4 * interval
            radius = self._bracket(evaluate, position, fitness, first)
            # Variables of about one size get one radius, lest the box itself skew the problem.
            longest = radius.max(
                initial=0.0, where=(radius > self._radius) & (radius < self._width)
            )
            radius = np.where(_GROWTH * radius >= longest, np.maximum(radius, longest), radius)
            if count := min(int(_FAR_SHARE * spent), _MOST_FAR):
                far = self._space.lower + self._width * rng.random((count, len(position)))
                evaluate(np.where(self._narrowed, far, position))
        latest, fitness = best()
        assert latest is not None
        radius = self._resized(radius, latest, fitness, self._pressed(evaluate, latest, fitness))
        if (radius == self._radius).all():
            return False
        self._move(latest, radius)
        self._placed_for = fitness
        return True

    def _bracket(self, evaluate: Evaluate, origin: Floats, fitness: float, first: float) -> Floats:
        """Stride out along each variable, from `first` radii on, and return where it got worse."""
        radius, axes = self._radius.copy(), np.flatnonzero(self._narrowed)
        lengths, lowest = first * radius, np.full(len(radius), fitness)
        for turn in itertools.count():
            ends = self._space.clip(origin + np.array([lengths, -lengths]))[:, axes].ravel()
            both = np.tile(axes, 2)
            # A stride that a bound cuts down to an earlier one shows nothing new.
            is_new = np.abs(ends - origin[both]) > 1.5 * lengths[both] / _stride(turn - 1)
            values = np.full(len(ends), np.inf)
            values[is_new] = evaluate(_along(origin, both[is_new], ends[is_new]))
            values = values.reshape(2, -1).min(axis=0)
            goes_on = values <= lowest[axes]
            lowest[axes] = values
            axes = axes[goes_on]
            lengths[axes] *= _stride(turn)
            radius[axes] = lengths[axes]
            if not len(axes := axes[lengths[axes] < self._width[axes]]):
                break
        return radius

    def _pressed(self, evaluate: Evaluate, best: Floats, fitness: float) -> Flags:
        """Where the best point is at an edge or beyond, and a step inwards makes it worse."""
        margin = _EDGE * (self.upper - self.lower)
        low = (best < self.lower + margin) & (self.lower > self._space.lower)
        pressed = low | (best > self.upper - margin) & (self.upper < self._space.upper)
        if len(axes := np.flatnonzero(pressed)):
            inwards = np.where(low, self.lower + 2 * margin, self.upper - 2 * margin)
            pressed[axes] = evaluate(_along(best, axes, inwards[axes])) >= fitness
        return np.asarray(pressed)

    def _resized(self, radius: Floats, best: Floats, fitness: float, pressed: Flags) -> Floats:
        """Larger where the best point presses on an edge, and smaller where it is huge."""
        width, sane = self.upper - self.lower, _GROWTH * _size(best)
        if self.may_shrink and fitness < self._placed_for:
            radius = np.where(self._is_huge(width, best) & (radius == self._radius), sane, radius)
        radius = np.where(pressed, np.maximum(radius, np.maximum(sane, 2 * self._radius)), radius)
        # A range that the best point has shown to be large only by its units is searched whole.
        return np.where((radius > self._radius) & ~self._is_huge(self._width, best), np.inf, radius)

    def _is_huge(self, width: Floats, position: Floats) -> Flags:
        return np.asarray((width > self._huge * _size(position)) & ~self._space.categorical)

    def _move(self, centre: Floats, radius: Floats) -> None:
        self._centre, self._radius = centre, radius
        # An integer's stretch ends half a step beyond its last value, as in `Space`.
        ends = np.array([centre - radius, centre + radius])
        ends = np.where(self._space.discrete, np.rint(ends) + np.array([[-0.5], [0.5]]), ends)
        self.lower, self.upper = self._space.clip(ends)
        if self.is_narrowed:
            self._huge = HUGE


def _size(position: Floats) -> Floats:
    return np.maximum(np.abs(position), 1.0)


def _stride(turn: int) -> float:
    """Short at first, for a tight box, and then ever longer, to cross any range in a few turns."""
    return float(_GROWTH ** (1 + max(turn, 0) // 2))


def _along(origin: Floats, axes: Integers, values: Floats) -> Floats:
    """A position for each axis, with that coordinate changed."""
    positions = np.tile(origin, (len(axes), 1))
    positions[np.arange(len(axes)), axes] = values
    return positions
