import pytest

from benchmarks.chaos.run import FAULTS, run_chaos


@pytest.mark.slow
def test_one_fault_of_each_kind_loses_nothing(tmp_path):
    lanes = ("catalogue", "remote", "asynchronous", "comparison")
    report = run_chaos(tmp_path, len(FAULTS), seed=1, lanes=lanes)
    assert set(report.faults) == set(FAULTS)
    assert report.work["answers"] >= 600
    assert report.damage == dict.fromkeys(report.damage, 0)
