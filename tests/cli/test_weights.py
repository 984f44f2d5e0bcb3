"""`optide weights`: its flags, what it prints and its exit statuses."""

import csv
import json

import numpy as np
import openpyxl
import pytest

from optide_engine.objectives.ilais.sample import PAPER_WEIGHTS, sample_survey
from tests.weights.surveys import SURVEY, TREE


@pytest.fixture
def weights(offline, tmp_path):
    """Runs the command beside tree.csv and survey.csv; gives its status, output and errors."""
    (tmp_path / "tree.csv").write_text(TREE)
    (tmp_path / "survey.csv").write_text(SURVEY)

    def run(line):
        ran = offline("weights", *line.split())
        return ran.status, ran.out, ran.err

    return run


def test_the_sample_is_fitted_and_labelled(weights, tmp_path):
    assert weights("--write-sample sample.xlsx")[0] == 0
    status, output, errors = weights("sample.xlsx --json --report report.html")
    found = json.loads(output)
    assert status == 0
    assert list(found) == [
        "weights",
        "global_weights",
        "objective",
        "exact_objective",
        "synthetic",
        "notices",
    ]
    assert found["synthetic"] is True
    assert found["objective"] == pytest.approx(found["exact_objective"], rel=1e-6)
    deviation = 0
    for parent, indexes in PAPER_WEIGHTS.items():
        fitted = [found["weights"][name] for name in indexes]
        survey = sample_survey(parent)
        deviation += survey.say() @ np.abs(survey.shares() - fitted).sum(axis=1)
        assert sum(fitted) == pytest.approx(1)
        assert fitted == pytest.approx(list(indexes.values()), abs=0.01)
    assert deviation == pytest.approx(found["objective"], rel=1e-9)
    assert found["global_weights"]["L41"] == found["weights"]["L4"] * found["weights"]["L41"]
    assert "synthetic" in errors
    assert "(synthetic sample)</h1>" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "skill"),
    [
        ("", 0.75),
        ("--group teacher=1 --group STUDENT=1", 0.5),
        ("--group teacher=45% --group student=0,4 --authority-per group", 0.75),
        ("--group teacher=1 --group student=1 --authority-per group", 0.625),
    ],
)
def test_authority_decides_and_a_tie_gives_its_middle(weights, options, skill):
    found = json.loads(weights(f"survey.csv --tree tree.csv --json {options}")[1])
    assert found["synthetic"] is False
    assert found["weights"]["skill"] == pytest.approx(skill)
    assert found["global_weights"]["zeal"] == pytest.approx(1 - skill)


def test_own_questions_need_no_flag_and_each_guess_is_stated(weights, tmp_path):
    (tmp_path / "own.csv").write_text("Timestamp,Price,Help\n" + "9:05,3,1\n" * 3 + "9:06,99,1\n")
    (tmp_path / "marks.csv").write_text("name,Price,Help\nA,80,40\n")
    status, output, _ = weights("own.csv --report report.html --marks marks.csv")
    found = json.loads(weights("own.csv --json")[1])
    assert (status, found["weights"]) == (0, pytest.approx({"Price": 0.75, "Help": 0.25}))
    assert output.split()[-2:] == ["A", "70.0000"]
    for text in (output, (tmp_path / "report.html").read_text(), " ".join(found["notices"])):
        assert "flat index" in text and "one group" in text and "1 cell (B5)" in text
        assert "certif" not in text.lower()
    chosen = json.loads(weights("own.csv --json --columns Help,B --missing 3,none")[1])
    assert list(chosen["weights"].items()) == [
        ("Help", pytest.approx(0.01)),
        ("Price", pytest.approx(0.99)),
    ]


def test_the_unconstrained_form_gives_medians(weights, tmp_path):
    (tmp_path / "tree.csv").write_text("index,parent\na\nb\nc\n")
    (tmp_path / "survey.csv").write_text("a,b,c\n8,1,1\n1,8,1\n1,1,8\n")
    output = weights("survey.csv --tree tree.csv --group all=1 --unconstrained --json")[1]
    assert json.loads(output)["weights"] == pytest.approx(dict.fromkeys("abc", 0.1), abs=1e-6)


def test_a_server_does_the_fit_only_if_it_is_named(weights, stack, service, tmp_path, tag):
    (tmp_path / "tree.csv").write_text(TREE.replace("skill", tag))
    (tmp_path / "survey.csv").write_text(SURVEY.replace("skill", tag))
    line = "survey.csv --tree tree.csv --max-evaluations 2e3 --seed 5"
    alone = weights(line)
    assert not list(service.jobs(labels={"weights": tag}))
    assert weights(f"{line} --server {stack.grpc}") == alone
    (job,) = service.jobs(labels={"weights": tag})
    assert (job.spec().max_evaluations, job.spec().seed) == (2000, 5)


def test_too_small_a_budget_misses_the_optimum(weights):
    output = weights("survey.csv --tree tree.csv --max-evaluations 3")[1]
    assert "MISSED the exact optimum" in output
    assert "give it more evaluations" in output


def test_the_tree_is_printed_with_scores(weights, tmp_path):
    (tmp_path / "marks.csv").write_text("Name;Read;Write;Zeal\nAnn;80;60,5;100\nBo;;50;50\n")
    _, output, errors = weights("survey.csv --tree tree.csv --marks marks.csv --report report.html")
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert lines[2].startswith("read 0.6000 ")
    assert "Ignored 1 column: 'name'." in lines
    assert "Left 1 respondent out of the level under skill for a blank answer (row 8)." in lines
    assert lines[-2:] == ["Ann 79.1500 72.2000 100.0000", "Bo 50.0000"]
    assert "no score for 1 student with a blank mark (row 3)" in errors
    assert "&lt;b&gt;Skill" in (tmp_path / "report.html").read_text()


def test_text_stays_text_in_written_sheets(weights, tmp_path):
    (tmp_path / "marks.csv").write_bytes("姓名,read,write,zeal\n=张伟,1,1,1\n".encode("gbk"))
    weights("survey.csv --tree tree.csv --marks marks.csv --scores out.csv --report out.xlsx")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row[:2] for row in csv.reader(file)] == [["姓名", "score"], ["'=张伟", "1.0"]]
    _, _, title, weight, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active[3]
    assert (title.value, title.data_type, weight.value) == ("=1+1", "s", 0.6)


def test_a_filled_template_can_be_fitted(weights, tmp_path):
    assert weights("--template")[1].startswith("group,L1,L2,L3,L4,L11,")
    weights("--template blank.xlsx --tree tree.csv")
    workbook = openpyxl.load_workbook(tmp_path / "blank.xlsx")
    workbook["Survey"].append(["Student", 1, 4, 1, 1])
    workbook.save(tmp_path / "blank.xlsx")
    found = json.loads(weights("blank.xlsx --tree tree.csv --json")[1])
    assert found["weights"]["will"] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("line", "expected", "message"),
    [
        ("", 2, "give one of"),
        ("absent.csv", 1, "absent.csv"),
        ("tree.csv", 1, "name the ratings with --columns"),
        ("survey.csv --scale low", 1, "--scale: give two or more"),
        ("survey.csv --tree survey.csv", 1, "survey.csv: no row names the columns 'index'"),
        ("survey.csv --tree tree.csv --group a=1 --group b=1", 1, "with --group NAME=AUTHORITY"),
        ("survey.csv --group a=-1", 1, "must be from 0"),
        ("survey.csv --group a=0", 1, "--group: is 0 for every group"),
        ("survey.csv --seed x", 2, "--seed: give a whole number"),
        ("survey.csv --max-evaluations 0", 1, "--max-evaluations: give a whole number of 1"),
        ("--sample --max-evaluations 1e16", 1, "--max-evaluations: 10,000,000,000,000,000"),
        ("--write-sample --tree absent.csv", 1, "absent.csv"),
        ("--write-tree --group a=-1", 1, "must be from 0"),
        ("survey.csv --template", 1, "exists"),
        ("survey.csv --report survey.csv", 2, "would be overwritten"),
        ("survey.csv --report report.pdf", 2, "end the name in"),
        ("survey.csv --report absent/report.csv", 1, "there is no folder absent"),
        ("--sample --marks tree.csv", 1, "tree.csv: no row names the columns 'L11'"),
    ],
)
def test_a_mistake_is_one_line_and_loses_nothing(weights, tmp_path, line, expected, message):
    status, output, errors = weights(line)
    assert (status, output, errors.count("\n")) == (expected, "", 1)
    assert message in errors
    assert (tmp_path / "survey.csv").read_text() == SURVEY
