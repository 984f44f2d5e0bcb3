"""Evaluators that can be killed: `python -m benchmarks.chaos.evaluator ADDRESS JOB COUNT`.

Each prints its number with each point that it is asked for.
"""

import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import optide

_SECONDS_PER_POINT = 0.01


def objective(point: list[float]) -> float:
    return sum(x * x + abs(x * 7 % 1) for x in point)


def _serve(address: str, job_id: str, number: int, count: int) -> None:
    def costly(point) -> float:
        line = " ".join([str(number), *(x.hex() for x in point.tolist())])
        os.write(sys.stdout.fileno(), f"{line}\n".encode())  # At once, so that lines do not mix.
        time.sleep(_SECONDS_PER_POINT * random.uniform(1, 2 * count - 1))
        return objective(point.tolist())

    with optide.Client(address) as client:
        client.job(job_id).evaluate(costly)


if __name__ == "__main__":
    address, job_id, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
    with ThreadPoolExecutor(count) as threads:
        list(threads.map(lambda number: _serve(address, job_id, number, count), range(count)))
