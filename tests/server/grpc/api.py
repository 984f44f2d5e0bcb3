"""The raw gRPC API with dictionaries for requests, so that these tests do not lean on the SDK."""

import contextlib
import queue

import grpc
import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from google.protobuf.message_factory import GetMessageClass

from optide.v1 import service_pb2, service_pb2_grpc
from optide.v1.job_pb2 import Job
from optide.v1.spec_pb2 import JobSpec
from tests.stack import wait_for

ENDLESS = 10**12
_METHODS = service_pb2.DESCRIPTOR.services_by_name["OptimizerService"].methods_by_name


def box(dimension, lower=-5, upper=5):
    return [{"real": {"lower": lower, "upper": upper}}] * dimension


def remote(dimension=2, population=10, **spec):
    """A small remote job's spec."""
    defaults = {"remote": {}, "variables": box(dimension), "max_evaluations": 50, "seed": 1}
    if "algorithm" not in spec:
        defaults |= {"algorithm": "de", "parameters": {"population_size": population}}
    return defaults | spec


def asynchronous(dimension=2, **spec):
    return remote(dimension, **{"asynchronous": True} | spec)


def catalogue(name="sphere", dimension=3, **spec):
    """A small catalogue job's spec."""
    objective = {"name": name, "dimension": dimension}
    return {"catalogue": objective, "algorithm": "de", "max_evaluations": 500, "seed": 1} | spec


def bumpy(points):
    """Row by row, so that a value cannot depend on the batch that its point is in."""
    return np.array(
        [sum(x * x + abs(x * 7 % 1) for x in row) for row in np.asarray(points).tolist()]
    )


def points_of(task):
    return [list(candidate.point) for candidate in task.candidates]


def answers_to(task, function=bumpy):
    values = function(points_of(task))
    return [{"value": value} for value in values]


def outcome(job):
    """What two runs of one spec must agree on, to the bit."""
    return job.state, job.evaluations, job.best.value, list(job.best.point)


@contextlib.contextmanager
def refused(code, *words):
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code().name == code, caught.value.details()
    for word in words:
        assert word in caught.value.details()


class Api:
    """`api.GetJob(id=...)` calls that RPC."""

    def __init__(self, address, token=None, certificate=None):
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 200)]
        options += [("grpc.initial_reconnect_backoff_ms", 100)]
        if certificate:
            credentials = grpc.ssl_channel_credentials(certificate.read_bytes())
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self._stub = service_pb2_grpc.OptimizerServiceStub(self.channel)
        metadata = [("authorization", f"Bearer {token}")] if token else []
        self._options = {"timeout": 120, "metadata": metadata, "wait_for_ready": True}

    def __getattr__(self, name):
        request_type = GetMessageClass(_METHODS[name].input_type)
        return lambda **fields: getattr(self._stub, name)(request_type(**fields), **self._options)

    def create(self, spec, **fields):
        message = spec if isinstance(spec, JobSpec) else ParseDict(spec, JobSpec())
        return self.CreateJob(spec=message, **fields)

    def wait_until_healthy(self):
        def answers():
            with contextlib.suppress(grpc.RpcError):
                return self.GetStatus().version

        wait_for(answers)

    def running(self, spec):
        """A new catalogue job that has reported progress."""
        job = self.create(spec)
        wait_for(lambda: self.GetJob(id=job.id).evaluations)
        return job

    def result(self, job):
        return list(self.WatchJob(id=job.id))[-1].job

    def lease(self, job, points=1000, **fields):
        """The next task, or `None` if the job has ended."""
        while True:
            response = self.LeaseTask(job_id=job.id, max_points=points, **fields)
            if response.HasField("task"):
                return response.task
            if response.state not in (Job.QUEUED, Job.RUNNING):
                return None

    def free_task(self, job, points=1000):
        """A task if there is one right now."""
        response = self.LeaseTask(job_id=job.id, max_points=points, wait={"seconds": 0})
        return response.task if response.HasField("task") else None

    def tell(self, task, answers=None, **fields):
        if answers is None and not fields:
            answers = answers_to(task)
        return self.CompleteTask(job_id=task.job_id, task_id=task.id, answers=answers, **fields)

    def solve(self, job, function=bumpy, asked=None):
        """Answer every task, noting the points in `asked`, and return the ended job."""
        while task := self.lease(job):
            if asked is not None:
                asked += [tuple(candidate.point) for candidate in task.candidates]
            self.tell(task, answers_to(task, function))
        return self.GetJob(id=job.id)

    def evaluations(self, job, page_size=0):
        found, token = [], ""
        while True:
            page = self.ListEvaluations(id=job.id, page_size=page_size, page_token=token)
            found += page.evaluations
            if not (token := page.next_page_token):
                return found

    def evaluator(self, job, **subscription):
        return Evaluator(self._stub, self._options, {"job_id": job.id} | subscription)


class Evaluator:
    """An open `Evaluate` stream. Leaving its context breaks it, as a dying client would."""

    def __init__(self, stub, options, subscription):
        self._requests = queue.Queue()
        self.send(subscription=subscription)
        self.responses = stub.Evaluate(iter(self._requests.get, None), **options)

    def send(self, **fields):
        self._requests.put(service_pb2.EvaluateRequest(**fields))

    def receive(self):
        return next(self.responses)

    def answer(self, task, answers=None):
        answers = answers_to(task) if answers is None else answers
        self.send(complete={"task_id": task.id, "answers": answers})

    def close(self, *, leave):
        if leave:
            self.send(leave={})
        self._requests.put(None)
        return list(self.responses)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.responses.cancel()
        self._requests.put(None)
