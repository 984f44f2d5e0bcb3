"""Which local jobs the archive keeps, and what it says of a file that it cannot use."""

import contextlib
import sqlite3
import time

import pytest

from optide.v1.job_pb2 import Job
from optide_jobs.errors import StartError
from optide_jobs.store.archive import Archive, Row


@pytest.fixture
def path(tmp_path):
    return tmp_path / "jobs.sqlite"


def test_pruning_takes_the_expired_and_then_the_oldest_and_frees_their_room(path):
    days_left = {"expired": -1, "held": -1, "named": None, "old": 1, "newer": 2, "newest": 3}
    with contextlib.closing(Archive(path)) as archive:
        for serial, (job_id, days) in enumerate(days_left.items()):
            expiry = days and {"seconds": int(time.time()) + days * 86_400}
            row = Row(Job(id=job_id, expire_time=expiry), serial, "all", "", "")
            archive.put(row, [("journal", bytes(100_000))])
        assert archive.claim("held", "another machine")

        def left_by(most_bytes):
            archive.prune(most_bytes)
            return [job_id for job_id in days_left if archive.get(job_id)]

        assert left_by(10**9) == ["held", "named", "old", "newer", "newest"]
        assert left_by(250_000) == ["held", "named", "newer", "newest"]
        assert left_by(1) == ["held", "named", "newest"]
    assert path.stat().st_size < 400_000


def test_a_job_that_is_cut_short_leaves_its_earlier_copy(path):
    def pages():
        yield "journal", b"new"
        raise OSError

    row = Row(Job(id="a"), 1, "all", "", "")
    with contextlib.closing(Archive(path)) as archive:
        archive.put(row, [("journal", b"old")])
        with pytest.raises(OSError):
            archive.put(row, pages())
        assert list(archive.pages("a")) == [("journal", b"old")]


def test_a_damaged_or_later_file_is_refused_and_left_as_it_is(path):
    path.write_text(damaged := "not a database" * 100)
    with pytest.raises(StartError, match="restore it from a backup"):
        Archive(path)
    assert path.read_text() == damaged
    path.unlink()
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 1000")
    with pytest.raises(StartError, match="later release"):
        Archive(path)
