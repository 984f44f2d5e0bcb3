"""An office's own survey, as form builders export it. All the answers are synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide_engine import InvalidProblem
from optide_weights.spreadsheets.numbers import Parser
from tests.weights.surveys import ITEMS, RATINGS, as_csv, as_xlsx, read

ASKED = "How important is each of these?"
FIVE_STEPS = [f"{how} important" for how in ("Not at all", "Slightly", "Moderately", "Very")]
FIVE_STEPS += ["Extremely important"]
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
OWN_WORDS = ["Meh", "Nice", "Wanted", "Needed", "Vital"]
CLEAN = [ITEMS, *RATINGS]


def worded(steps):
    return lambda rating: steps[rating - 1]


def body(before=lambda n: [], style=str, after=lambda n: []):
    return [[*before(n), *map(style, row), *after(n)] for n, row in enumerate(RATINGS)]


def comment(n):
    return ["", 'Fine, "mostly"\nthanks', "", "10", "N/A", "Total"][n % 6]


def forms(style=str):
    header = ["Timestamp", "Email Address", "Username", "Score", "How old are you?"]
    header += [*(f"{ASKED} [{item}]" for item in ITEMS), "How did we do?", "Comments"]

    def before(n):
        return (
            f"2026/03/{n % 28 + 1:02} 9:05:11 AM GMT+1",
            f"p{n}@example.org",
            "u",
            "3 / 5",
            20 + n % 9,
        )

    return [header, *body(before, style, lambda n: [n % 5 + 1, comment(n)])]


def qualtrics(style=str, real="0", preview="1", header_rows=3):
    records = ["StartDate", "Status", "Progress", "Duration (in seconds)", "Finished"]
    records += ["ResponseId", "LocationLatitude"]
    codes = [*records, *(f"Q1_{n}" for n in range(1, 5)), "Q2", "Q3"]
    texts = ["Start Date", "Response Type", *records[2:5], "Response ID", "Location Latitude"]
    texts += [*(f"{ASKED} - {item}" for item in ITEMS), "Your team", "Anything else?"]
    ids = [f'{{"ImportId":"{code.replace("Q", "QID")}"}}' for code in codes]

    def before(n, status=real):
        return "2026-03-01 09:05:11", status, 100, 60 + n * 7 % 50, 1, f"R_{n}x", -33.86

    trial = [*before(0, preview), *map(style, (1, 1, 5, 1)), 1, ""]
    unfinished = [*before(0), style(2), -99, -99, -99, -99, -99]
    rows = body(before, style, lambda n: [n % 3 + 1, comment(n)])
    return [*[codes, texts, ids][:header_rows], trial, *rows, unfinished]


def survey_monkey(style=str, options=None):
    records = ["Respondent ID", "Collector ID", "Start Date", "IP Address", "Custom Data 1"]
    names = [f"{item} - {option}" for item in ITEMS for option in options] if options else ITEMS
    first = [*records, "Your site", ASKED, *[""] * (len(names) - 1), "Comments"]
    second = [*[""] * len(records), "Response", *names, "Open-Ended Response"]
    rows = []
    for n, ratings in enumerate(RATINGS):
        cells = list(map(style, ratings))
        if options:
            cells = [style(r) * (r == step) for r in ratings for step in range(1, 6)]
        who = [118_000_000 - n * n, 4001, "03/01/2026 09:05:11 AM", "", n % 4, n % 3 + 1]
        rows.append([*who, *cells, comment(n)])
    return [first, second, *rows]


def with_column(heading, cell):
    return [[*ITEMS, heading], *body(after=lambda n: [cell(n)])]


def named(*last_rows):
    return [["name", *ITEMS], *body(lambda n: ["Max" if n == 29 else f"p{n}"]), *last_rows]


SUMS, MEANS = np.sum(RATINGS, axis=0).tolist(), np.mean(RATINGS, axis=0).round(2).tolist()
FORMS = {
    "Forms": forms,
    "Forms, in words": lambda: forms(worded(FIVE_STEPS)),
    "Qualtrics": qualtrics,
    "Qualtrics, in words": lambda: qualtrics(worded(FIVE_STEPS), "IP Address", "Survey Preview"),
    "Qualtrics, two rows": lambda: qualtrics(header_rows=2),
    "Qualtrics, retyped": lambda: [
        [str(cell).replace(" - ", " \u2013 ").replace("Q1_", "Q1 ") for cell in row[-1:] + row[:-1]]
        for row in qualtrics()
    ],
    "SurveyMonkey": survey_monkey,
    "SurveyMonkey, in words": lambda: survey_monkey(worded(AGREEMENT)),
    "spread out": lambda: survey_monkey(worded(FIVE_STEPS), FIVE_STEPS),
    "spread out numbers": lambda: survey_monkey(str, OWN_WORDS),
    "spread out ticks": lambda: survey_monkey(lambda _: "1", FIVE_STEPS),
    "number first": lambda: [ITEMS, *body(style=lambda r: f"{r} - {FIVE_STEPS[r - 1]}")],
    "number last": lambda: [ITEMS, *body(style=lambda r: f"{OWN_WORDS[r - 1]} ({r})")],
    "words at the ends": lambda: [
        ITEMS,
        *body(style=worded(["Not important", 2, 3, 4, "Very important"])),
    ],
    "a title": lambda: [["Our survey", "2026"], [], *CLEAN],
    "age": lambda: with_column("Leeftijd", lambda n: 19 + n * 7 % 40),
    "coded gender": lambda: with_column("Gender", lambda n: 1 + n % 2),
    "postcode": lambda: with_column("CP", lambda n: 75001 + n * 7 % 20),
    "year": lambda: with_column("Joined", lambda n: 2015 + n % 9),
    "running number": lambda: with_column("Lfd", lambda n: n + 1),
    "yes or no": lambda: with_column("Member", lambda n: n % 2),
    "ten steps": lambda: with_column("NPS", lambda n: 10 - n % 7),
    "a total column": lambda: with_column("T", lambda n: sum(RATINGS[n])),
    "a mean column": lambda: with_column("M", lambda n: round(np.mean(RATINGS[n]), 1)),
    "a labelled mean": lambda: with_column("Average score", lambda n: round(np.mean(RATINGS[n]))),
    "a word that is an answer": lambda: [
        ["Visit", *ITEMS],
        *body(lambda n: [["Good", "Average", "Poor"][n % 3]]),
    ],
    "summary rows": lambda: named(["TOTAL:", *SUMS], ["Mean", *MEANS], ["Max", 5, 5, 5, 5]),
    "a foreign total": lambda: named(["Yhteensä", *SUMS]),
    "bare sums and means": lambda: [*CLEAN, [], SUMS, MEANS],
    "subtotals": lambda: [
        ["team", *ITEMS],
        *(["N", *row] for row in RATINGS[:10]),
        ["All of N", *np.sum(RATINGS[:10], axis=0)],
        *(["S", *row] for row in RATINGS[10:]),
        ["All of S", *np.sum(RATINGS[10:], axis=0)],
        ["Both", *SUMS],
    ],
    "a comment that says total": lambda: with_column("Comments", comment),
    "blank headings": lambda: [["", "", *ITEMS], *body(lambda n: [n, f"p{n}"])],
    "sums on top": lambda: [ITEMS, SUMS, *RATINGS],
    "a label among ratings": lambda: [*CLEAN, ["Total", *SUMS[1:]]],
}
SAVED = {
    "CSV": as_csv,
    "UTF-16 with tabs": lambda rows: as_csv(rows, "utf-16", delimiter="\t"),
    "semicolons": lambda rows: as_csv(rows, delimiter=";"),
}


def ratings(found):
    (survey,) = found.surveys.values()
    return list(survey.indexes), np.vstack([group.answers for group in survey.groups]).tolist()


def said(found):
    return "\n".join(found.notices)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", FORMS)
def test_an_export_reads_like_the_bare_ratings(form, saved):
    assert ratings(read(SAVED[saved](FORMS[form]()))) == (ITEMS, RATINGS)


def test_each_guess_is_stated():
    notices = said(read(as_csv(qualtrics(worded(FIVE_STEPS)))))
    for guess in (
        "Took rows 2, 3 for part of the header",
        "a preview, a test or spam (row 4)",
        "4 columns for the ratings of a flat index",
        "'Progress', 'Duration (in seconds)', 'Finished'",
        "(other questions): 'Your team'",
        "as one group",
        "'very important' as 4",
        "Took -99 for a code of no answer, and so for a blank, in 3 cells (I35, J35, K35)",
    ):
        assert guess in notices


def test_of_several_sheets_the_longest_is_read():
    found = read(as_xlsx(Summary=[["a", "b"], [1, 2]], Responses=forms(int)))
    assert ratings(found) == (ITEMS, RATINGS)
    assert "Read the sheet 'Responses'" in said(found)


@pytest.mark.parametrize(
    "cell",
    ["N/A", "NaN", "#DIV/0!", "-", "Don\u2019t know", "6 - Not applicable", 99, 999, -99, -1, 9],
)
def test_no_answer_is_a_blank_and_its_cell_is_named(cell):
    found = read(as_csv([*CLEAN, [3, cell, 3, 3]]))
    assert ratings(found) == (ITEMS, RATINGS)
    assert "1 cell (B32)" in said(found)
    assert found.respondents == {"everyone": 31}


@pytest.mark.parametrize(
    "rows",
    [
        [[99, 1, 0, 0], [70, 10, 10, 10], [85, 5, 5, 5], [80, 5, 10, 5]] * 3,
        [[99, 1, 0, 0], [0.25, 0.25, 0.3, 0.2], [3, 4, 5, 2]],
        [[99, 80, 60, 75], [90, 88, 77, 50], [100, 66, 40, 98]] * 4,
        [[9, 1, 3, 5], [7, 3, 1, 9], [5, 5, 3, 1]] * 12,
        [[9, 2, 3, 4], [10, 6, 1, 7], [8, 5, 3, 1]] * 12,
        [[2, 2, 1, 3], [4, 4, 3, 5], [3, 3, 2, 4], [3, 3, 2, 4]],
    ],
)
def test_real_answers_are_not_taken_for_codes_or_totals(rows):
    found = read(as_csv([ITEMS, *rows]))
    assert ratings(found) == (ITEMS, rows)
    assert "Warning" not in said(found)


def test_things_to_weigh_may_sound_like_records():
    names = ["Response time", "Total cost", "Location", "Status"]
    assert ratings(read(as_csv([names, *RATINGS])))[0] == names
    grid = [f"{ASKED} [{name}]" for name in ("Age", "Date", "Score", "Gender")]
    assert ratings(read(as_csv([grid, *RATINGS])))[1] == RATINGS


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([*CLEAN, [3, 44, 3, 3]], "44 is far above the other answers, and was counted, in 1 cell"),
        ([ITEMS, *[[1, 2, 3, 4], [2, 1, 4, 3]] * 3], "the answers look like ranks"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(rows, warning):
    assert warning in said(read(as_csv(rows)))


def test_each_guess_can_be_overruled():
    export = as_csv(qualtrics())
    for columns in (["H:K"], ["q1_1", "Quality", "J", f"{ASKED} - Support"], ["Q1"]):
        assert ratings(read(export, columns=columns)) == (ITEMS, RATINGS)
    assert ratings(read(export, keep_rows=[4]))[1][0] == [1, 1, 5, 1]
    assert ratings(read(as_csv([*CLEAN, SUMS]), keep_rows=[32]))[1][-1] == SUMS
    assert ratings(read(as_csv([*CLEAN, [99, 3, 3, 3]]), missing=["none"]))[1][-1] == [99, 3, 3, 3]
    coded = as_csv([*CLEAN, [6, 3, 3, 3], [3, "Pass", 3, 3]])
    assert ratings(read(coded, missing=["6", "pass"]))[1] == RATINGS
    assert ratings(read(as_csv(forms(worded(OWN_WORDS))), scale=OWN_WORDS)) == (ITEMS, RATINGS)
    for style in (lambda r: 6 - r, lambda r: f"{6 - r} - {FIVE_STEPS[r - 1]}"):
        reverse = as_csv([ITEMS, *body(style=style)])
        assert ratings(read(reverse, scale=list("54321")))[1] == RATINGS


def test_groups_come_from_the_column_that_names_them():
    roles = as_csv(with_column("Your role", lambda n: "Staff" if n < 10 else "Parent"))
    assert read(roles).respondents == {"everyone": 30}
    assert read(roles, authority={"staff": 2, "parent": 1}).respondents == {
        "staff": 10,
        "parent": 20,
    }
    school = read(as_csv(with_column("Group", lambda n: "teacher" if n < 10 else "student")))
    assert school.authority == {"teacher": 0.6, "student": 0.4}


@pytest.mark.parametrize("export", [forms, qualtrics, survey_monkey])
def test_a_tree_finds_its_indexes_in_an_export(export):
    tree = as_csv([["index", "parent"], *([item, ""] for item in ITEMS)])
    assert ratings(read(as_csv(export()), tree)) == (ITEMS, RATINGS)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (RATINGS, {}, "no row names the columns"),
        ([ITEMS], {}, "no answers yet"),
        ([ITEMS, *body(style=worded(OWN_WORDS))], {}, "0 columns of ratings.*--scale"),
        (forms(worded(OWN_WORDS)), {}, "--scale"),
        ([*CLEAN, [3, "lots", 3, 3]], {}, r"cell B32\): 'lots' is not a number.*--missing"),
        ([*CLEAN, [3, -2, 3, 3]], {}, r"cell B32\): -2 is negative.*--missing"),
        (CLEAN, {"columns": ["Prize", "B"]}, "no column 'Prize', but 'Price'"),
    ],
)
def test_what_cannot_be_guessed_is_refused_with_the_fix(rows, options, message):
    with pytest.raises(InvalidProblem, match=message):
        read(as_csv(rows), **options)


PIECES = [*"0159.,;%eE+-/()[]='\" \t\r\n\u2212\u0665\uff15\u00b2\u2044", "99", "1e308", "9" * 70]
PIECES += ["N/A", "Total", "very important", " - ", '{"ImportId":"QID1"}', "group", "Respondent ID"]
TEXT = st.lists(st.sampled_from(PIECES), max_size=7).map("".join) | st.text(max_size=6)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(TEXT)
def test_any_cell_reads_the_same_alone_and_in_a_batch(cell):
    np.testing.assert_equal(Parser().values_of([cell]), [Parser()[cell]])


@given(st.floats(0, 1e15), st.sampled_from(["{!r}", " {!r} ", "{!r}%", "'{!r}", "{:.17e}"]))
@settings(derandomize=True, deadline=None)
def test_any_number_is_read_back(number, style):
    assert Parser()[style.format(number)] == number


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from(list(FORMS)),
    st.integers(1, 9),
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 30), TEXT), max_size=6),
    st.booleans(),
)
def test_any_damaged_export_is_read_or_refused(form, length, damage, quoted):
    rows = [list(map(str, row)) or [""] for row in FORMS[form]()[:length]]
    for row, column, text in damage:
        cells = rows[row % len(rows)]
        cells[column % len(cells)] = text
    content = as_csv(rows) if quoted else "\n".join(map(",".join, rows)).encode()
    try:
        (survey,) = read(content).surveys.values()
    except InvalidProblem as refusal:
        assert "\n" not in refusal.reason
    else:
        np.testing.assert_allclose(survey.shares().sum(axis=1), 1)
