"""Keep eight workers busy, though some calls take ten times as long as others."""

import random
import time

import optide


def simulate(x):
    time.sleep(0.05 * random.lognormvariate(0, 1))
    return (x**2).sum()


bounds = [(-5, 5)] * 3

result = optide.minimize(simulate, bounds, workers=8, asynchronous=True, max_evaluations=200)
print(result.x, result.fun)
