"""Uses each part of the released SDK on the server in OPTIDE_SERVER, and prints what came of it.

It runs where only the SDK is installed, so it imports nothing else. Its problems are synthetic.
"""

import asyncio
import json
from datetime import timedelta

import numpy as np

import optide
from optide.v1.weights_pb2 import FitWeightsRequest, Spreadsheet

BOX = [(-5, 5)] * 2
DE = {"algorithm": "de", "parameters": {"population_size": 6}, "max_evaluations": 30, "seed": 1}
SPACE = {
    "rate": optide.Real(1e-3, 1, log=True),
    "layers": optide.Integer(1, 8),
    "kernel": optide.Choice(["rbf", None, True, 2.5]),
}


def sphere(x):
    return x[0] * x[0] + x[1] * x[1]


def facts(result):
    x = result.x.tolist() if isinstance(result.x, np.ndarray) else result.x
    return [x, result.fun, result.nfev, result.success, result.stop_reason, result.constraints]


def ways_to_evaluate(client):
    yield optide.minimize(sphere, BOX, **DE)
    yield client.minimize(lambda x: sphere(x), BOX, workers=2, **DE)
    yield client.minimize(lambda rows: sphere(rows.T), np.array(BOX), vectorized=True, **DE)
    yield client.minimize(sphere, BOX, progress=True, max_duration=timedelta(hours=1), **DE)

    job = client.submit(bounds=BOX, **DE)
    while task := job.ask(max_points=4):
        job.tell(task, [sphere(point) for point in task.points])
    yield job.result()

    async def measure(x):
        return sphere(x)

    async def solve():
        async with optide.AsyncClient() as client:
            return await client.minimize(measure, BOX, workers=3, **DE)

    yield asyncio.run(solve())


def problems(client):
    def simulate(point):
        if point["kernel"] is None:
            return optide.Answer(None, error="no kernel")
        return optide.Answer(np.float32(point["layers"]), constraints=[point["layers"] - 5])

    known = {"initial_points": [[1, 1], [3, 0]], "initial_values": [2.0, None]}
    first = client.minimize(sphere, BOX, constraints=[lambda x: 1 - x[0]], **DE)
    yield first
    yield client.minimize(
        sphere, BOX, constraints=[lambda x: 1 - x[0]], warm_start=first.job_id, **DE
    )
    yield client.minimize(sphere, BOX, **known, **DE)
    yield client.maximize(simulate, SPACE, **DE)

    job = client.submit(optide.Comparison("Tempo?"), {"bpm": (60, 180)}, max_evaluations=4, seed=1)
    job.choose(job.ask(), 1)
    job.undo()
    yield job.compare(lambda points: int(np.argmin([abs(each["bpm"] - 96) for each in points])))

    survey = optide.Survey(["reading", "writing"], {"teacher": [[60, 40]], "student": [[3, 5]]})
    yield client.submit("ilais", survey=survey, **DE).result()


def a_catalogue_job(client):
    job = client.submit("sphere", dimension=2, labels={"tour": "yes"}, **DE)
    *_, last = job.watch()
    assert job.id in [each.id for each in client.jobs(labels={"tour": "yes"})]
    again = client.submit(job.spec()).result()
    found = [last.best_value, facts(again), list(job.evaluations()), job.convergence()]
    job.delete()
    return found


def weights(client):
    request = FitWeightsRequest(
        tree=Spreadsheet(content=b"index,parent\nreading,\nwriting,"),
        survey=Spreadsheet(content=b"group,reading,writing\nteacher,60%,40%\nstudent,3,5"),
    )
    return {index.name: round(index.weight, 3) for index in client.fit_weights(request).indexes}


def error_of(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except optide.OptideError as error:
        return type(error).__name__


if __name__ == "__main__":
    with optide.Client() as client:
        assert "de" in [algorithm.name for algorithm in client.algorithms()]
        assert client.objectives() and client.status().version
        tour = {
            "ways": list(map(facts, ways_to_evaluate(client))),
            "problems": list(map(facts, problems(client))),
            "catalogue": a_catalogue_job(client),
            "weights": weights(client),
            "errors": [
                error_of(lambda: client.job("no-such-job").result()),
                error_of(client.submit, bounds=BOX, algorithm="no-such-algorithm"),
                error_of(client.minimize, lambda x: "text", BOX, **DE),
            ],
        }
    print(json.dumps(tour))
