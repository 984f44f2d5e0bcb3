"""The blocking client: the asyncio one's methods, run on the calling thread."""

import functools
from collections.abc import (
    AsyncGenerator,
    Callable,
    Coroutine,
    Generator,
    Iterator,
    Mapping,
    Sequence,
)
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, Unpack

from optide.async_client import AsyncClient
from optide.async_job import AsyncJob
from optide.problem.options import SubmitOptions, showing
from optide.problem.space import Bounds
from optide.problem.spec import Objective
from optide.transport.connection import RECONNECT_TIMEOUT
from optide.transport.endpoint import Endpoint, Tls
from optide.transport.inline import iterate, run
from optide.transport.own_server import QUEUES, OwnServer
from optide.transport.runtime import Blocking
from optide.v1 import job_pb2

P = ParamSpec("P")
T = TypeVar("T")
F = TypeVar("F")


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    @functools.wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return run(method(self._core, *args, **kwargs))

    return call


def _iterating(
    method: Callable[Concatenate[Any, P], AsyncGenerator[T, None]],
) -> Callable[Concatenate[Any, P], Generator[T, None, None]]:
    @functools.wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> Generator[T, None, None]:
        return iterate(method(self._core, *args, **kwargs))

    return call


def _documented_as(original: object) -> Callable[[F], F]:
    def document(method: F) -> F:
        method.__doc__ = original.__doc__
        return method

    return document


class Job:
    """A handle on one job. Get one from `submit`, `job` or `jobs`."""

    def __init__(self, core: AsyncJob) -> None:
        self._core = core

    def __repr__(self) -> str:
        return repr(self._core)

    @property
    @_documented_as(AsyncJob.id)
    def id(self) -> str:
        return self._core.id

    @property
    @_documented_as(AsyncJob.record)
    def record(self) -> job_pb2.Job:
        return self._core.record

    @property
    @_documented_as(AsyncJob.page_url)
    def page_url(self) -> str | None:
        return self._core.page_url

    @property
    @_documented_as(AsyncJob.name)
    def name(self) -> str:
        return self._core.name

    peek = _blocking(AsyncJob.peek)
    spec = _blocking(AsyncJob.spec)
    cancel = _blocking(AsyncJob.cancel)
    finish = _blocking(AsyncJob.finish)
    extend = _blocking(AsyncJob.extend)
    delete = _blocking(AsyncJob.delete)
    convergence = _blocking(AsyncJob.convergence)
    evaluations = _iterating(AsyncJob.evaluations)
    export = _blocking(AsyncJob.export)
    watch = _iterating(AsyncJob.watch)
    result = _blocking(AsyncJob.result)
    evaluate = _blocking(AsyncJob.evaluate)
    ask = _blocking(AsyncJob.ask)
    tell = _blocking(AsyncJob.tell)
    renew = _blocking(AsyncJob.renew)
    choose = _blocking(AsyncJob.choose)
    undo = _blocking(AsyncJob.undo)
    compare = _blocking(AsyncJob.compare)
    render = _blocking(AsyncJob.render)
    _go_on = _blocking(AsyncJob._go_on)


class _Core(AsyncClient):
    _runtime = Blocking()


class Client:
    """A connection to a server, which threads may share. Close it, or use `with`.

    What is not given comes from OPTIDE_SERVER, OPTIDE_TOKEN and OPTIDE_TLS_CA. `tls` is true for
    the system's authorities, or the path of a PEM certificate to trust. Once the server has
    answered, calls that follow or serve a job wait out an outage for `reconnect_timeout` seconds.
    """

    def __init__(
        self,
        address: str | None = None,
        token: str | None = None,
        *,
        tls: Tls = None,
        reconnect_timeout: float = RECONNECT_TIMEOUT,
    ) -> None:
        self._core = _Core(address, token, tls=tls, reconnect_timeout=reconnect_timeout)

    @classmethod
    @_documented_as(AsyncClient.local)
    def local(
        cls,
        *,
        workers: int = 1,
        queues: Sequence[str] = QUEUES,
        http: str | None = None,
        job: str | None = None,
        keep: bool = False,
    ) -> Self:
        client = cls.__new__(cls)
        client._core = _Core.local(workers=workers, queues=queues, http=http, job=job, keep=keep)
        return client.__enter__()

    @classmethod
    def _of(cls, server: Endpoint | OwnServer) -> Self:
        """It connects at its first call, so a bad argument is refused without a wait."""
        client = cls.__new__(cls)
        client._core = _Core._of(server)
        return client

    def __enter__(self) -> Self:
        run(self._core.__aenter__())
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    @_documented_as(AsyncClient.address)
    def address(self) -> str:
        return self._core.address

    @property
    @_documented_as(AsyncClient.http_url)
    def http_url(self) -> str | None:
        return self._core.http_url

    @_documented_as(AsyncClient.submit)
    @showing(SubmitOptions)
    def submit(
        self,
        objective: Objective = None,
        bounds: Bounds | None = None,
        **options: Unpack[SubmitOptions],
    ) -> Job:
        return Job(run(self._core.submit(objective, bounds, **options)))

    @_documented_as(AsyncClient.job)
    def job(self, id: str, bounds: Bounds | None = None) -> Job:
        return Job(run(self._core.job(id, bounds)))

    @_documented_as(AsyncClient.jobs)
    def jobs(
        self,
        state: str | None = None,
        labels: Mapping[str, str] | None = None,
        limit: int | None = None,
    ) -> Iterator[Job]:
        return map(Job, iterate(self._core.jobs(state, labels, limit)))

    def _submit_marked(self, *arguments: Any) -> Job:
        return Job(run(self._core._submit_marked(*arguments)))

    close = _blocking(AsyncClient.close)
    algorithms = _blocking(AsyncClient.algorithms)
    objectives = _blocking(AsyncClient.objectives)
    status = _blocking(AsyncClient.status)
    fit_weights = _blocking(AsyncClient.fit_weights)
    minimize = _blocking(AsyncClient.minimize)
    maximize = _blocking(AsyncClient.maximize)
    _open_twin = _blocking(AsyncClient._open_twin)
