"""Optide and its peers behind one signature. A peer has its defaults, and restarts if it ends."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import optide_engine
from benchmarks.answers.case import Case
from optide_engine.arrays import Floats
from optide_engine.problem import DEFAULT_EQUALITY_TOLERANCE

Solver = Callable[[Case, int], Floats | None]
"""Takes a case and a budget, and returns its answer."""


class _BudgetSpent(Exception):
    pass


class _Tally:
    """Holds a peer to the budget, and keeps the best point that it saw."""

    def __init__(self, case: Case, budget: int) -> None:
        self.case, self.remaining = case, budget
        self.best: Floats | None = None
        self._lowest = np.inf
        self._function = case.observed()

    def batch(self, rows: Any) -> Floats:
        points = np.array(rows, dtype=np.float64)[: self.remaining]
        values = self._function(points)
        fitness = self.case.outcomes(points, values).fitness(1.0, DEFAULT_EQUALITY_TOLERANCE)
        if fitness.min() < self._lowest:
            self._lowest, self.best = fitness.min(), points[fitness.argmin()]
        self.remaining -= len(points)
        if not self.remaining:
            raise _BudgetSpent
        return values

    def one(self, point: Any) -> float:
        return float(self.batch([point])[0])


def optide(
    algorithm: str,
    case: Case,
    budget: int,
    earlier_budgets: Sequence[int] = (),
    parameters: Mapping[str, object] | None = None,
) -> Floats | None:
    return optide_engine.minimize(
        case.observed(),
        case.variables,
        algorithm=algorithm,
        parameters=parameters,
        max_evaluations=budget,
        earlier_budgets=earlier_budgets,
        seed=case.seed,
        constraints=[case.constraints] if case.constraints else [],
        equalities=[case.equalities] if case.equalities else [],
        noisy=bool(case.noise),
    ).x


def _peer(attempt: Callable[[_Tally, np.random.Generator], None]) -> Solver:
    def solve(case: Case, budget: int) -> Floats | None:
        tally, rng = _Tally(case, budget), np.random.default_rng(case.seed)
        with contextlib.suppress(_BudgetSpent), warnings.catch_warnings(action="ignore"):
            while True:
                attempt(tally, rng)
        return tally.best

    return solve


def _scipy_de(tally: _Tally, rng: np.random.Generator) -> None:
    """SciPy calls the objective only at feasible points, so each new point is counted instead."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    case = tally.case
    logs = np.array([each.log and each.kind == "real" for each in case.variables])
    bounds = case.bounds
    bounds[logs] = np.log(bounds[logs])

    def decoded(position: Floats) -> Floats:
        point = position.copy()
        point[logs] = np.exp(point[logs])
        return point

    @functools.cache
    def value(key: bytes) -> float:
        return tally.one(decoded(np.frombuffer(key)))

    def conditions(position: Floats) -> Floats:
        values = np.array([value(position.tobytes())])
        outcomes = case.outcomes(decoded(position)[None], values)
        return np.asarray(outcomes.inequalities(DEFAULT_EQUALITY_TOLERANCE)[0])

    constrained = case.constraints or case.equalities
    differential_evolution(
        lambda x: value(x.tobytes()) if constrained else tally.one(decoded(x)),
        bounds,
        constraints=NonlinearConstraint(conditions, -np.inf, 0) if constrained else (),
        integrality=[each.kind != "real" for each in case.variables],
        maxiter=10**9,
        tol=0,
        rng=rng,
    )


def _slsqp(tally: _Tally, rng: np.random.Generator) -> None:
    from scipy.optimize import minimize

    bounds = tally.case.bounds
    options = {"ftol": 1e-11, "maxiter": 10**6}
    minimize(tally.one, rng.uniform(*bounds.T), method="SLSQP", bounds=bounds, options=options)


def _pycma(tally: _Tally, rng: np.random.Generator, *, surrogate: bool) -> None:
    import cma

    lower, upper = tally.case.bounds.T
    margin = 0.1 * (upper - lower)
    options = {"bounds": [lower, upper], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
    (cma.fmin_lq_surr2 if surrogate else cma.fmin2)(
        tally.one,
        lambda: rng.uniform(lower + margin, upper - margin),
        2 * margin.mean(),
        options,
        restarts=9,
    )


def _minion(tally: _Tally, rng: np.random.Generator, *, algorithm: str) -> None:
    import minionpy

    try:
        minionpy.Minimizer(
            lambda rows: tally.batch(rows).tolist(),
            [tuple(pair) for pair in tally.case.bounds.tolist()],
            algo=algorithm,
            maxevals=tally.remaining,
            seed=int(rng.integers(2**31)),
        ).optimize()
    except RuntimeError as error:  # Some of its algorithms wrap what the objective raises.
        if tally.remaining:
            raise
        raise _BudgetSpent from error


def _optuna(tally: _Tally, rng: np.random.Generator) -> None:
    import optuna

    def suggest(trial: Any, index: int) -> float:
        each, name = tally.case.variables[index], str(index)
        if each.kind == "categorical":
            return float(trial.suggest_categorical(name, range(int(each.upper) + 1)))
        if each.kind == "integer":
            return float(trial.suggest_int(name, int(each.lower), int(each.upper), log=each.log))
        return float(trial.suggest_float(name, each.lower, each.upper, log=each.log))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    case = tally.case
    constrained = case.constraints or case.equalities
    sampler = optuna.samplers.TPESampler(
        seed=int(rng.integers(2**31)),
        constraints_func=(lambda trial: trial.user_attrs["conditions"]) if constrained else None,
    )
    study = optuna.create_study(sampler=sampler)
    while True:
        trial = study.ask()
        points = np.array([[suggest(trial, index) for index in range(len(case.variables))]])
        values = tally.batch(points)
        conditions = case.outcomes(points, values).inequalities(DEFAULT_EQUALITY_TOLERANCE)
        trial.set_user_attr("conditions", conditions[0].tolist())
        study.tell(trial, values[0])


PEERS: dict[str, Solver] = {
    "scipy-de": _peer(_scipy_de),
    "scipy-slsqp": _peer(_slsqp),
    "pycma-ipop": _peer(functools.partial(_pycma, surrogate=False)),
    "pycma-lq": _peer(functools.partial(_pycma, surrogate=True)),
    "optuna": _peer(_optuna),
    **{
        f"minion-{name.lower()}": _peer(functools.partial(_minion, algorithm=name))
        for name in ("RDEX", "jSO", "LSRTDE", "ARRDE")
    },
}


def find(name: str) -> Solver:
    """A peer, an algorithm of Optide, or one with a parallelism, as in `auto*8`."""
    algorithm, _, parallelism = name.partition("*")
    parameters = {"parallelism": int(parallelism)} if parallelism else {}
    return PEERS.get(name) or functools.partial(optide, algorithm, parameters=parameters)
