"""The asyncio client. The blocking `Client` runs these same methods."""

import contextlib
import math
from collections.abc import AsyncGenerator, Mapping, Sequence
from typing import Self, Unpack

from optide import creation
from optide.async_job import AsyncJob
from optide.earlier_limits import copy_under_present_limits
from optide.errors import InvalidSpec, OptideError, Refused, notices, quote
from optide.evaluation.round_trips import RoundTrips
from optide.parsing import is_text, to_number, to_whole
from optide.problem.options import (
    CallOptions,
    SolveOptions,
    SubmitOptions,
    given,
    maximizing,
    showing,
)
from optide.problem.space import Bounds, Space
from optide.problem.spec import Objective, build_spec
from optide.programs.outputs import Output
from optide.results import Result
from optide.serving import Serving
from optide.solving import Problem, Solvable
from optide.termination import untold
from optide.transport.connection import RECONNECT_TIMEOUT, Connection
from optide.transport.endpoint import Endpoint, Tls, find_endpoint
from optide.transport.finding import own_server
from optide.transport.local_server import LocalServer
from optide.transport.own_server import QUEUES, OwnServer
from optide.transport.runtime import Asyncio, Runtime
from optide.v1 import catalogue_pb2, job_pb2, spec_pb2, weights_pb2
from optide.v1 import service_pb2 as api
from optide.warm_start.merging import announce, named_jobs, take_copy

_JOBS_PER_PAGE = 200


class AsyncClient:
    """A connection to a server, for one event loop. Close it, or use `async with`.

    What is not given comes from OPTIDE_SERVER, OPTIDE_TOKEN and OPTIDE_TLS_CA. `tls` is true for
    the system's authorities, or the path of a PEM certificate to trust. Once the server has
    answered, calls that follow or serve a job wait out an outage for `reconnect_timeout` seconds.
    """

    _runtime: Runtime = Asyncio()
    _required_job: str | None = None

    def __init__(
        self,
        address: str | None = None,
        token: str | None = None,
        *,
        tls: Tls = None,
        reconnect_timeout: float = RECONNECT_TIMEOUT,
    ) -> None:
        self._connect(find_endpoint(address, token, tls), reconnect_timeout)

    @classmethod
    def local(
        cls,
        *,
        workers: int = 1,
        queues: Sequence[str] = QUEUES,
        http: str | None = None,
        job: str | None = None,
        keep: bool = False,
    ) -> Self:
        """A client with a temporary server, which ends with the client or with this process.

        It has `workers` for each of `queues`. `http="127.0.0.1:0"` also serves the web pages, at
        `http_url`. With `job`, it is the server that holds that job: started again, or joined if
        it still runs. Its data is removed on closing, unless a job is still open.

        With `keep=True` it is the local server instead, which keeps its jobs and starts workers as
        they need them. That is where the jobs of `optide.minimize` and `optide run` are.
        """
        queues = [queues] if isinstance(queues, str) else queues
        client = cls._of(own_server(to_whole("workers", workers), queues, http, job, keep=keep))
        client._required_job = job
        return client

    @classmethod
    def _of(cls, server: Endpoint | OwnServer) -> Self:
        client = cls.__new__(cls)
        client._connect(server, RECONNECT_TIMEOUT)
        return client

    def _connect(self, place: Endpoint | OwnServer, reconnect_timeout: float) -> None:
        patience = to_number("reconnect_timeout", reconnect_timeout)
        self._connection = Connection(self._runtime, place, patience)

    async def __aenter__(self) -> Self:
        try:
            await self._connection.open()
            if self._required_job and isinstance(self._connection.local_server, LocalServer):
                await self.job(self._required_job)
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def address(self) -> str:
        """The server's gRPC address."""
        return self._connection.endpoint.address

    @property
    def http_url(self) -> str | None:
        """Where a local server serves its web pages, if it does."""
        return self._connection.local_server.http_url if self._connection.local_server else None

    async def close(self) -> None:
        """Hang up, and stop a server that was started for this client. Jobs on others go on."""
        server, open_jobs = self._connection.local_server, None
        untold.drop_all(self._connection)
        try:
            if server and server.removes_ended_jobs:
                with contextlib.suppress(OptideError):
                    # Queued ones first, as a job only moves from there to running.
                    states = ("QUEUED", "RUNNING")
                    open_jobs = [job.id for state in states async for job in self.jobs(state)]
        finally:
            await self._connection.close()
            if server:
                await self._runtime.offload(lambda: server.stop(open_jobs))

    @showing(SubmitOptions)
    async def submit(
        self,
        objective: Objective = None,
        bounds: Bounds | None = None,
        **options: Unpack[SubmitOptions],
    ) -> AsyncJob:
        """Start a job, and return at once.

        `objective` is a catalogue name, a `Comparison`, a ready `JobSpec`, or nothing for a job
        that `evaluate` or `ask` and `tell` will answer. The options are those of `optide.minimize`
        that define a job, with `maximize=True` for the other goal.
        """
        settings: SubmitOptions = given(options, SubmitOptions)
        space = None if bounds is None else Space.from_bounds(bounds)
        spec, marks = build_spec(objective, space, settings), creation.fingerprints_of(settings, {})
        return await self._create(spec, space, settings, marks)

    async def job(self, id: str, bounds: Bounds | None = None) -> AsyncJob:
        """A job by its id or name. With its `bounds`, a `Choice` gives objects, not their names."""
        if not is_text(id):
            raise InvalidSpec(f"id: give a job's id or name as text, not {quote(id)}")
        space = None if bounds is None else Space.from_bounds(bounds)
        record = await self._connection.call("GetJob", api.GetJobRequest(id=id))
        if space and not space.matches(record.spec):
            raise InvalidSpec(f"bounds: job {id} has other variables; give the same, or none")
        return AsyncJob(self._connection, record, space)

    async def jobs(
        self,
        state: str | None = None,
        labels: Mapping[str, str] | None = None,
        limit: int | None = None,
    ) -> AsyncGenerator[AsyncJob, None]:
        """Your jobs, newest first: those in `state`, such as "RUNNING", that have all `labels`."""
        states = job_pb2.Job.State.keys()[1:]
        if state is not None and str(state).upper() not in states:
            raise InvalidSpec(f"state: give one of {', '.join(states)}, not {quote(state)}")
        left = math.inf if limit is None else to_whole("limit", limit)
        request = api.ListJobsRequest(
            page_size=int(min(left, _JOBS_PER_PAGE)),
            state=job_pb2.Job.State.Value(state.upper() if state else "STATE_UNSPECIFIED"),
            labels=[f"{key}={value}" for key, value in (labels or {}).items()],
        )
        async for page in self._connection.pages("ListJobs", request):
            for record in page.jobs[: int(min(left, len(page.jobs)))]:
                yield AsyncJob(self._connection, record, None)
            if (left := left - len(page.jobs)) <= 0:
                return

    async def algorithms(self) -> list[catalogue_pb2.Algorithm]:
        """The algorithms, with their parameters."""
        reply = await self._connection.call("ListAlgorithms", api.ListAlgorithmsRequest())
        return list(reply.algorithms)

    async def objectives(self) -> list[catalogue_pb2.Objective]:
        """The catalogue of objectives."""
        reply = await self._connection.call("ListObjectives", api.ListObjectivesRequest())
        return list(reply.objectives)

    async def status(self) -> api.Status:
        """The server's version, workers and queues."""
        status: api.Status = await self._connection.call("GetStatus", api.GetStatusRequest())
        return status

    async def fit_weights(
        self, request: weights_pb2.FitWeightsRequest
    ) -> weights_pb2.FitWeightsResponse:
        """Fit the weights of a whole index to a questionnaire, as `optide weights` does."""
        reply: weights_pb2.FitWeightsResponse = await self._connection.call("FitWeights", request)
        return reply

    @showing(SolveOptions)
    async def minimize(
        self, function: Solvable, bounds: Bounds | None = None, **options: Unpack[SolveOptions]
    ) -> Result:
        """As `optide.minimize`, on this server."""
        return await self._solve(function, bounds, given(options, SolveOptions))

    @showing(SolveOptions)
    async def maximize(
        self, function: Solvable, bounds: Bounds | None = None, **options: Unpack[SolveOptions]
    ) -> Result:
        """As `optide.maximize`, on this server."""
        return await self._solve(function, bounds, given(maximizing(options), SolveOptions))

    async def _solve(
        self, objective: Solvable, bounds: Bounds | None, options: SolveOptions
    ) -> Result:
        resume = options.get("resume")
        if resume and options.get("fresh"):
            raise InvalidSpec("fresh: starts a new job, and resume goes on with one; give either")
        job = await self.job(resume, bounds) if resume else None
        space = job._space if job else None if bounds is None else Space.from_bounds(bounds)
        resumed = job.record.spec if job else None
        has_loop = self._runtime.is_async
        problem = Problem(objective, space, options, has_loop=has_loop, resumed=resumed)
        marks = creation.fingerprints_of(options, problem.fingerprints)
        if job:
            await job._go_on(problem.spec, marks)
        else:
            if problem.evaluation and "name" not in options and "request_id" not in options:
                await self._mention_open_twin(problem.spec, marks)
            await copy_under_present_limits(self._connection, problem.spec, problem.outputs)
            if named_jobs(problem.spec) and problem.has_constraint_functions:
                await self._copy_warm_start(problem.spec)
            await problem.recheck_known_points()
            job = await self._create(problem.spec, space, options, marks)
        if problem.evaluation is None:
            return await _await_result(job, options)
        return await job._serve(
            Serving(self._connection, problem.evaluation, job._space, options, RoundTrips())
        )

    async def _submit_marked(
        self,
        spec: spec_pb2.JobSpec,
        bounds: Bounds | None,
        options: SubmitOptions,
        marks: dict[str, str],
        outputs: list[Output],
    ) -> AsyncJob:
        """`submit`, for a caller that knows the program which will answer."""
        space = None if bounds is None else Space.from_bounds(bounds)
        spec = build_spec(spec, space, options)
        await copy_under_present_limits(self._connection, spec, outputs)
        return await self._create(spec, space, options, marks)

    async def _open_twin(self, spec: spec_pb2.JobSpec, marks: dict[str, str]) -> job_pb2.Job | None:
        return await creation.open_twin(self._connection, spec, marks)

    async def _mention_open_twin(self, spec: spec_pb2.JobSpec, marks: dict[str, str]) -> None:
        is_local = isinstance(self._connection.local_server, LocalServer)
        if is_local and (twin := await self._open_twin(spec, marks)):
            notices.warning(
                "This starts a new job, though an open one has the same problem and %s "
                "evaluations. To go on with that one instead, give resume=%r.",
                f"{twin.evaluations:,}",
                twin.name or twin.id,
            )

    async def _copy_warm_start(self, spec: spec_pb2.JobSpec) -> None:
        """Give the spec the points that the server would copy into it."""
        request = api.CreateJobRequest(spec=spec, validate_only=True)
        checked = await self._connection.call("CreateJob", request, math.inf)
        if checked.id:
            await self._connection.call("DeleteJob", api.DeleteJobRequest(id=checked.id))
            raise Refused("warm_start: this server is too old to recheck constraints; upgrade it")
        take_copy(spec, checked.spec)

    async def _create(
        self,
        spec: spec_pb2.JobSpec,
        space: Space | None,
        options: SubmitOptions,
        marks: dict[str, str],
    ) -> AsyncJob:
        server, queue = (
            self._connection.local_server,
            "catalogue" if spec.catalogue.name else "remote",
        )
        if server and queue not in server.queues:
            raise InvalidSpec(f"this local server has no {queue} workers; use Client.local()")
        record = await creation.create(self._connection, spec, options, marks)
        if not record.existed:
            announce(record.spec)
        if notice := (space or Space.from_spec(spec)).notice:
            notices.warning("%s", notice)
        if server:
            server.record(record.id, is_open=True)
        job = AsyncJob(self._connection, record, space)
        job._compare_code(marks)
        return job


async def _await_result(job: AsyncJob, options: CallOptions) -> Result:
    """A catalogue job that nobody waits for would only hold a worker."""
    try:
        progress = bool(options.get("progress"))
        return await job.result(progress=progress, callback=options.get("callback"))
    except BaseException as error:
        if not isinstance(error, OptideError):
            with contextlib.suppress(OptideError):
                await job.cancel()
        raise
