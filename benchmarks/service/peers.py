"""What the service is set beside: RQ alone, and Optuna's gRPC storage proxy."""

import socket
import subprocess
import sys
import time
import warnings

import rq
from rq.serializers import JSONSerializer

from benchmarks.service.measuring import median_milliseconds, seconds
from optide_jobs.store.connection import connect

_RQ_WORKER = """
import sys, redis, rq, rq.serializers as s
connection = redis.Redis.from_url(sys.argv[1])
rq.SimpleWorker(["alone"], connection=connection, serializer=s.JSONSerializer).work(
    logging_level="ERROR", max_idle_time=60)
"""
_OPTUNA_PROXY = """
import sys, warnings, optuna
warnings.simplefilter("ignore")
optuna.logging.set_verbosity(optuna.logging.ERROR)
optuna.storages.run_grpc_proxy_server(
    optuna.storages.InMemoryStorage(), host="127.0.0.1", port=int(sys.argv[1]))
"""


def rq_round_trip_milliseconds(redis_url: str) -> float:
    """From enqueueing a job that does nothing to having its result."""
    queue = rq.Queue("alone", connection=connect(redis_url), serializer=JSONSerializer)

    def round_trip() -> None:
        assert queue.enqueue("os.getpid").latest_result(timeout=5)

    with subprocess.Popen([sys.executable, "-c", _RQ_WORKER, redis_url]) as worker:
        try:
            return median_milliseconds(round_trip, 200)
        finally:
            worker.kill()


def optuna_evaluations_per_second(dimension: int, trials: int = 300) -> float:
    """With its cheapest sampler and its fastest storage behind the proxy."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def sphere(trial: optuna.Trial) -> float:
        return sum(trial.suggest_float(f"x{index}", -5, 5) ** 2 for index in range(dimension))

    with subprocess.Popen([sys.executable, "-c", _OPTUNA_PROXY, str(port)]) as proxy:
        try:
            time.sleep(2)  # gRPC would back off for longer after a first failed attempt.
            storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
            storage.wait_server_ready(timeout=60)
            study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(1))
            return trials / seconds(lambda: study.optimize(sphere, n_trials=trials))
        finally:
            proxy.kill()
