"""The step that minimizes a quadratic model, within the cube and any linearized constraints.

The model's inverse Hessian is `factor @ factor.T`. The columns of `factor` are conjugate
directions, in whose coordinates the model is a sphere. Equation numbers are those of Nocedal and
Wright, "Numerical Optimization", second edition, 2006.
"""

import numpy as np

from optide_engine.arrays import Flags, Floats
from optide_engine.unit_cube import is_interior

# The share of each violation that a step must remove, lowered until the subproblem is feasible.
_RELAXATIONS = (1.0, 0.5, 0.1, 0.01, 0.0)


def null_space(factor: Floats, active_set: Flags) -> Floats:
    """Conjugate directions, one per column, that leave the active variables where they are."""
    if not active_set.any():
        return factor
    basis = factor @ np.linalg.qr(factor[active_set].T, mode="complete")[0][:, active_set.sum() :]
    basis[active_set] = 0
    return np.asarray(basis)


def bounded_step(factor: Floats, position: Floats, gradient: Floats) -> Floats:
    """The quasi-Newton step (6.18) in the variables that no bound stops."""
    if is_interior(position):
        return -factor @ (gradient @ factor)
    outward = (position >= 1).astype(np.float64) - (position <= 0)
    active_set = outward * gradient < 0
    while True:
        basis = null_space(factor, active_set)
        step = -basis @ (gradient @ basis)
        blocking = outward * step > 0
        if not blocking.any():
            return step
        active_set |= blocking


def constrained_step(
    factor: Floats,
    position: Floats,
    gradient: Floats,
    constraints: Floats,
    jacobian: Floats,
    relax: bool = True,
) -> tuple[Floats, Floats]:
    """SQP's quadratic program (18.11), subject to `constraints + step @ jacobian <= 0`.

    Returns the step and the Lagrange multipliers. `jacobian` has a column for each constraint.
    A constraint that is infinite or unknown has no slope to follow, and is left out.
    """
    if not (known := np.isfinite(constraints)).all():
        constraints, jacobian = np.where(known, constraints, 0.0), jacobian * known
    rows = np.vstack([jacobian.T @ factor, factor, -factor])
    norms = np.linalg.norm(rows, axis=1)
    norms[norms == 0] = np.inf
    rows /= norms[:, None]
    newton = -gradient @ factor
    for relaxation in _RELAXATIONS if relax else _RELAXATIONS[:1]:
        relaxed = np.where(constraints > 0, relaxation * constraints, constraints)
        excess = np.concatenate([relaxed, position - 1, -position]) / norms + rows @ newton
        multipliers = _least_distance(rows, excess)
        if multipliers is not None:
            return factor @ (newton - multipliers @ rows), (multipliers / norms)[: len(constraints)]
    return np.zeros_like(position), np.zeros_like(constraints)


def shortest_step(
    position: Floats, constraints: Floats, jacobian: Floats, relax: bool = True
) -> Floats:
    """The shortest step that meets the linearized constraints; 0 if there is none."""
    identity, zero = np.eye(len(position)), np.zeros(len(position))
    return constrained_step(identity, position, zero, constraints, jacobian, relax)[0]


def _least_distance(rows: Floats, excess: Floats) -> Floats | None:
    """The multipliers of the shortest `move` with `excess + rows @ move <= 0`, if there is one.

    Algorithm LDP in Lawson and Hanson, "Solving Least Squares Problems", chapter 23.
    """
    from scipy.optimize import nnls

    scale = excess.max()
    if scale <= 0:
        return np.zeros(len(rows))
    system = np.vstack([-rows.T, excess / scale])
    wanted = np.zeros(len(system))
    wanted[-1] = 1
    try:
        weights, residual = nnls(system, wanted, maxiter=10 * len(rows))
    except (RuntimeError, ValueError):  # No convergence, or numbers that overflowed.
        return None
    return np.asarray(scale * weights / residual**2) if residual > 1e-6 else None
