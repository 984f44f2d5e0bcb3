"""Submit a job, follow it, find it again, and save its evaluations."""

import os

import optide

with optide.Client() if os.getenv("OPTIDE_SERVER") else optide.Client.local() as client:
    job = client.submit("sphere", dimension=5, max_evaluations=500, labels={"study": "pilot"})
    for progress in job.watch():
        print(progress.state, progress.evaluations, progress.best_value)

    for each in client.jobs(state="SUCCEEDED", labels={"study": "pilot"}, limit=10):
        print(each.id, each.result().fun)

    job.export("evaluations.csv")
    job.delete()
