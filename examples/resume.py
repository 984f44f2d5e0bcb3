"""A run dies at its twentieth call, and goes on from there."""

import os

import optide

calls = []


def fragile(x):
    calls.append(x)
    if len(calls) == 20:
        raise OSError("the licence server is down")
    return (x**2).sum()


bounds = [(-5, 5)] * 3

with optide.Client() if os.getenv("OPTIDE_SERVER") else optide.Client.local() as client:
    job = client.submit(bounds=bounds, max_evaluations=50, seed=1)
    try:
        job.evaluate(fragile)
    except OSError as error:
        print(*error.__notes__)

    result = client.minimize(fragile, bounds, resume=job.id)
    assert len(calls) == 51  # Only the call that raised was repeated.
    print(result.message)
