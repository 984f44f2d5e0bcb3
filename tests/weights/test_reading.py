"""Every way of saving the sample reads like the clean file, and a bad file says what is wrong."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide.spreadsheets import table
from optide_engine import InvalidProblem
from optide_weights.sample import sample_rows
from optide_weights.spreadsheets.source import Source
from optide_weights.tree import read_tree
from tests.weights.surveys import as_csv, as_xlsx, read

_, HEADER, *EVERYONE = sample_rows()
BODY = EVERYONE[::10]
CLEAN = [HEADER, *BODY]
SMALL_TREE = b"index,parent\na,\nb,\n"


def written(style):
    return [HEADER, *([group, *map(style, answers)] for group, *answers in BODY)]


def named(heading, name):
    return [[heading, *HEADER], *([name, *row] for row in BODY)]


def changed(row, column, cell):
    """The clean rows with one cell replaced; `row` counts as a spreadsheet does."""
    rows = [list(cells) for cells in CLEAN]
    rows[row - 1][HEADER.index(column)] = cell
    return rows


def everything(questionnaire):
    surveys = questionnaire.surveys.values()
    return np.hstack([np.column_stack([survey.shares(), survey.say()]) for survey in surveys])


def with_commas(x):
    return str(x).replace(".", ",")


FORMS = {
    "byte-order mark": lambda: as_csv(CLEAN, "utf-8-sig"),
    "UTF-16 with tabs": lambda: as_csv(CLEAN, "utf-16", delimiter="\t"),
    "UTF-16 unmarked": lambda: as_csv(CLEAN, "utf-16-be"),
    "GBK": lambda: as_csv([["信息素养调查"], *named("姓名", "张伟")], "gbk"),
    "Windows-1252": lambda: as_csv(named("Prénom", "Zoë"), "cp1252"),
    "semicolons, decimal commas": lambda: as_csv(written(with_commas), delimiter=";"),
    "quoted decimal commas": lambda: as_csv(written(with_commas)),
    "declared separator": lambda: b"sep=;\r\n" + as_csv(CLEAN, delimiter=";"),
    "percent signs": lambda: as_csv(written(lambda x: f"{100 * x:.1f}%")),
    "French percentages": lambda: as_csv(written(lambda x: with_commas(f"{100 * x:.1f}\u202f%"))),
    "some percent signs": lambda: as_csv(written(lambda x: f"{100 * x:.1f}%" if x > 0.3 else x)),
    "some signs left off": lambda: as_csv(written(lambda x: f"{100 * x:.1f}" + "%" * (x > 0.3))),
    "points": lambda: as_csv(written(lambda x: round(1000 * x))),
    "vulgar fractions": lambda: as_csv(written(lambda x: f"{round(1000 * x)}/1000")),
    "kept as text": lambda: as_csv(written(lambda x: f'="{x}"' if x > 0.3 else f"'{x}")),
    "letter case": lambda: as_csv(CLEAN).swapcase(),
    "spaces": lambda: as_csv(CLEAN).replace(b",", b" , "),
    "old Mac line ends": lambda: as_csv(CLEAN, lineterminator="\r"),
    "title": lambda: as_csv([["Survey; L1, by group"], [], *CLEAN], delimiter=";"),
    "empty rows": lambda: as_csv([[], HEADER, [""] * 18, *BODY[:9], [" "], *BODY[9:], [""] * 30]),
    "joined files": lambda: (
        as_csv(CLEAN[:9], "utf-8-sig") + as_csv([HEADER, *CLEAN[9:]], "utf-8-sig")
    ),
    "columns reversed": lambda: as_csv([row[::-1] for row in CLEAN]),
    "long headings": lambda: as_csv([[f"{name}: how much?" for name in HEADER], *BODY]),
    "a form's grid": lambda: as_csv([[f"Rate these [{name}]" for name in HEADER], *BODY]),
    "comments": lambda: as_csv(named("L1 comment", 'two\nlines; "quoted", too')),
    "a total row": lambda: as_csv([*CLEAN, ["Total", *range(17)]]),
    "workbook": lambda: as_xlsx(Notes=[["Read me"]], Answers=[[], ["Title"], *named("n", "#N/A")]),
    "workbook of text": lambda: as_xlsx(Answers=[[None, *row] for row in written(with_commas)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_reads_like_the_clean_file(form):
    np.testing.assert_allclose(
        everything(read(FORMS[form]())), everything(read(as_csv(CLEAN))), rtol=0, atol=1e-15
    )


def test_the_clean_file_is_read_as_written():
    teachers, students = read(as_csv(CLEAN)).surveys["L4"].groups
    assert (teachers.authority, students.authority) == (0.6, 0.4)
    assert np.vstack([teachers.answers, students.answers]).tolist() == [row[-3:] for row in BODY]


@pytest.mark.parametrize(
    ("heading", "encoding"), [("姓名", "gbk"), ("Prénom", "cp1252"), ("Фамилия", "cp1251")]
)
def test_an_ignored_column_is_named_in_its_own_letters(heading, encoding):
    notices = read(as_csv(named(heading, "x"), encoding)).notices
    assert notices == [f"Ignored 1 column: {heading!r}."]


def test_a_long_cell_or_a_stray_byte_does_not_hide_the_encoding():
    title = [["1." + "大学生信息素养评价指标权重调查问卷A" * 9]]
    assert "'姓名'" in read(as_csv(title + named("姓名", "x"), "gbk")).notices[0]
    assert "'Prénom'" in read(b"\xe9\n" + as_csv(named("Prénom", "Zoë Müller-Çelik"))).notices[0]


def test_the_groups_names_settle_the_code_page():
    content = "group,a,b\n甲,1,3\n乙,1,1\n".encode("gbk")
    assert read(content, SMALL_TREE, {"甲": 2, "乙": 1}).respondents == {"甲": 1, "乙": 1}


def test_a_blank_drops_only_that_respondents_set():
    rows = changed(5, "L22", "")
    rows[6][-3:] = 0, 0, 0
    found = read(as_csv(rows))
    sizes = {parent: len(survey.say()) for parent, survey in found.surveys.items()}
    assert sizes == {"": 130, "L1": 130, "L2": 129, "L3": 130, "L4": 129}
    assert found.notices == [
        "Left 1 respondent out of the level under L2 for a blank answer (row 5).",
        "Left 1 respondent out of the level under L4 for giving 0 to every index (row 7).",
    ]


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        *((cell, "is negative") for cell in ("-0.2", "\u22121", "-5%")),
        *((cell, "is not a number") for cell in ("lots", "inf", "1e999", "1_0", "%", "1/0")),
        *((cell, "is not a number") for cell in ("0.1.2", "3 years", "2024-01-03", "9" * 400)),
        ("1,250", "may mark thousands or decimals"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row_and_column(cell, fault):
    with pytest.raises(InvalidProblem, match=rf"row 9, column L12 \(cell G9\): .*{fault}"):
        read(as_csv([["Title"], [], *changed(7, "L12", cell)]))


def zip_of(size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" ")
        archive.filelist[0].file_size = size
    return file.getvalue()


def far_corner():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"] = workbook.active["XFD1048576"] = 1
    workbook.save(file)
    return file.getvalue()


REFUSALS = {
    "row 4, column group .*unknown group 'alumni'": lambda: as_csv(changed(4, "group", "alumni")),
    "row 4, column group .*blank": lambda: as_csv(changed(4, "group", "")),
    "row 1, the header, has no column 'L33'": lambda: as_csv(changed(1, "L33", "L35")),
    "'L2' in both A and D": lambda: as_csv(named("l2", 1)),
    "row 2 has 35 cells under 18": lambda: as_csv(written(with_commas)).replace(b'"', b""),
    "row 2 has a stray quotation mark": lambda: as_csv(CLEAN).replace(b"teacher", b'"teacher', 1),
    "row 3, column L1 .*no percent sign": lambda: as_csv(changed(3, "L2", "90%")),
    "it is empty": lambda: b"\xef\xbb\xbf\r\n",
    "no answers yet": lambda: as_csv([HEADER]),
    "answered all of 'L41'": lambda: as_csv([HEADER, *(row[:-1] for row in BODY)]),
    "no row names the columns": lambda: b"%PDF-1.7\n\xe2\xe3\xcf\xd3\n",
    "over the limit of 2,000 columns": lambda: as_csv([HEADER + ["x"] * 2000, *BODY]),
    "row 1, the header, has no column 'group'": lambda: as_csv(changed(1, "group", "gruop")),
    "the sheets 'A', 'B' all have": lambda: as_xlsx(A=CLEAN[:3], B=CLEAN[:3]),
    "not a readable workbook": lambda: as_xlsx(A=CLEAN[:3])[:-100],
    "too large to read": lambda: zip_of(2**31 - 1),
    "too large to read; delete unused rows": far_corner,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_file_is_refused_with_the_cause(message):
    with pytest.raises(InvalidProblem, match=message):
        read(REFUSALS[message]())


def test_an_error_value_in_a_workbook_is_a_blank_that_is_named():
    notices = read(as_xlsx(A=[[], *changed(3, "L1", "#DIV/0!")[:5]])).notices
    assert notices[0] == "Took a mark of no answer, such as N/A, for a blank in 1 cell (B4)."


def test_rows_past_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(table, "MOST_ROWS", len(BODY) - 1)
    with pytest.raises(InvalidProblem, match="more than the limit of 129 rows"):
        read(as_csv(CLEAN))


def test_a_sheet_and_an_encoding_can_be_named():
    workbook = as_xlsx(Old=CLEAN[:3], New=CLEAN[:6])
    assert read(workbook, sheet="new").respondents == {"teacher": 5, "student": 0}
    assert "'Größe'" in read(as_csv(named("Größe", 1), "cp850"), encoding="cp850").notices[0]
    for encoding in ("klingon", "zlib", "punycode", "\0"):
        with pytest.raises(InvalidProblem, match="unknown encoding"):
            read(as_csv(CLEAN), encoding=encoding)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.binary(max_size=6) | st.text('0159.,;%e-/" \r\n', max_size=8).map(str.encode))
def test_any_damage_is_read_or_refused(damage):
    try:
        shares = (
            read(b"group,a,b\nteacher,1," + damage + b"\nstudent,2,2", SMALL_TREE)
            .surveys[""]
            .shares()
        )
    except InvalidProblem as refusal:
        assert "row" in refusal.reason or "save it as" in refusal.reason
    else:
        assert shares[-1].tolist() == [0.5, 0.5]


def test_a_tree_may_be_deep_and_in_any_order():
    tree = read_tree(Source("tree", b"Index;Parent\nx;B\na;\nb;\ny;b\nonly;a\np;y\nq;y\n"))
    assert [(index.name, index.depth) for index in tree.indexes] == [
        *(("a", 0), ("only", 1), ("b", 0), ("x", 1), ("y", 1), ("p", 2), ("q", 2))
    ]
    assert tree.questions() == ["a", "b", "x", "y", "p", "q"]
    assert tree.leaves() == ["only", "x", "p", "q"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,\nA,", "row 3, column index .*taken"),
        ("a,\nb,c", "row 3, column parent .*no row has the index 'c'"),
        ("a,\nb,\nc,d\nd,c", "row 4, column parent .*circle"),
        ("a,", "nothing to weigh"),
        ("\n".join(f"i{n}," for n in range(21)), "the limit is 20"),
    ],
)
def test_a_bad_tree_is_refused(rows, message):
    with pytest.raises(InvalidProblem, match=message):
        read_tree(Source("tree", f"index,parent\n{rows}".encode()))
