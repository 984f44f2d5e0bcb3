"""Warm starts from jobs and files together, and chains of them."""

from pathlib import Path

from optide.problem.options import warm_start_jobs


def test_a_source_is_a_job_unless_it_is_a_file_or_ends_like_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.dat").touch()
    Path("wing").mkdir()
    jobs = ["wing", "wing v1.2", "\u7ffc" * 128]
    assert warm_start_jobs([*jobs, "log.dat", "absent.CSV", Path("absent")]) == jobs
    assert warm_start_jobs("wing") == ["wing"]
    assert warm_start_jobs(None) == warm_start_jobs("") == []
