"""Give the bounds and some earlier trials as tables."""

import pandas as pd

import optide

bounds = pd.DataFrame({"lower": [0, 0], "upper": [1, 5]}, index=["a", "b"])
tried = pd.DataFrame({"b": [4.0, 2.0], "a": [0.5, 0.1], "cost": [4.5, 2.1]})  # Synthetic.
result = optide.minimize(
    lambda p: p["a"] + p["b"],
    bounds,
    initial_points=tried[["b", "a"]],
    initial_values=tried["cost"],
    max_evaluations=50,
    in_process=True,
)
print(result.x, result.fun)
