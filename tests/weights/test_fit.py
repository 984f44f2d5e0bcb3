"""The public functions of `optide_weights`."""

import csv
import io
from pathlib import Path

import pytest

import optide
import optide_weights
from optide_weights import fit
from tests.weights.surveys import SURVEY, TREE

MARKS = "name,read,write,zeal\nS1,80,60.5,100\nS2,,50,50\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, capfd):
    """A folder with the three files, no server named, and a check that nothing is printed."""
    monkeypatch.delenv("OPTIDE_SERVER", raising=False)
    monkeypatch.chdir(tmp_path)
    for name, text in {"survey": SURVEY, "tree": TREE, "marks": MARKS}.items():
        Path(f"{name}.csv").write_text(text)
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def result():
    return fit("survey.csv", tree=Path("tree.csv"))


def test_the_result_is_by_index_name(result):
    weights = {"skill": 0.75, "read": 0.6, "write": 0.4, "will": 0.25, "zeal": 1}
    assert list(result.weights) == list(weights)
    assert result.weights == pytest.approx(weights)
    assert result.global_weights["read"] == pytest.approx(0.45)
    assert result.intervals["skill"] == pytest.approx((0.75, 0.75))
    students = {"skill": 0.5, "read": 0.2, "write": 0.8, "will": 0.5}
    assert result.group_weights["student"] == pytest.approx(students)
    assert result.respondents == {"teacher": 3, "student": 4}
    assert result.objective == pytest.approx(0.4 * (4 * 0.5 + 3 * 0.8))
    assert (result.certified, result.synthetic, result.disputed) == (True, False, [])
    assert "Ignored 1 column: 'name'." in result.notices


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_evaluations": 300, "seed": 2**63},
        {"unconstrained": True, "authority_per_group": True, "max_evaluations": 3000},
    ],
)
def test_a_server_gives_the_same_numbers(stack, options):
    with optide.Client(stack.grpc) as client:
        served = fit(sample=True, client=client, **options).record
        for found in served.sibling_sets:
            assert client.job(found.job_id).result().fun == found.objective
            found.ClearField("job_id")
    assert fit(sample=True, **options).record == served


def test_the_environment_names_a_server(stack, monkeypatch):
    monkeypatch.setenv("OPTIDE_SERVER", stack.grpc)
    assert fit("survey.csv", tree="tree.csv").record.sibling_sets[0].job_id
    assert not fit("survey.csv", tree="tree.csv", in_process=True).record.sibling_sets[0].job_id
    with pytest.raises(optide.InvalidSpec, match=r"^survey\.csv: it has no column 'zeal'"):
        fit("survey.csv", columns=["skill", "zeal"])


def test_marks_are_scored_from_a_file_or_once_read(result):
    scores = result.score("marks.csv")
    assert scores.columns == ["name", "score", "skill score", "will score"]
    assert scores.rows == [["S1", 79.15, 72.2, 100], ["S2", None, None, 50]]
    assert scores.totals == [79.15, None]
    assert scores.notices == ["marks.csv: no score for 1 student with a blank mark (row 3)."]
    assert result.score(optide_weights.read_marks("marks.csv", tree="tree.csv")) == scores
    scores.write("scores.csv")
    assert Path("scores.csv").read_text().splitlines()[1:] == ["S1,79.15,72.2,100.0", "S2,,,50.0"]


@pytest.mark.parametrize(
    "last", ["Total,225,195,270", "Class average,75,65,90", ",225,195,270", ",75.0,65.0,90.0"]
)
def test_a_total_is_no_student(result, last):
    students = "name,read,write,zeal\nS1,80,60,100\nMax,70,65,90\nS3,75,70,80\n"
    Path("marks.csv").write_text(students + last)
    scores = result.score("marks.csv")
    assert [row[0] for row in scores.rows] == ["S1", "Max", "S3"]
    assert scores.notices == ["marks.csv: left out a total, an average or the like (row 5)."]


@pytest.mark.parametrize(("top", "typo"), [(100, 850), (100, 110), (20, 155), (5, 45)])
def test_a_mark_out_of_range_is_named(result, top, typo):
    rows = f"name,read,write,zeal\nS1,{top},{top * 0.6},{top * 0.7}\nS2,{top * 0.9},{top * 0.3},"
    Path("marks.csv").write_text(f"{rows}{typo}")
    (warning,) = result.score("marks.csv").notices
    assert f"row 3, column zeal (cell D3): {typo} is out of the range" in warning
    Path("marks.csv").write_text(f"{rows}{top}")
    assert result.score("marks.csv").notices == []


def test_marks_of_another_tree_are_refused(result):
    Path("other.csv").write_text("index,parent\nread,\nwrite,\n")
    with pytest.raises(optide.InvalidSpec, match="other indexes"):
        result.score(optide_weights.read_marks("marks.csv", tree="other.csv"))


def test_a_report_is_a_page_or_a_table(result):
    result.write_report("report.html")
    result.write_report("report.csv")
    assert "survey.csv" in Path("report.html").read_text()
    assert Path("report.csv").read_text().splitlines()[1].startswith("skill,,<b>Skill</b>,0.75,")


def test_no_input_is_overwritten_even_from_another_folder(result, tmp_path, monkeypatch):
    scores = result.score("marks.csv")
    monkeypatch.chdir(tmp_path.parent)
    for write, name, text in (
        (result.write_report, "survey.csv", SURVEY),
        (scores.write, "tree.csv", TREE),
        (scores.write, "marks.csv", MARKS),
        (optide_weights.write_template, "survey.csv", SURVEY),
        (optide_weights.write_tree, "tree.csv", TREE),
        (optide_weights.write_sample, "survey.csv", SURVEY),
    ):
        with pytest.raises(optide.InvalidSpec, match="choose another name"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == text


def test_the_files_to_start_from_fit_together():
    optide_weights.write_tree("paper.xlsx")
    optide_weights.write_sample("sample.csv")
    template = io.StringIO()
    optide_weights.write_template(template, tree="paper.xlsx")
    assert template.getvalue().splitlines() == Path("sample.csv").read_text().splitlines()[1:2]
    written = fit("sample.csv", tree="paper.xlsx", max_evaluations=200)
    assert written.record == fit(sample=True, max_evaluations=200).record
    assert written.synthetic


def test_an_encoding_reaches_the_survey_and_the_tree():
    Path("tree.csv").write_text("index,parent\nGröße,\nMaß,\n", encoding="cp850")
    with Path("survey.csv").open("w", encoding="cp850", newline="") as file:
        csv.writer(file).writerows([["Größe", "Maß"], [3, 1]])
    found = fit("survey.csv", tree="tree.csv", authority={"all": 1}, encoding="cp850")
    assert found.weights == pytest.approx({"Größe": 0.75, "Maß": 0.25})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"survey": None}, "give either a survey's file or sample=True"),
        ({"sample": True}, "give either"),
        ({"survey": None, "sample": True}, r"^tree\.csv: the sample answers the default tree"),
        ({"survey": "absent.csv"}, r"^absent\.csv: No such file"),
        ({"survey": "."}, "Is a directory"),
        ({"survey": [[1, 2]]}, "survey: give a file's path"),
        ({"tree": "marks.csv"}, r"^marks\.csv: no row names the columns 'index'"),
        ({"authority": ["teacher"]}, "authority: give values by name"),
        ({"authority": {"teacher": "much"}}, r"authority\['teacher'\]: give a number"),
        ({"authority": {"teacher": -1}}, "must be from 0"),
        ({"authority": {"teacher": 1}}, r"^survey\.csv: row 5, column group"),
        ({"unconstrained": "no"}, "unconstrained: give true or false"),
        ({"columns": ["skill", "will"]}, "columns: a tree names the columns already"),
        ({"scale": ["low", "Low"]}, "scale: give two or more different answers"),
        ({"keep_rows": [0]}, "keep_rows: give a whole number"),
        ({"missing": [None]}, "missing: give a number"),
        ({"sheet": 0}, "sheet: give text"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"max_evaluations": 0}, "max_evaluations: give a whole number of 1 or more"),
        ({"seed": -1}, "seed: give a whole number"),
        ({"client": "localhost"}, "client: give an optide.Client"),
    ],
)
def test_a_mistake_is_an_error_of_the_sdk(arguments, message):
    with pytest.raises(optide.OptideError, match=message):
        fit(**{"survey": "survey.csv", "tree": "tree.csv"} | arguments)


def test_a_file_past_the_limit_is_refused():
    with Path("survey.csv").open("r+b") as file:
        file.truncate(60 * 2**20 + 1)
    with pytest.raises(optide.InvalidSpec, match=r"^survey\.csv: .* limit of 60 MiB"):
        fit("survey.csv")
