"""What a survey's numbers mean, and which of them are ratings. All the answers are synthetic."""

import numpy as np
import pytest

from optide_engine import InvalidProblem
from tests.weights.surveys import ITEMS, RATINGS, as_csv, as_xlsx, read
from tests.weights.test_exports import (
    ASKED,
    FIVE_STEPS,
    OWN_WORDS,
    body,
    ratings,
    said,
    with_column,
    worded,
)

TURNED = body(style=lambda rating: 6 - rating)
RANKS = [np.random.default_rng(n).permutation([1, 2, 3, 4]).tolist() for n in range(12)]
POINTS = [[5 - rank for rank in row] for row in RANKS]


def grid(question):
    return [f"{question} [{item}]" for item in ITEMS]


def by_option(options, chosen):
    """SurveyMonkey's numeric export, where a cell holds its option's position."""
    names = [f"{item} - {option}" for item in ITEMS for option in options]
    rows = [
        [
            900 - n * n,
            *(at + 1 if o == each else "" for each in row for at, o in enumerate(options)),
        ]
        for n, row in enumerate(chosen)
    ]
    return as_csv([["Respondent ID", ASKED, *[""] * (len(names) - 1)], ["", *names], *rows])


@pytest.mark.parametrize("steps", [FIVE_STEPS, list("12345"), ["Low", *"234", "High"]])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("first", [False, True])
def test_an_option_counts_by_its_heading_and_not_its_position(steps, order, first):
    options = ["N/A"] * first + steps[::order] + ["N/A"] * (not first)
    chosen = body(style=worded(steps)) + [[*steps[:2], "N/A", steps[0]]] * 15
    assert ratings(read(by_option(options, chosen))) == (ITEMS, RATINGS)


def test_the_flags_name_the_options_of_a_numeric_export():
    chosen = [*body(style=worded(OWN_WORDS)), ["Pass"] * 4]
    export = by_option([*OWN_WORDS[::-1], "Pass"], chosen)
    assert ratings(read(export, scale=OWN_WORDS, missing=["pass"])) == (ITEMS, RATINGS)


@pytest.mark.parametrize(
    ("legend", "code"),
    [
        ("Rate 1-5 (6 = don't know)", 6),
        ("Rate these (1=low, 5=high, 0=N/A)", 0),
        ("Rate from 1 to 5, or 6 if you haven\u2019t used it", 6),
        ("Rate 1-5; 7: no opinion", 7),
        ("Rate these. Not applicable = 6", 6),
    ],
)
def test_a_heading_explains_a_code(legend, code):
    found = read(as_csv([grid(legend), *RATINGS, *[[3, code, 3, 3]] * 15]))
    assert ratings(found) == (ITEMS, RATINGS)
    assert f"Took {code} for no answer" in said(found)


@pytest.mark.parametrize(
    "rows",
    [
        *(
            [grid(legend), *TURNED]
            for legend in (
                "Rate each (1 = most important, 5 = least important)",
                "Rate each, where 1 is the most important and 5 the least",
                "On a scale of 1-5, 1 being 'extremely important'",
                "Rate from most important (1) to least important (5)",
                "Rate (1 - high, 5 - low)",
                "Rate (5 = not at all important)",
                "Rate (1 = top priority)",
                "Bitte bewerten (1 = sehr wichtig, 5 = unwichtig)",
            )
        ),
        [["1 = most important, 5 = least important"], ITEMS, *TURNED],
        [ITEMS, *body(style=lambda r: f"{6 - r} - {FIVE_STEPS[r - 1]}")],
        [ITEMS, *body(style=worded(["5 (Not important)", 4, 3, 2, "1 (Essential)"]))],
        [[f"{item} (1 = very important, 5 = not important)" for item in ITEMS], *TURNED],
        [grid("1 = best, 5 = worst"), *body(style=worded(FIVE_STEPS))],
        [grid("1 = best, 5 = worst"), *TURNED, np.mean(TURNED, axis=0).round(2)],
        [grid("1 = best, 5 = worst, 6 = N/A"), *TURNED, [1, 6, 1, 1], [1, 99, 1, 1]],
    ],
)
def test_a_scale_that_runs_downwards_is_turned_round(rows):
    found = read(as_csv(rows))
    assert ratings(found)[1] == RATINGS
    assert "Warning" not in said(found)


@pytest.mark.parametrize(
    "question",
    [
        "Rate each (1 = least important, 5 = most important)",
        "Rate each (5 = most important)",
        "1 = somewhat important, 5 = indispensable",
        "1 = very easy to give up, 5 = hard to give up",
        "1 = does not apply, 5 = applies fully",
        "1 = none, 5 = a lot",
        "1 - Most important things at work",
        "Part 1: Top priority",
        "Rank these from 1 to 5",
    ],
)
def test_other_scales_stay_as_written(question):
    assert ratings(read(as_csv([grid(question), *RATINGS]))) == (ITEMS, RATINGS)


def test_numbered_questions_are_headings():
    names = [f"{number}. {item}" for number, item in enumerate(ITEMS, start=1)]
    assert ratings(read(as_csv([names, *RATINGS]))) == (names, RATINGS)


def test_turning_is_stated_and_can_be_overruled():
    export = as_csv([grid("1 = most important, 5 = least important"), *TURNED])
    assert "counted 1 as 5 and 5 as 1, in 'Price'" in said(read(export))
    assert ratings(read(export, scale=list("12345")))[1] == TURNED
    assert ratings(read(export, scale=list("54321")))[1] == RATINGS
    assert ratings(read(export, missing=["5"]))[1] == [row for row in RATINGS if 1 not in row]
    tree = as_csv([["index", "parent"], *([item, ""] for item in ITEMS)])
    assert ratings(read(export, tree)) == (ITEMS, RATINGS)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([["Price (1 = most important)", *ITEMS[1:]], *TURNED], "which way the scale of 'Quality'"),
        ([grid("1 = best, 5 = worst"), *TURNED, [1, 6, 1, 1]], "6 in 'Quality' is outside"),
        (with_column("Number of rooms", lambda n: 1 + n % 4), "counted 'Number of rooms'"),
        (with_column("Condition", lambda n: 1 + n % 3), "counted 'Condition'"),
    ],
)
def test_what_stays_in_doubt_gets_a_warning(rows, warning):
    assert any(n.startswith("Warning") and warning in n for n in read(as_csv(rows)).notices)


def in_order(ranks):
    return "".join(f"{item};" for _, item in sorted(zip(ranks, ITEMS, strict=True)))


@pytest.mark.parametrize(
    "rows",
    [
        [grid("Please rank these"), *RANKS],
        [grid("Rank these (4 = most important)"), *POINTS],
        [grid("Sort them"), *([["1st", "2nd", "3rd", "4th"][r - 1] for r in row] for row in RANKS)],
        [["ID", "Sort them"], *([n + 1, in_order(row)] for n, row in enumerate(RANKS))],
    ],
)
def test_a_ranking_gives_the_first_place_the_most(rows):
    found = read(as_xlsx(Sheet1=rows))
    names, answers = ratings(found)
    assert [[row[names.index(item)] for item in ITEMS] for row in answers] == POINTS
    assert "Warning" not in said(found)


def test_a_ranking_beside_ratings_is_read_if_named_and_ticked_boxes_never():
    export = as_csv(with_column("Sort them", lambda n: in_order(RANKS[n % 12]) * (n != 5)))
    assert ratings(read(export)) == (ITEMS, RATINGS)
    found = read(export, columns=["Sort them"])
    assert ratings(found)[0] == sorted(ITEMS)
    assert "no answers (row 7)" in said(found)
    ticks = [["ID", "Which matter?"], *([n, ";".join(ITEMS[n % 3 :])] for n in range(12))]
    with pytest.raises(InvalidProblem, match="0 columns of ratings"):
        read(as_csv(ticks))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (heading, lambda n: 1 + n * 3 % 5)
            for heading in (
                "Minutes taken",
                "Time to complete",
                "Time spent on the survey (min)",
                "Days in the office per week",
                "Experimental condition",
                "Attention check 1",
            )
        ),
        ("Condition", lambda n: 1 + n % 2),
        ("Number of pets", lambda n: n % 4),
        ("Please select 3 to show you are paying attention", lambda n: 3 if n else 1),
        ('For this item, choose "Strongly agree"', lambda n: 5),
    ],
)
def test_other_numbers_are_no_ratings(heading, cell):
    found = read(as_csv(with_column(heading, cell)))
    assert ratings(found) == (ITEMS, RATINGS)
    assert heading[:20] in said(found)


@pytest.mark.parametrize(
    "heading",
    [
        "Waiting time",
        "Condition of the rooms",
        "Condition",
        "Attention to detail",
        "Teachers paying attention",
        "Display order",
        "Days off per week",
        "Hours per week",
        "Number of parking spaces",
        "Time to complete repairs",
        "How important is the time to complete?",
        "Please select 1 to 5 for parking",
        "Treatment by staff",
        "Minutes of meetings",
    ],
)
def test_a_true_question_is_kept(heading):
    found = read(as_csv(with_column(heading, lambda n: 4 if n % 4 else 1 + n % 5)))
    assert ratings(found)[0] == [*ITEMS, heading]


def test_qualtrics_display_order_conditions_and_checks_are_no_ratings():
    rows = [*ITEMS, "Please select 2"]
    codes = [f"Q1_{part}{n}" for part in ("", "DO_") for n in range(1, 6)]
    texts = [f"{ASKED} - {part}{row}" for part in ("", "Display Order - ") for row in rows]
    header = [["StartDate", "EndDate", *each, "Condition"] for each in (codes, texts)]
    answers = body(lambda n: ["", ""], after=lambda n: [2, *RANKS[n % 12], 5, 1 + n % 5])
    assert ratings(read(as_csv(header + answers))) == (ITEMS, RATINGS)


@pytest.mark.parametrize("header", [ITEMS, grid(ASKED)])
def test_an_option_never_costs_an_index(header):
    def export(option):
        rare = [[FIVE_STEPS[0], option, *FIVE_STEPS[:2]]] * 40
        return as_csv([header, *body(style=worded(FIVE_STEPS)), *rare])

    for option in ("Haven't used it", "N/A - I do not use this", "Unable to rate", "Never tried"):
        assert ratings(read(export(option))) == (ITEMS, RATINGS)
    with pytest.raises(InvalidProblem, match=r"'Ask my boss' is not a number.*--missing"):
        read(export("Ask my boss"))
    assert ratings(read(export("Ask my boss"), missing=["ask my boss"])) == (ITEMS, RATINGS)
