"""The asyncio Redis client."""

import asyncio

from optide_jobs.store.connection import connect_async
from optide_jobs.store.jobs import JobStore


def test_a_cancellation_is_never_swallowed_at_any_step_of_a_call(stack):
    async def cancel_at_each_step():
        async with connect_async(stack.redis_url) as client:

            async def for_ever():
                while True:
                    await JobStore(client).status()

            for steps in range(60):
                await client.ping()  # So that the calls start on a live connection.
                task = asyncio.create_task(for_ever())
                for _ in range(steps):
                    await asyncio.sleep(0)
                task.cancel()
                await asyncio.wait([task], timeout=10)
                assert task.cancelled(), steps

    asyncio.run(cancel_at_each_step())
