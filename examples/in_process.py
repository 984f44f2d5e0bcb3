"""Minimize a cheap function with no server."""

import numpy as np

import optide


def rastrigin(x):
    return (x**2 + 10 * (1 - np.cos(2 * np.pi * x))).sum()


result = optide.minimize(rastrigin, [(-4, 6)] * 5, in_process=True, max_evaluations=3000, seed=1)
print(result.x.round(4), result.fun)
