"""Synthetic problems from a seed, with every kind of variable, constraint and stopping rule."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import optide
from optide_engine import algorithms

TOLERANCE = 1e-4
CONSTRAINTS = ("none", "function", "answer", "linear", "sum", "curve", "kept", "infinite")


def variable(rng, *, discrete):
    low = float(rng.integers(-5, 5))
    kinds = [
        optide.Integer(low, low + rng.integers(1, 4)),
        optide.Integer(low - 0.5, low + 2.5),
        optide.Integer(1, 5, log=True),
        optide.Choice([8, 2, 4.5]),
        optide.Choice(["ab", "", "xyz"]),
        optide.Choice([None, True, (1, 2)]),
        optide.Real(low, low),
        optide.Real(low, low + 3),
        optide.Real(low, low + 3),
        optide.Real(1e-3, 10, log=True),
    ]
    return kinds[rng.integers(7 if discrete else len(kinds))]


def as_number(value):
    is_number = isinstance(value, int | float)
    return float(value) if is_number else float(len(value or ""))


def is_numeric(variable):
    return not isinstance(variable, optide.Choice) or variable.options[0] == 8


def draw(variable, rng):
    if isinstance(variable, optide.Choice):
        return variable.options[rng.integers(len(variable.options))]
    if isinstance(variable, optide.Integer):
        return int(rng.integers(math.ceil(variable.lower), math.floor(variable.upper) + 1))
    return float(rng.uniform(variable.lower, variable.upper))


@dataclass
class Problem:
    """Its functions read a point by name, and `anchor` is feasible."""

    bounds: dict
    anchor: dict
    centre: dict
    weights: dict
    kind: str
    fails: bool
    options: dict

    @classmethod
    def from_seed(cls, seed, *, discrete=False):
        rng = np.random.default_rng(seed)
        bounds = {name: variable(rng, discrete=discrete) for name in "abcd"[: rng.integers(1, 5)]}
        anchor, start = ({name: draw(each, rng) for name, each in bounds.items()} for _ in "ab")
        stop = [{}, {"target": 1.0}, {"stall_evaluations": 15}, {"initial_points": [start]}]
        options = {
            "algorithm": str(rng.choice(["auto", rng.choice(algorithms.names())])),
            "max_evaluations": int(rng.choice([1, 7, 40, 90])),
            "seed": seed,
            **stop[rng.integers(len(stop))],
        }
        return cls(
            bounds,
            anchor,
            {name: as_number(draw(each, rng)) + 0.3 for name, each in bounds.items()},
            {name: float(rng.integers(1, 4) * is_numeric(each)) for name, each in bounds.items()},
            CONSTRAINTS[seed % len(CONSTRAINTS)],
            bool(rng.random() < 0.3),
            options,
        )

    def value(self, point):
        value = math.fsum((as_number(point[name]) - at) ** 2 for name, at in self.centre.items())
        return math.nan if self.fails and int(value * 7) % 3 == 0 else value

    def total(self, point):
        return math.fsum(each * as_number(point[name]) for name, each in self.weights.items())

    def excess(self, point):
        return self.total(point) - self.total(self.anchor)

    def is_feasible(self, point):
        excess = self.excess(point)
        if self.kind in ("sum", "curve"):
            return abs(excess if self.kind == "sum" else math.sinh(excess / 9)) <= TOLERANCE
        return self.kind == "none" or excess <= 0

    def answer(self, point, sign=1):
        own = [self.excess(point)] if self.kind == "answer" else []
        return optide.Answer(sign * self.value(point), own)

    def constraints(self, order, read=lambda point: point):
        """The options that state them, for variables in this order. `read` names a point."""
        row, total = [[self.weights[name] for name in order]], self.total(self.anchor)

        def excess(point):
            return self.excess(read(point))

        return {
            "function": {"constraints": [excess]},
            "linear": {"constraints": optimize.LinearConstraint(row, ub=total + 1e-12)},
            "sum": {"constraints": optimize.LinearConstraint(row, total, total)},
            "curve": {"equalities": [lambda point: math.sinh(excess(point) / 9)]},
            "kept": {"constraints": [excess], "keep_feasible": True},
            "infinite": {"constraints": [lambda p: math.inf if excess(p) > 0 else -math.inf]},
        }.get(self.kind, {})

    def solve(self, minimize, *, calls=None, sign=1, **options):
        def function(point):
            if calls is not None:
                calls.append(dict(point))
            return self.answer(point, sign)

        options = self.options | self.constraints(self.bounds) | options
        if "target" in options:
            options["target"] *= sign
        return minimize(function, self.bounds, maximize=sign < 0, **options)
