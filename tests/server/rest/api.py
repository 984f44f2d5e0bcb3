"""A small client of the REST API, and specs to give it."""

import json

import requests

TOKENS = {name: f"{name}-token-for-the-tests-only" for name in ("ann", "bob", "root")}

SPHERE = {
    "catalogue": {"name": "sphere", "dimension": 3},
    "algorithm": "de",
    "maxEvaluations": 600,
    "seed": 1,
}
REMOTE = {
    "remote": {},
    "variables": [{"name": "x", "real": {"lower": -5, "upper": 5}}],
    "algorithm": "de",
    "parameters": {"population_size": 4},
    "maxEvaluations": 40,
    "seed": 1,
}


class Api(requests.Session):
    def __init__(self, base, token=None):
        super().__init__()
        self.base = base
        self.trust_env = False
        self.submitted = []
        if token:
            self.headers["Authorization"] = f"Bearer {token}"

    def request(self, method, url, **options):
        return super().request(method, self.base + url, **options)

    def call(self, method, path, body=None):
        response = self.request(method, f"/v1/{path}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def submit(self, spec, **changes):
        self.submitted.append(self.call("POST", "jobs", {"spec": spec | changes})["id"])
        return self.submitted[-1]

    def delete_submitted(self):
        for job_id in self.submitted:
            self.delete(f"/v1/jobs/{job_id}")

    def job(self, job_id):
        return self.call("GET", f"jobs/{job_id}")

    def ended(self, job_id):
        return self.events(job_id)[-1][1]["job"]

    def events(self, job_id, **options):
        """Every event to the job's end, each as its id and its data."""
        response = self.get(f"/v1/jobs/{job_id}/events", **options)
        assert response.headers["Content-Type"].startswith("text/event-stream"), response.text
        blocks = [block for block in response.text.split("\n\n") if block.startswith("id: ")]
        events = [dict(line.split(": ", 1) for line in block.split("\n")) for block in blocks]
        return [(event["id"], json.loads(event["data"])) for event in events]

    def ask(self, job_id, points=1):
        request = {"maxPoints": points, "wait": "60s"}
        return self.call("POST", f"jobs/{job_id}/tasks:lease", request)["task"]

    def tell(self, task, **result):
        return self.call("POST", f"jobs/{task['jobId']}/tasks/{task['id']}:complete", result)

    def evaluations(self, job_id):
        return self.call("GET", f"jobs/{job_id}/evaluations")["evaluations"]
