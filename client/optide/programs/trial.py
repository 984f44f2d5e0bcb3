"""One call of a program with no job, to see that it is set up well."""

import contextlib
import math

import numpy as np

from optide.problem.space import Space
from optide.problem.variables import Choice, Integer, Variable
from optide.programs.calls import Call, Calls
from optide.programs.program import Program
from optide.v1 import spec_pb2


def try_once(program: Program, space: Space, spec: spec_pb2.JobSpec) -> tuple[Call, Calls]:
    """Call it at the first initial point, or else in the middle. Its folder is kept as `check`."""
    given = [each.point[:] for each in spec.initial_points if not each.earlier]
    point = given[0] if given else list(map(_middle, space.variables))
    with contextlib.closing(Calls(program, space)) as calls:
        calls.warn(workers=1)
        call = calls.make(space.decode(np.array(point, dtype=np.float64)))
        if call.folder:
            calls.record(call)
            call.folder = calls.folders.keep_as(call.folder, "check")
    return call, calls


def _middle(variable: Variable) -> float:
    if isinstance(variable, Choice):
        return 0
    lower, upper = variable.lower, variable.upper
    if variable.log and lower > 0:
        middle = min(max(float(f"{math.sqrt(lower) * math.sqrt(upper):.12g}"), lower), upper)
    else:
        middle = lower / 2 + upper / 2
    return round(middle) if isinstance(variable, Integer) else middle
