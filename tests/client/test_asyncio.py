"""The asyncio client, and the blocking one inside a running loop."""

import asyncio
import inspect

import pytest

import optide
from tests.client.functions import BOX, DE, same, sphere


def with_client(stack, main):
    async def run():
        async with optide.AsyncClient(stack.grpc) as client:
            return await main(client)

    return asyncio.run(run())


async def awaited_sphere(x):
    await asyncio.sleep(0)
    return sphere(x)


@pytest.mark.parametrize("pair", [("Client", "AsyncClient"), ("Job", "AsyncJob")])
def test_both_clients_have_the_same_methods(pair):
    def methods(kind):
        members = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}
        return {
            name: (each.__doc__, callable(each) and list(inspect.signature(each).parameters))
            for name, each in members.items()
        }

    assert methods(getattr(optide, pair[0])) == methods(getattr(optide, pair[1]))


def test_every_kind_of_function_gives_the_same_result(stack, client):
    async def main(other):
        options = {"max_evaluations": 30, **DE}
        in_a_notebook = client.minimize(sphere, BOX, **options)
        results = await asyncio.gather(
            other.minimize(sphere, BOX, **options),
            other.minimize(awaited_sphere, BOX, **options),
            other.minimize(awaited_sphere, BOX, workers=3, **options),
        )
        assert all(same(result, in_a_notebook) for result in results)
        job = await other.job(results[0].job_id)
        assert [progress async for progress in job.watch()][-1].evaluations == 30
        assert len([row async for row in job.evaluations()]) == 30

    with_client(stack, main)


def test_async_calls_run_at_once(stack):
    async def main(client):
        together = asyncio.Barrier(5)

        async def function(x):
            return await together.wait()

        return await client.minimize(function, BOX, workers=5, max_evaluations=10, **DE)

    assert with_client(stack, main).nfev == 10


def test_cancelling_the_task_leaves_the_job_open_with_its_answers(stack):
    async def main(client):
        job = await client.submit(bounds=BOX, max_evaluations=30, **DE)
        calls, is_stuck = [], asyncio.Event()

        async def function(x):
            calls.append(x)
            if len(calls) == 14:
                is_stuck.set()
                await asyncio.Future()
            return sphere(x)

        serving = asyncio.create_task(job.evaluate(function))
        await is_stuck.wait()
        serving.cancel()
        with pytest.raises(asyncio.CancelledError):
            await serving
        assert (await job.peek()).nfev == 13
        assert (await job.evaluate(function)).success and len(calls) == 31

    with_client(stack, main)


def test_closing_the_client_ends_its_waits(stack):
    async def main(client):
        job = await client.submit(bounds=BOX, max_evaluations=1, **DE)
        await job.ask()
        waits = [asyncio.create_task(each) for each in (job.result(), job.evaluate(sphere))]
        await job.peek()
        await client.close()
        for wait in waits:
            with pytest.raises(optide.OptideError, match="closed"):
                await wait

    with_client(stack, main)


def test_the_blocking_client_refuses_an_async_function(client):
    with pytest.raises(optide.InvalidSpec, match="AsyncClient"):
        client.minimize(awaited_sphere, BOX)
