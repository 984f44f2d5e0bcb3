"""A worker's suspended searches."""

from google.protobuf.json_format import ParseDict

from optide.v1.spec_pb2 import JobSpec
from optide_jobs.limits import Limits
from optide_jobs.spec.plan import plan_of
from optide_jobs.spec.resolve import resolve
from optide_jobs.suspended import Suspended
from optide_worker.cache import Copy, SearchCache
from tests.server.grpc.api import bumpy, remote


def waiting(spec, batches):
    search = Suspended(plan_of(resolve(ParseDict(spec, JobSpec()), Limits()).spec, None))
    search.resume()
    for _ in range(batches):
        search.resume(bumpy(search.question))
    return Copy(search, position=0)


def test_a_thousand_default_jobs_fit_so_that_none_is_replayed_from_the_start():
    copy, cache = waiting(remote(10, algorithm="auto", max_evaluations=10_000), 20), SearchCache()
    for number in range(1000):
        cache.put(str(number), copy)
    assert cache.take("0") is copy
    copy.search.close()


def test_the_copy_used_longest_ago_makes_way():
    copy, cache = waiting(remote(1000, population=1000, max_evaluations=5000), 0), SearchCache()
    for number in range(20):
        cache.put(str(number), copy)
    assert (cache.take("0"), cache.take("19")) == (None, copy)
