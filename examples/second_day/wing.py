"""A costly function, tuned over several days: `python wing.py BUDGET`. The model is synthetic."""

import sys
import time
from pathlib import Path

import optide


def drag(wing):
    time.sleep(0.3)  # This stands for an hour of simulation.
    with Path("calls.log").open("a") as log:
        print(wing, file=log)
    return 8 / wing["span"] + 0.05 * wing["span"] + 0.01 * (wing["sweep"] - 2 * wing["span"]) ** 2


space = {"span": optide.Real(5, 30), "sweep": optide.Real(0, 45)}
budget = int(sys.argv[1])

result = optide.minimize(drag, space, name="wing", max_evaluations=budget, progress=True)
Path("results/best.txt").write_text(f"{result.x}\n")
print(f"drag {result.fun:.4f} after {result.nfev} evaluations")
