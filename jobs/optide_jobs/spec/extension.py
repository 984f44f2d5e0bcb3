"""More evaluations or more time for a job: whether it can have them, and its spec then."""

from dataclasses import dataclass
from typing import Literal

from google.protobuf.duration_pb2 import Duration
from google.rpc import code_pb2

from optide.v1.job_pb2 import Job
from optide.v1.service_pb2 import ExtendJobRequest
from optide.v1.spec_pb2 import JobSpec
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.limits import Limits
from optide_jobs.spec.resolve import check_duration, check_sizes

_INTERRUPTED = ("cancelled", "failed", "finished")
"""Such a job has budget left, so it can go on with no more."""
Limit = Literal["max_evaluations", "max_duration"]
LIMITS: tuple[Limit, ...] = ("max_evaluations", "max_duration")


@dataclass(frozen=True)
class Extension:
    """New totals, as the only fields of a spec."""

    totals: JobSpec

    @classmethod
    def of(cls, asked: ExtendJobRequest | JobSpec) -> "Extension":
        return cls(
            JobSpec(**{name: getattr(asked, name) for name in LIMITS if asked.HasField(name)})
        )

    def check(self, job: Job) -> None:
        """Raise unless the job can go on under these totals, or has them already."""
        if job.spec.HasField("comparison"):
            raise _refusal(
                "a comparison job cannot be extended; start a new one with it as the warm start"
            )
        for name, (wanted, actual) in self._amounts(job).items():
            if not actual:
                raise invalid(name, "the job has no such limit, so there is none to raise")
            if wanted < actual:
                fix = "it is the new total, so give at least that"
                raise invalid(name, f"is less than the job's {_shown(name, actual)}; {fix}")
        if self.raised(job) and (obstacle := self.obstacle(job)):
            raise _refusal(obstacle)
        extended = JobSpec(earlier_budgets=job.spec.earlier_budgets)
        extended.max_evaluations = job.spec.max_evaluations
        self.apply(extended)
        check_sizes(extended, Limits())

    def raised(self, job: Job) -> list[str]:
        """The limits that it raises."""
        return [name for name, (wanted, actual) in self._amounts(job).items() if wanted > actual]

    def lowered(self, job: Job) -> list[str]:
        return [name for name, (wanted, actual) in self._amounts(job).items() if wanted < actual]

    def shortfall(self, job: Job) -> str:
        """A phrase for the limits that it would lower."""
        amounts = self._amounts(job)
        return " and ".join(
            f"its {name} is {_shown(name, amounts[name][1])}, not {_shown(name, amounts[name][0])}"
            for name in self.lowered(job)
        )

    def changes(self, job: Job) -> bool:
        return bool(self.raised(job)) or job.stop_reason in _INTERRUPTED

    def obstacle(self, job: Job) -> str:
        """Why the job would end again at once; empty if it would go on."""
        reason = job.stop_reason
        if reason in ("", *_INTERRUPTED, *self.raised(job)):
            return ""
        if reason in LIMITS:
            return f"the job ended at its {reason}; raise that too"
        return (
            f"the job ended as {reason!r}, which more budget does not change; start a new one "
            "with it as the warm start"
        )

    def apply(self, spec: JobSpec) -> None:
        if self.totals.max_evaluations > spec.max_evaluations:
            spec.earlier_budgets.append(spec.max_evaluations)
            spec.max_evaluations = self.totals.max_evaluations
        if self.totals.HasField("max_duration"):
            spec.max_duration.CopyFrom(self.totals.max_duration)

    def describe(self, job: Job) -> str:
        """The message of its event."""
        amounts = self._amounts(job)
        totals = " and ".join(_shown(name, amounts[name][0]) for name in self.raised(job))
        return f"The job was extended to {totals}." if totals else "The job was opened again."

    def _amounts(self, job: Job) -> dict[str, tuple[int, int]]:
        """For each total that is given: it, and the job's own or 0."""
        return {
            name: (_amount(name, getattr(self.totals, name)), _own_amount(name, job.spec))
            for name in LIMITS
            if self.totals.HasField(name)
        }


def _amount(name: str, limit: int | Duration) -> int:
    return limit if isinstance(limit, int) else check_duration(name, limit)


def _own_amount(name: Limit, spec: JobSpec) -> int:
    return _amount(name, getattr(spec, name)) if spec.HasField(name) else 0


def _shown(name: str, amount: int) -> str:
    return f"{amount:,} evaluations" if name == "max_evaluations" else f"{amount / 1000:,g} s"


def _refusal(message: str) -> ServiceError:
    return ServiceError(code_pb2.FAILED_PRECONDITION, message)
