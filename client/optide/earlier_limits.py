"""A warm start from a job whose program had other limits, of which a server knows nothing."""

import contextlib
from collections.abc import Sequence

from optide.async_job import AsyncJob
from optide.errors import NotFound
from optide.parsing import naming
from optide.problem import output_marks
from optide.problem.space import Space
from optide.programs.outputs import Output
from optide.transport.connection import Connection
from optide.v1 import service_pb2 as api
from optide.v1.spec_pb2 import JobSpec
from optide.warm_start import merging
from optide.warm_start.json_lines import Records
from optide.warm_start.limits import Limits


async def copy_under_present_limits(
    connection: Connection, spec: JobSpec, outputs: Sequence[Output]
) -> None:
    """Replace the names of such jobs with their points, read as their exports would be."""
    limits, copied = Limits(outputs, spec.goal == spec.MAXIMIZE, have_changed=True), set()
    for name in merging.named_jobs(spec) if limits.limited else ():
        with contextlib.suppress(NotFound):  # The server says so in its turn.
            record = await connection.call("GetJob", api.GetJobRequest(id=name))
            if output_marks.had_other_limits(record.fingerprints, outputs):
                if record.id not in copied:
                    await _copy(AsyncJob(connection, record, None), name, spec, limits)
                copied.add(record.id)
                others = [each for each in merging.named_jobs(spec) if each != name]
                merging.set_named_jobs(spec, others)


async def _copy(job: AsyncJob, name: str, spec: JobSpec, limits: Limits) -> None:
    records = Records(Space.from_spec(spec), (), limits)
    with naming(f"warm_start: job {name}"):
        async for row in job._rows(with_earlier=True):
            records.add(row)
    points, remarks = records.rows.finish()
    merging.add_source(spec, f"job {name}", points, remarks, is_noisy=job.record.spec.noisy)
