"""One constrained problem, solved by SciPy's differential_evolution and by Optide."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, differential_evolution, rosen

import optide

bounds = Bounds([0, 0], [2, 2])
line = LinearConstraint([[1, 1]], -np.inf, 1.9)

before = differential_evolution(rosen, bounds, constraints=line, maxiter=20, polish=False, rng=1)
after = optide.minimize(rosen, bounds, constraints=line, max_evaluations=600, seed=1)

parameters = {"strategy": "best/1", "population_size": 30, "scale_factor": 0.7}
classic = optide.minimize(
    rosen, bounds, constraints=line, algorithm="de", parameters=parameters, max_evaluations=600
)

for name, result in {"SciPy": before, "auto": after, "de": classic}.items():
    print(f"{name:6} {result.fun:.6f} at {result.x} after {result.nfev} evaluations")
