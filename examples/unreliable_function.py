"""A measurement that is noisy, and that sometimes fails. The readings are synthetic."""

import numpy as np

import optide

rng = np.random.default_rng(1)


def measure(x):
    if x[0] > 4:
        raise RuntimeError("the sensor is saturated")
    if x[1] > 4:
        return optide.Answer(None, error="no reading")
    return ((x - 1) ** 2).sum() + rng.normal(0, 0.1)


result = optide.minimize(
    measure, [(-5, 5)] * 2, on_error="skip", noisy=True, max_evaluations=100, seed=1
)
print(result.x, result.fun)
