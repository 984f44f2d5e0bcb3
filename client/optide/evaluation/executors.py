"""A user's executor: how many calls it can make at once, and what Dask's needs besides."""

import sys
from concurrent.futures import Executor
from typing import Any

from optide.cores import usable_cores
from optide.errors import InvalidSpec, quote
from optide.problem.options import MOST_WORKERS


def to_executor(given: Any) -> Executor:
    """Dask's client has `submit` too, but its futures are of another kind."""
    if not hasattr(given, "submit"):
        raise InvalidSpec(
            f"executor: give a concurrent.futures.Executor or a Dask client, not {quote(given)}"
        )
    return given.get_executor() if _is_of(given, "distributed", "Client") else given  # type: ignore[no-any-return]


def submit_options(executor: Executor) -> dict[str, Any]:
    """Dask would give a repeat of a noisy point the answer that it already has."""
    return {"pure": False} if _is_dask(executor) else {}


def capacity(executor: Executor) -> int:
    """At least 1, so that a cluster with no workers yet has a call waiting for the first."""
    if _is_dask(executor):
        count = _dask_capacity(executor)
    else:  # The standard pools do not publish their size.
        count = getattr(executor, "_max_workers", None) or usable_cores()
    return min(max(count, 1), MOST_WORKERS)


def end_processes(executor: Executor) -> None:
    """A process pool whose owner dies of a signal would stay for ever."""
    for process in list((getattr(executor, "_processes", None) or {}).values()):
        process.kill()


def _dask_capacity(executor: Any) -> int:
    cluster = executor._client.scheduler_info(n_workers=-1)
    if not cluster.get("workers"):  # On its own event loop, a client has only the totals.
        return int(cluster.get("total_threads", 0))
    options = executor._kwargs
    return sum(
        _calls_at_once(worker, options.get("resources") or {})
        for address, worker in cluster["workers"].items()
        if _is_allowed(address, worker, options)
    )


def _calls_at_once(worker: dict[str, Any], needs: dict[str, float]) -> int:
    has = worker["resources"]
    limits = [has.get(name, 0) // amount for name, amount in needs.items() if amount]
    return int(min([worker["nthreads"], *limits]))


def _is_allowed(address: str, worker: dict[str, Any], options: dict[str, Any]) -> bool:
    wanted = options.get("workers")
    if wanted is None or options.get("allow_other_workers"):
        return True
    names = {wanted} if isinstance(wanted, str | int) else set(wanted)
    return bool(names & {address, address.partition("://")[2], worker["host"], worker["name"]})


def _is_dask(executor: object) -> bool:
    return _is_of(executor, "distributed.cfexecutor", "ClientExecutor")


def _is_of(value: object, module: str, name: str) -> bool:
    """Without an import: whoever has such a value has made it already."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
