"""Fit a predator-prey model to twenty years of counts. The counts are synthetic."""

import numpy as np
from scipy.integrate import odeint

import optide

YEARS = np.arange(21)


def simulate(rates):
    """Hares and lynxes in each year, in thousands, by the Lotka-Volterra equations."""

    def change(animals, _):
        hares, lynxes = animals
        return (
            hares * (rates["birth"] - rates["predation"] * lynxes),
            lynxes * (rates["growth"] * hares - rates["death"]),
        )

    return odeint(change, (30, 4), YEARS)


truth = {"birth": 0.55, "predation": 0.028, "death": 0.8, "growth": 0.024}
counts = simulate(truth) + np.random.default_rng(1).normal(0, 1, (len(YEARS), 2))


def misfit(rates):
    return np.sqrt(np.mean((simulate(rates) - counts) ** 2))


space = {
    "birth": optide.Real(0.1, 1.5),
    "death": optide.Real(0.1, 1.5),
    "predation": optide.Real(0.005, 0.5, log=True),
    "growth": optide.Real(0.005, 0.5, log=True),
}

result = optide.minimize(
    misfit, space, max_evaluations=600, seed=1, progress=True, labels={"model": "lynx"}
)
print(f"misfit {result.fun:.2f}")
for name, rate in result.x.items():
    print(f"{name:10} {rate:.3f} (truly {truth[name]})")
