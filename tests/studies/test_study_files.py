"""Reading a study from a file and arguments."""

from pathlib import Path

import numpy as np
import pytest

from optide import InvalidSpec
from optide_studies.reading import expand, read_study

STUDY = """
algorithms = [
    { name = "DE", label = "Small", parameters = { population_size = 10 } },
    { name = "direct", runs = 2, max_evaluations = 70 },
]
objectives = [
    { name = "cec2014/f1..f3", exclude = "cec2014/f2", evaluations_per_variable = 7 },
    { name = "gkls/hard/1..2", label = "hard", parameters = { capture = true }, dimensions = 2 },
    { name = "sphere", target_error = 1e-3 },
]
dimensions = [10, 30]
max_evaluations = { 2 = 500, 10 = 1e3, 30 = 3_000 }
runs = 5
seed = 0
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **arguments):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8-sig")
        return read_study(tmp_path / "study.toml", arguments)

    return read


def test_an_entry_overrides_the_study(read):
    study = read(STUDY)
    assert [(c.label, c.dimension, c.max_evaluations, c.stops_at_target) for c in study.cases] == [
        ("cec2014/f1", 10, 70, True),
        ("cec2014/f1", 30, 210, True),
        ("cec2014/f3", 10, 70, True),
        ("cec2014/f3", 30, 210, True),
        ("hard/1", 2, 500, True),
        ("hard/2", 2, 500, True),
        ("sphere", 10, 1_000, False),
        ("sphere", 30, 3_000, False),
    ]
    assert study.cases[2].target == 300 + 1e-8 and study.cases[4].gkls_class == "hard"
    runs = [(run.seed, run.budget) for run in study.runs() if run.case is study.cases[-1]]
    assert runs == [(0, 3_000), (0, 70), (1, 3_000), (1, 70), (2, 3_000), (3, 3_000), (4, 3_000)]


def test_arguments_narrow_a_study_and_keep_its_parameters(read):
    arguments = {"algorithms": ["direct", "small", "jade"], "objectives": ["gkls/hard/2", "sphere"]}
    study = read(STUDY, **arguments, dimensions=["2"], runs="3", max_evaluations="1e2")
    assert [(c.name, c.parameters, c.runs) for c in study.algorithms] == [
        ("direct", {}, 2),
        ("de", {"population_size": 10}, 3),
        ("jade", {}, 3),
    ]
    assert [case.parameters for case in study.cases] == [{"capture": True}, {}]
    assert {run.budget for run in study.runs()} == {100}


def test_a_run_is_known_by_what_decides_its_result(read):
    def keys(text):
        return {run.key for run in read(text).runs()}

    assert len(keys(STUDY)) == 8 * 7
    assert keys(STUDY) < keys(STUDY.replace("Small", "Other").replace("runs = 5", "runs = 6"))
    assert len(keys(STUDY) & keys(STUDY.replace("size = 10", "size = 11"))) == 8 * 2


@pytest.mark.parametrize(
    ("pattern", "count"),
    [("CEC2014", 30), ("gkls", 200), ("gkls/hard/", 100), ("cec2014/f1", 1), ("yao/f9..12", 4)],
)
def test_a_pattern_names_whole_functions_only(pattern, count):
    assert len(expand(pattern)) == count


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs = 5", "run = 5", "unknown key 'run'; did you mean 'runs'"),
        ("runs = 5", "runs = 0", "runs: give a whole number of 1 or more"),
        ("runs = 5", "runs = 1e9", "the limit is 2,000,000"),
        ('label = "Small"', "lable = 1", "algorithms: unknown key 'lable'"),
        ("Small", "direct", "direct appears twice"),
        ("Small", "two\\nlines", "label: give one line"),
        ('name = "DE", ', "", "entry with no name"),
        ('"DE"', '"lshad"', "did you mean 'lshade'"),
        ("size = 10", "size = 2", "Small: parameters.population_size: must be at least 4"),
        ("capture", "dimension", "hard/1: parameters: unknown parameter 'dimension'"),
        ("cec2014/f1..f3", "cec14", "did you mean 'cec20"),
        ("f1..f3", "f1..f999999", "cec2014/f31"),
        ("[10, 30]", "[7]", "cec2014/f1 has no dimension 7; choose from .*10, 20, 30"),
        ("[10, 30]", "[]", "dimensions is empty"),
        ("dimensions = [10, 30]", "", "needs a dimension.*`dimension`, or `dimensions` in a file"),
        (", 30 = 3_000", "", "no budget for dimension 30"),
        ("1e-3", "nan", "target_error: give a finite number"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(read, old, new, message):
    with pytest.raises(InvalidSpec, match=message):
        read(STUDY.replace(old, new))


def test_an_entry_given_as_an_argument_keeps_its_own_settings(read):
    own = {"name": "direct", "label": "long", "runs": 4, "max_evaluations": 90}
    sphere = {"name": "sphere", "dimensions": 3, "target_error": 0.5}
    arguments = {"algorithms": [own, "direct"], "objectives": [sphere, "cec2014/f1"]}
    study = read(STUDY, **arguments, dimensions=10, runs=3, max_evaluations=50, target_error=2)
    assert [(each.label, each.runs, each.max_evaluations) for each in study.algorithms] == [
        ("long", 4, 90),
        ("direct", 2, None),
    ]
    assert [(c.dimension, c.max_evaluations, c.target_error) for c in study.cases] == [
        (3, 50, 0.5),
        (10, 50, 2),
    ]


def test_a_budget_per_variable_overrides_every_budget_of_the_file(read):
    study = read(STUDY, evaluations_per_variable=11)
    assert {run.budget / run.case.dimension for run in study.runs()} == {11}


def test_numpys_values_ask_for_the_same_runs_as_plain_ones():
    def keys(size, dimensions, **more):
        de = {"name": "de", "parameters": {"population_size": size, **more}}
        arguments = {"algorithms": de, "objectives": "sphere", "dimensions": dimensions}
        return [run.key for run in read_study(None, arguments).runs()]

    assert keys(np.int64(10), np.arange(2, 4), scale_factor=None) == keys(10, [2, 3])


def test_the_papers_studies_are_valid():
    paths = list(Path(__file__).parents[2].glob("benchmarks/papers/*.toml"))
    assert len(paths) >= 5 and all(read_study(path).cases for path in paths)
