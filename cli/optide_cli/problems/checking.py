"""Carrying out `optide run --check`: one call of the program, with no job."""

import argparse

import numpy as np

from optide.printing import json_text
from optide.problem.space import Space
from optide.problem.variables import Choice
from optide_cli.errors import FAILURE, USAGE, CommandError
from optide_cli.problems.plan import Plan


def check(plan: Plan, arguments: argparse.Namespace) -> int:
    """Make the call, show it, and return the exit status."""
    if plan.program is None:
        raise CommandError("--check is for a problem file's program", USAGE)
    space = Space.from_bounds(plan.bounds)
    middle = [0 if isinstance(v, Choice) else (v.lower + v.upper) / 2 for v in space.variables]
    point = space.decode(np.array(middle))
    answer = plan.program(point)
    print(f"sent  {json_text(point)}\nread  {answer.value!r}")
    return FAILURE if answer.value is None else 0
