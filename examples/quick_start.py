"""Minimize Rosenbrock's function. Without OPTIDE_SERVER, a local server starts for this run."""

import optide


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


result = optide.minimize(rosenbrock, [(-5, 5)] * 4, max_evaluations=2000, target=1e-9, seed=1)
print(f"f({result.x.round(4)}) = {result.fun:.3g}")
print(result.message)
