"""Three ways to evaluate several points at once."""

from concurrent.futures import ThreadPoolExecutor

import optide


def sphere(x):
    return (x**2).sum()


def spheres(rows):
    return (rows**2).sum(axis=1)


bounds = [(-5, 5)] * 3

result = optide.minimize(sphere, bounds, workers=2, max_evaluations=100, seed=1)
print("in processes:", result.fun)

with ThreadPoolExecutor(4) as pool:
    result = optide.minimize(sphere, bounds, executor=pool, max_evaluations=100, seed=1)
print("in threads:", result.fun)

result = optide.minimize(spheres, bounds, vectorized=True, max_evaluations=100, seed=1)
print("in batches:", result.fun)
