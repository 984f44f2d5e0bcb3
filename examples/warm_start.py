"""Start from points that you know, and then from a whole earlier job."""

import optide


def bowl(x):
    return (x**2).sum()


bounds = [(-10, 10)] * 2

first = optide.minimize(
    bowl, bounds, initial_points=[[1, 1], [3, 0]], initial_values=[2.0, None], max_evaluations=10
)
narrower = optide.minimize(bowl, [(-2, 2)] * 2, warm_start=first.job_id, max_evaluations=60)
print(first.fun, narrower.fun)
