"""Optide's Python SDK: black-box optimization through a server, or in this process.

    result = optide.minimize(f, [(-5, 5)] * 10, max_evaluations=5000, seed=1)

The names in `__all__` are public, as is `optide.v1`. The modules behind them are not.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optide.async_client import AsyncClient
    from optide.async_job import AsyncJob
    from optide.blocking import Client, Job
    from optide.display import ProgressDisplay
    from optide.errors import (
        AccessDenied,
        InvalidAnswer,
        InvalidSpec,
        NotFound,
        OptideError,
        OtherSettings,
        Refused,
        Timeout,
        Unreachable,
    )
    from optide.files.problem import read_problem
    from optide.problem.answers import Answer
    from optide.problem.spec import Comparison
    from optide.problem.variables import Choice, Integer, Real
    from optide.programs.program import Program
    from optide.results import Progress, Result, Task
    from optide.shortcuts import maximize, minimize
    from optide.survey import Survey

__version__ = "0.2.0"

__all__ = [
    "AccessDenied",
    "Answer",
    "AsyncClient",
    "AsyncJob",
    "Choice",
    "Client",
    "Comparison",
    "Integer",
    "InvalidAnswer",
    "InvalidSpec",
    "Job",
    "NotFound",
    "OptideError",
    "OtherSettings",
    "Program",
    "Progress",
    "ProgressDisplay",
    "Real",
    "Refused",
    "Result",
    "Survey",
    "Task",
    "Timeout",
    "Unreachable",
    "maximize",
    "minimize",
    "read_problem",
]

_HOMES = {
    "async_client": "AsyncClient",
    "async_job": "AsyncJob",
    "blocking": "Client Job",
    "display": "ProgressDisplay",
    "errors": "AccessDenied InvalidAnswer InvalidSpec NotFound OptideError OtherSettings "
    "Refused Timeout Unreachable",
    "files.problem": "read_problem",
    "problem.answers": "Answer",
    "problem.spec": "Comparison",
    "problem.variables": "Choice Integer Real",
    "programs.program": "Program",
    "results": "Progress Result Task",
    "shortcuts": "maximize minimize",
    "survey": "Survey",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        # Names load on first use: workers and evaluator processes must not pay for gRPC.
        for module, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(importlib.import_module(f"optide.{module}"), name)
                return value
        raise AttributeError(f"module 'optide' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
