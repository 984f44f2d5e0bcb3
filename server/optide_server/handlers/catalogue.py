"""What the server offers, and how it is."""

import asyncio

from optide import __version__
from optide.v1 import service_pb2 as api
from optide_jobs import catalogue
from optide_server.context import Context


async def list_algorithms(_: Context, __: api.ListAlgorithmsRequest) -> api.ListAlgorithmsResponse:
    return api.ListAlgorithmsResponse(algorithms=await asyncio.to_thread(catalogue.algorithms))


async def list_objectives(_: Context, __: api.ListObjectivesRequest) -> api.ListObjectivesResponse:
    return api.ListObjectivesResponse(objectives=await asyncio.to_thread(catalogue.objectives))


async def get_status(context: Context, _: api.GetStatusRequest) -> api.Status:
    queues, _counters = await context.services.jobs.status()
    return api.Status(version=__version__, queues=queues)
