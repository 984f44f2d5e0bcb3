"""What goes into a program's arguments, and what is read from its output."""

import argparse
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optide import InvalidSpec, OptideError
from optide.programs import placeholders
from optide.programs.answers import Unreadable, read_answer


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("step 1\n7\n\n  \n", 7),
        ("-1.5e-3\r\n", -0.0015),
        ("50%\r100%\r.25", 0.25),
        ("  1.25D+02", 125),
        ("\x1b[33m3\x1b[39m\n", 3),
        ('{"value": 0, "seconds": 12, "error": null}', 0),
        ("-Infinity", -math.inf),
    ],
)
def test_the_last_line_is_the_value(output, value):
    assert read_answer(output).value == value


@pytest.mark.parametrize("output", ["nan", "-nan", "null", '{"value": null}', '{"value": "NaN"}'])
def test_no_value_is_never_zero(output):
    assert math.isnan(read_answer(output).value)


def test_json_carries_constraints_or_an_error():
    answer = read_answer('{"value": 1, "constraints": [-1, 2], "equalities": 0.5}')
    assert (list(answer.constraints), list(answer.equalities)) == ([-1, 2], [0.5])
    assert read_answer('{"error": "no mesh"}').error == "no mesh"


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("", "printed nothing"),
        ("1.5\ndone", "ended with 'done'"),
        ("1,5", "ended with '1,5'"),
        ("1_000", "ended with"),
        ("[1, 2]", "ended with"),
        ("[" * 100_000, "ended with"),
        ('{"loss": 1}', 'without "value"'),
        ('{"value": true}', "where a number should be"),
        ('{"value": 1, "constraint": [3]}', "did you mean 'constraints'?"),
        ('{"value": 1, "constraints": {"stress": 3}}', "where a number should be"),
    ],
    ids=lambda value: value[:30],
)
def test_other_output_is_a_failure_that_says_why(output, expected):
    with pytest.raises(Unreadable, match=expected):
        read_answer(output)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_arrives_exactly(number):
    assert float(*placeholders.fill(["{x}"], {"x": number})) == number


def test_a_small_negative_number_is_not_taken_for_an_option():
    parser = argparse.ArgumentParser()
    parser.add_argument("--x", type=float)
    assert parser.parse_args(placeholders.fill(["--x", "{x}"], {"x": -1e-7})).x == -1e-7


def test_only_a_variables_name_is_replaced():
    words = ["--a={a}", "{b}", "{{a}}", "{ print $1 }", '{"n":{n}}', "${HOME}/x", "{on}"]
    values = {"a": "{b}", "b": "two words", "n": 3, "on": True}
    placeholders.check(words, list(values))
    assert placeholders.fill(words, values) == [
        *("--a={b}", "two words", "{a}", "{ print $1 }", '{"n":3}', "${HOME}/x", "true")
    ]


@pytest.mark.parametrize("word", ["{rtae}", "--rate={Rate}", "out-{rates}.txt", "{rtae:.2f}"])
def test_a_misspelt_placeholder_is_refused(word):
    with pytest.raises(InvalidSpec, match="did you mean 'rate'"):
        placeholders.check([word], ["rate"])


def test_a_placeholder_takes_a_numeric_format():
    words = ["{x:.3f}", "{x:12.5E}", "{n:03d}", "{{x:.3f}}", "{x:wide}"]
    filled = placeholders.fill(words, {"x": 0.5, "n": 7.0})
    assert filled == ["0.500", " 5.00000E-01", "007", "{x:.3f}", "{x:wide}"]
    with pytest.raises(OptideError, match=r"{x:d} cannot show 0\.5"):
        placeholders.fill(["{x:d}"], {"x": 0.5})
