"""Staying where the objective is defined, when it has no value beyond some of the constraints.

A failed point still has its constraints, so their Jacobian can be had on either side. As in
`local.jacobian`, it has a column for each constraint.
"""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.local.subproblem import shortest_step
from optide_engine.unit_cube import UnitCube, clip

_DIFFERENCE = 1e-6
_MOST_ITERATIONS = 30
_DEPTHS = (0.03, 3e-3, 1e-4, 1e-6, 0.0)
_STEP_LENGTHS = np.array([[1.0], [0.5], [0.2], [0.03]])
_LEAST_DECREASE = 0.99
_OVERSHOOT = 0.2
_CLEARANCE = 0.01


def restore(cube: UnitCube, point: Floats, fitness: float, constraints: Floats) -> Floats:
    """From a failed point, Newton's method on the constraints alone, until a point has a value."""
    length = max(_DIFFERENCE, 100 * cube.resolution)
    for _ in range(_MOST_ITERATIONS):
        lengths = np.where(point < 0.5, length, -length)
        changes = cube.measure(point + np.diag(lengths)).constraints
        if changes.shape[1] != len(constraints):
            break
        jacobian = np.nan_to_num((changes - constraints) / lengths[:, None], posinf=0, neginf=0)
        trials = clip(point + _STEP_LENGTHS * _deepest_step(point, constraints, jacobian))
        measured = cube.measure(trials[:1])
        if not measured.fitness[0] < fitness:
            trials = trials[1:]
            measured = cube.measure(trials)
        row = measured.fitness.argmin()
        if np.isfinite(measured.values[row]):
            return np.asarray(trials[row])
        if not measured.fitness[row] < _LEAST_DECREASE * fitness:
            break
        point, fitness, constraints = trials[row], measured.fitness[row], measured.constraints[row]
    return point


def _deepest_step(point: Floats, constraints: Floats, jacobian: Floats) -> Floats:
    """Well inside if there is room, since the constraints may curve."""
    norms = np.linalg.norm(jacobian, axis=0)
    for depth in _DEPTHS:
        step = shortest_step(point, constraints + depth * norms, jacobian, relax=not depth)
        if step.any():
            break
    return step


def step_back(point: Floats, constraints: Floats, jacobian: Floats, margins: Floats) -> Floats:
    """A second-order correction: the nearest point that is a little inside what this one missed."""
    tightened = constraints + margins + _OVERSHOOT * np.fmax(constraints, 0)
    return clip(point + shortest_step(point, tightened, jacobian))


def bend_inwards(x: Floats, steps: Floats, constraints: Floats, jacobian: Floats) -> Floats:
    """Steps from `x`, one per row, that span the same space and cross no constraint or bound."""
    norms = np.linalg.norm(jacobian, axis=0)
    known = np.isfinite(constraints) & (norms > 0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    identity = np.eye(len(x))
    normals = np.hstack([jacobian[:, known] / norms[known], identity, -identity])
    distances = np.concatenate([-constraints[known] / norms[known], 1 - x, x])
    near = distances < 2 * lengths.max()
    if not near[: known.sum()].any():
        return steps
    normals, distances = normals[:, near], distances[near]
    # A direction that leaves all of them at the same rate, found at a scale where no bound binds.
    inwards = shortest_step(np.full(len(x), 0.5), np.full(len(distances), 1e-4), normals, False)
    if not inwards.any():
        return steps
    inwards *= 1e4
    # With these signs, adding some of that direction cannot make the steps dependent.
    steps = np.where(np.linalg.solve(steps.T, inwards)[:, None] < 0, -steps, steps)
    excess = (steps @ normals + _CLEARANCE * lengths - distances).max(axis=1, keepdims=True)
    return np.asarray(steps + np.maximum(excess, 0) * inwards)
