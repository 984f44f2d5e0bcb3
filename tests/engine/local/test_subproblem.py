"""SQP's quadratic program, against SciPy's solution."""

import numpy as np
import pytest
from scipy import optimize

from optide_engine.local.subproblem import constrained_step


@pytest.mark.parametrize("seed", range(10))
def test_the_constrained_step_solves_its_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    factor, jacobian = np.eye(4) + 0.3 * rng.normal(size=(4, 4)), rng.normal(size=(4, 3))
    position, gradient, feasible = rng.random(4), rng.normal(size=4), rng.random(4)
    constraints = (position - feasible) @ jacobian - 0.01
    hessian = np.linalg.inv(factor @ factor.T)
    expected = optimize.minimize(
        lambda step: gradient @ step + step @ hessian @ step / 2,
        feasible - position,
        method="SLSQP",
        bounds=optimize.Bounds(-position, 1 - position),
        constraints=optimize.LinearConstraint(jacobian.T, ub=-constraints),
        tol=1e-14,
    )
    step, multipliers = constrained_step(factor, position, gradient, constraints, jacobian)
    assert step == pytest.approx(expected.x, abs=1e-5)
    assert multipliers == pytest.approx(expected.multipliers, abs=1e-3)
