"""A named job is given more budget, and pays for no point twice."""

import optide

calls = []


def cost(x):
    calls.append(x)
    return ((x - 1) ** 2).sum() + abs(x[0] * x[1])


bounds = [(-5, 5)] * 4

first = optide.minimize(cost, bounds, name="pump", max_evaluations=40, fresh=True)
again = optide.minimize(cost, bounds, name="pump", max_evaluations=40)  # No call is made.
more = optide.minimize(cost, bounds, name="pump", max_evaluations=100)  # 60 calls are made.

assert first.job_id == again.job_id == more.job_id
assert len(calls) == len(more.evaluations()) == 100
print(f"{first.fun:.4f} after 40 evaluations, and {more.fun:.4f} after 100")
