"""Evaluate on a Dask cluster, whose workers may come and go. It needs `pip install distributed`."""

import os
import random
import time

from distributed import Client, LocalCluster

import optide


def simulate(x):
    time.sleep(0.1 * random.lognormvariate(0, 1))
    return optide.Answer((x**2).sum(), metrics={"process": os.getpid()})


def search(dask):
    return optide.minimize(
        simulate,
        [(-5, 5)] * 3,
        executor=dask.get_executor(),
        asynchronous=True,
        max_evaluations=120,
        labels={"example": "dask"},
    )


if __name__ == "__main__":
    # For a cluster of your own, give Client its scheduler's address instead.
    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=3, threads_per_worker=1, **here)
    with cluster, Client(cluster) as dask:
        result = search(dask)
    print(f"{result.fun:.3g} after {result.nfev} evaluations")
