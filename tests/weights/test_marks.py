"""Marks as teachers keep them. All of them are synthetic."""

import pytest

import optide
import optide_weights
from tests.weights.surveys import as_csv

HEADER = ["name", "read", "write"]
STUDENTS = [["Max", 80, 60], ["S2", 55, 90], ["S3", 95, 70], ["Low", 60, 50], ["S5", 70, 100]]
SCORES = [75, 63.75, 88.75, 57.5, 77.5]
OUT_OF_TEN = [[name, read, write / 10] for name, read, write in STUDENTS]


@pytest.fixture(scope="module")
def score(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marks")
    (folder / "survey.csv").write_text("read,write\n3,1\n3,1\n")
    result = optide_weights.fit(folder / "survey.csv", in_process=True)

    def score(*rows):
        (folder / "marks.csv").write_bytes(as_csv(rows))
        return result.score(folder / "marks.csv")

    return score


@pytest.mark.parametrize(
    "row",
    [
        ["    Points Possible", 100, 100],
        ["Out of:", 100, 100],
        ["Max marks", 100, 100],
        ["Highest", 95, 100],
        ["Lowest score", 55, 50],
        ["Min", 55, 50],
        ["Pass mark", 50, 50],
    ],
)
def test_a_row_about_the_marks_is_no_student(score, row):
    for rows, number in (([row, *STUDENTS], 2), ([*STUDENTS, row], 7)):
        scores = score(HEADER, *rows)
        (notice,) = scores.notices
        assert scores.totals == pytest.approx(SCORES)
        assert f"row {number}" in notice


def test_full_marks_put_the_columns_on_one_scale(score):
    for header in ([HEADER, ["Out of", 100, 10]], [["name", "read /100", "write (out of 10)"]]):
        scores = score(*header, *OUT_OF_TEN)
        assert scores.totals == pytest.approx(SCORES)
        assert "as a percentage, with read out of 100, write out of 10" in scores.notices[-1]
        assert "Warning" not in "".join(scores.notices)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (OUT_OF_TEN, "the marks of 'write' go up to 10 and others to 95"),
        ([*STUDENTS, ["S6", 0.85, 70]], "(cell B7): 0.85 is out of the range"),
        ([["S1", 14, 17], ["S2", 0.85, 12]], "(cell B3): 0.85 is out of the range"),
        ([["Out of", 100, 10], *OUT_OF_TEN, ["S6", 70, 12]], "12 is above the full marks, 10"),
    ],
)
def test_a_mark_on_another_scale_gets_a_warning(score, rows, warning):
    assert warning in score(HEADER, *rows).notices[0]


@pytest.mark.parametrize(
    "rows",
    [
        [*STUDENTS, ["S6", 0, 12]],
        [["S1", 0.5, 7], ["S2", 9, 1]],
        [["S1", "17/20", "8/10"], ["S2", 0.6, "1/2"]],
    ],
)
def test_low_marks_and_fractions_throughout_are_plain_marks(score, rows):
    assert score(HEADER, *rows).notices == []


def test_a_fraction_among_other_marks_is_refused(score):
    with pytest.raises(optide.InvalidSpec, match=r"cell C7\): it is a fraction"):
        score(HEADER, *STUDENTS, ["S6", 70, "17/20"])
