"""A job that lives in the caller's process: the SDK's entry point for `in_process=True`.

It checks the spec as a server does and runs the plan as a worker does, so a seed gives the same
answer either way.
"""

from optide_jobs.in_process.job import InProcessJob

__all__ = ["InProcessJob"]
