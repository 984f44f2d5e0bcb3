"""Tune an executable from Python: the simulator beside this file."""

import sys
from pathlib import Path

import optide

program = optide.Program(
    [sys.executable, "vessel.py", "--shell=13", "--head=7", "--radius={r}", "--length={l}"],
    folder=Path(__file__).parent / "simulator",
    timeout="30s",
)
result = optide.minimize(program, {"r": (10, 200), "l": (10, 200)}, max_evaluations=40, seed=1)
print(result.x, result.fun, result.feasible)
