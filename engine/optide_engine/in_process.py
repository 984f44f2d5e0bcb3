"""The service's search as a plain function call."""

import functools
import logging
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from optide_engine import algorithms
from optide_engine.arrays import Floats
from optide_engine.blas import one_blas_thread
from optide_engine.errors import InvalidProblem
from optide_engine.inputs import doubt_about, read_points, read_variables, to_float, values_at
from optide_engine.ledger import Evaluator, Ledger
from optide_engine.objectives.base import Objective
from optide_engine.operators.repair import all_inside
from optide_engine.outcomes import Outcomes
from optide_engine.problem import (
    DEFAULT_EQUALITY_TOLERANCE,
    EVALUATIONS_PER_VARIABLE,
    InitialPoint,
    Problem,
)
from optide_engine.runner import Run
from optide_engine.space import Space, Variable
from optide_engine.summary import doubts_about_noise, summarize

Function = Callable[[Floats], ArrayLike]

_MOST_COORDINATES = 2**31  # 16 GiB for each copy of the population.


@dataclass(frozen=True)
class Result:
    """How a search ended. With no best point, `x` is `None` and `fun` is NaN."""

    x: Floats | None
    fun: float
    nfev: int
    success: bool
    feasible: bool
    message: str
    stop_reason: str
    seed: int
    history: list[tuple[int, float]]
    """The improvements, as (evaluation, value), at a resolution of 1% in evaluations."""
    notice: str = ""
    """What to show beside the result, such as that every variable is fixed."""
    repeats: int = 0
    """With `noisy`, how many fresh evaluations `fun` is the mean of. 0 for a single draw."""
    fun_error: float | None = None
    """The standard error of `fun`, if it is the mean of two evaluations or more."""


def minimize(
    function: Function,
    bounds: Sequence[Sequence[float] | Variable],
    *,
    algorithm: str = algorithms.DEFAULT,
    parameters: Mapping[str, object] | None = None,
    max_evaluations: float | None = None,
    seed: int | None = None,
    target: float | None = None,
    stall_evaluations: int | None = None,
    stall_tolerance: float = 0.0,
    initial_points: Sequence[ArrayLike] = (),
    constraints: Sequence[Function] = (),
    equalities: Sequence[Function] = (),
    equality_tolerance: float = DEFAULT_EQUALITY_TOLERANCE,
    maximize: bool = False,
    noisy: bool = False,
    remember: bool | None = None,
    earlier_budgets: Sequence[int] = (),
) -> Result:
    """Search for the lowest value of a vectorized function, `(n, d) -> (n,)`.

    Each bound is a pair or a `Variable`. Each of `constraints` (feasible at 0 or less) and
    `equalities` returns `(n,)` or `(n, m)`. `remember` evaluates no point twice, as the service
    does for a remote objective; by default it is on only if a variable is discrete.
    `earlier_budgets` makes it the run of a job that had those, and was extended each time.
    """
    space = Space(read_variables(bounds))
    catalogued = function if isinstance(function, Objective) else None
    if catalogued and catalogued.dimension != len(space.variables):
        raise InvalidProblem("bounds", f"{catalogued.name} needs {catalogued.dimension} pairs")
    own_box = catalogued and [(v.lower, v.upper) for v in space.variables] == catalogued.bounds
    problem = Problem(
        space,
        generate_seed() if seed is None else seed,
        _budget(max_evaluations, space),
        maximize=maximize,
        target=None if target is None else to_float(target, "target"),
        stall_evaluations=stall_evaluations,
        stall_tolerance=to_float(stall_tolerance, "stall_tolerance"),
        initial_points=list(map(InitialPoint, read_points(initial_points, space.variables))),
        start_bounds=catalogued.start_bounds if catalogued and own_box else None,
        equality_tolerance=to_float(equality_tolerance, "equality_tolerance"),
        noisy=noisy,
        remember=bool(space.discrete.any()) if remember is None else remember,
        earlier_budgets=tuple(earlier_budgets),
    )
    evaluator: Evaluator = (
        catalogue_evaluator(catalogued, problem.seed)
        if catalogued
        else functools.partial(values_at, function, field="function", most_axes=1)
    )
    if constraints or equalities:
        evaluator = _constrained(evaluator, constraints, equalities)
    method = algorithms.find(algorithm)
    settings = method.configure(parameters or {})
    if method.coordinates(settings, len(space.variables)) > _MOST_COORDINATES:
        raise InvalidProblem("parameters.population_size", "is too large for memory; lower it")
    if catalogued:
        run = Run(problem, lambda search: method.run(search, settings), evaluator)
    else:
        run = method.costly_run(problem, settings, evaluator)
    if notice := doubt_about(bounds, space.variables):
        logging.getLogger("optide").warning("%s", notice)
    with one_blas_thread:
        reason = run.execute()
    return _result(run, str(reason), catalogued, notice)


def generate_seed() -> int:
    """A seed short enough to type, and to survive a trip through JavaScript."""
    return secrets.randbelow(2**31)


def catalogue_evaluator(objective: Objective, seed: int) -> Evaluator:
    """The objective for one run, whose seed also fixes any noise."""
    return objective.with_noise(seed) if objective.with_noise else objective.function


def load_kernel_runtime() -> None:
    """Pay now for the half second that Numba takes at the first call of any kernel."""
    all_inside(np.zeros((1, 1)), np.zeros(1), np.zeros(1))


def _budget(given: float | None, space: Space) -> int:
    """1e5 is a fine budget; `Problem` refuses whatever else is no whole number."""
    if given is None:
        return EVALUATIONS_PER_VARIABLE * len(space.variables)
    to_float(given, "max_evaluations")  # Algorithms plan by it, in floats.
    return int(given) if isinstance(given, float) and given.is_integer() else cast(int, given)


def _constrained(
    evaluator: Evaluator, constraints: Sequence[Function], equalities: Sequence[Function]
) -> Evaluator:
    def columns(functions: Sequence[Function], points: Floats) -> Floats:
        parts = (values_at(function, points, "constraints", 2) for function in functions)
        return np.column_stack([np.empty((len(points), 0)), *parts])

    return lambda points: Outcomes(
        np.asarray(evaluator(points)), columns(constraints, points), columns(equalities, points)
    )


def _result(run: Run, reason: str, objective: Objective | None, notice: str) -> Result:
    ledger, best = run.ledger, run.ledger.best
    x = best.point if best else None
    if x is not None and objective and objective.present:
        x = objective.present(x[None])[0]
    feasible = bool(best and best.feasible)
    return Result(
        x=x,
        fun=best.outcome.value if best and best.outcome else float("nan"),
        nfev=ledger.evaluations,
        success=feasible,
        feasible=feasible,
        message=summarize(reason, ledger.evaluations, feasible if best else None),
        stop_reason=reason,
        seed=ledger.problem.seed,
        history=ledger.history.entries,
        notice=" ".join(filter(None, [notice, *_doubts(ledger), ledger.doubt()])),
        repeats=best.repeats if best else 0,
        fun_error=best.errors.value if best and best.errors else None,
    )


def _doubts(ledger: Ledger) -> Iterable[str]:
    best, problem = ledger.best, ledger.problem
    if not (problem.noisy and best and best.outcome):
        return ()
    return doubts_about_noise(
        best.outcome, best.errors, best.repeats, best.failures, problem.equality_tolerance
    )
