"""Whatever a parser is given, it gives a value or one short, clear error.

Each input is a good sample with seeded damage. The long ones would outlast the suite's time-out in
a parser that took quadratic time.
"""

import contextlib
import json
import math
import random
import re

import pytest

import optide
from optide import Choice, Integer, InvalidSpec, OptideError, parsing
from optide.problem.answers import to_outcome
from optide.problem.space import Space
from optide.problem.spec import build_spec
from optide.programs import placeholders
from optide.programs.answers import Unreadable, read_answer
from optide.v1.service_pb2 import CompleteTaskRequest, CreateJobRequest
from optide_engine.errors import InvalidProblem
from optide_jobs.errors import ServiceError
from optide_jobs.limits import Limits
from optide_jobs.spec.resolve import resolve
from optide_server.rest.decoding import decode
from optide_server.rest.requests import _parse_json

ROUNDS = 400
VALUES = [
    *("0", "-1", "1.0", "1e308", "1e999", "1e999999999", "1e-999999999", "nan", "NaN", "inf"),
    *("9" * 400, "9" * 5000, "0x" + "f" * 5000, "true", "null", "[]", "{}", "[[1]]", '""', '"a"'),
    *('"\\ud800"', '"\\u0000"', '"sNaN"', "2024-01-01", "\u0131nf", "\u0661", "\u00b2", "1_0"),
]
PIECES = [*VALUES, *"{}[]:,.=\"'\\#-+eEd \t\r\n\x00\u00a0\ufeff", "{{", "}}", "[" * 2000]
TOKEN = re.compile(r'"[^"]*"|[\w.+-]+|.', re.DOTALL)

PROBLEM = """command = "echo {rate:.3f} {kernel}"
max_evaluations = 1e3
max_duration = "1h30m"
seed = 1
target = 0.5
timeout = 5
workers = 2
algorithm = "de"
parameters = { population_size = 8, scale_factor = 0.5 }
labels = { run = "a" }
[variables]
rate = { real = [1e-5, 1], log = true }
layers = { integer = [1, 8] }
kernel = { choices = [1, 0.5, "sqrt"] }
[[initial_points]]
variables = { rate = 0.01, layers = 2, kernel = 1 }
value = 0.83
constraints = [-1]
"""
SPACE = Space.from_bounds({"rate": (0, 1), "layers": Integer(1, 8), "kernel": Choice([1, "a"])})
ROW = '{"rate": 0.5, "layers": 2, "kernel": 1, "value": 3, "constraint0": -1, "feasible": true}\n'
SPEC = {
    "remote": {"constraintCount": 1, "evaluationTimeout": "1.5s"},
    "variables": [
        {"name": "x", "integer": {"lower": 1, "upper": 5, "log": True}},
        {"name": "k", "categorical": {"choices": [1, 1.0, None]}},
        {"name": "m", "categorical": {"choices": [2], "isInteger": [True]}},
    ],
    "algorithm": "lshade",
    "parameters": {"population_size": 8},
    "maxEvaluations": "40",
    "goal": "MAXIMIZE",
    "initialPoints": [{"variables": {"x": 2, "k": 1, "m": 2}, "value": 1, "constraints": [0]}],
    "linearConstraints": [{"coefficients": [1, 0, 0], "lower": 1}],
}


def damaged(sample):
    """The sample with a value or two replaced, or with stray characters."""
    generator = random.Random(1)
    for _ in range(ROUNDS):
        tokens = TOKEN.findall(sample)
        values = [at for at, token in enumerate(tokens) if re.match(r'[-\d"]|true', token)]
        for _ in range(generator.randint(1, 2)):
            if values and generator.random() < 0.7:
                tokens[generator.choice(values)] = generator.choice(VALUES)
            else:
                at = generator.randrange(len(tokens))
                tokens[at] = generator.choice(["", tokens[at]]) + generator.choice(PIECES)
        yield "".join(tokens)


def fuzz(parse, sample, errors):
    parse(sample)
    long = [piece * 200_000 + "x" for piece in ("1", " ", "\r", "{", "1s", "{a:", "1.")]
    for text in [*damaged(sample), *long]:
        try:
            parse(text)
        except errors as error:
            assert 0 < len(str(error)) < 700 and "\n" not in str(error), text[:1000]


@pytest.mark.parametrize("sample", ["0.5771964-104", '{"value": 1, "constraints": [-1, "2"]}'])
def test_a_programs_answer(sample):
    fuzz(lambda text: to_outcome(read_answer(text), "the program"), sample, Unreadable)


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.5771964-104", 5.771964e-105), ("-.25+101", -2.5e100), ('{"value": "1.5-100"}', 1.5e-100)],
)
def test_fortrans_exponent_of_three_digits(text, value):
    assert read_answer(text).value == value


@pytest.mark.parametrize(
    "text", ["2024-123", "1.5-2", "10.5-100", '{"value": 1, "constraints": [true, -50]}']
)
def test_what_only_looks_like_a_number_is_refused(text):
    with pytest.raises(Unreadable):
        read_answer(text)


def test_placeholders():
    values = {"x": 0.5, "n": 10**400, "k": None}

    def parse(text):
        with contextlib.suppress(InvalidSpec):
            placeholders.check([text], list(values))
        placeholders.fill([text], values)

    fuzz(parse, '--x={x:12.5E} {{x}} {"n":{n:3d}} {k} {x}', OptideError)


def test_counts_and_durations():
    def count(text):
        assert 0 <= parsing.to_whole("count", text) < 2**63

    def duration(text):
        assert 0 < parsing.to_seconds("duration", text) < math.inf

    fuzz(count, "1e5", InvalidSpec)
    fuzz(duration, "1 h 30.5 m", InvalidSpec)


def test_a_problem_file(tmp_path):
    def parse(text):
        (path := tmp_path / "p.toml").write_text(text, encoding="utf-8")
        problem = optide.read_problem(path)
        resolve(build_spec(None, Space.from_bounds(problem["bounds"]), problem), Limits())

    fuzz(parse, PROBLEM, (InvalidSpec, InvalidProblem))


def test_a_warm_start(tmp_path):
    def parse(text):
        (path := tmp_path / "rows.jsonl").write_text(text, encoding="utf-8")
        resolve(build_spec(None, SPACE, {"warm_start": path}), Limits())

    fuzz(parse, ROW * 2, (InvalidSpec, InvalidProblem))


def test_a_warm_start_from_a_spreadsheet(tmp_path):
    def parse(text):
        (path := tmp_path / "lab.csv").write_text(text, encoding="utf-8")
        resolve(build_spec(None, space, {"warm_start": path}), Limits())

    space = Space.from_bounds({"x": (0, 9), "n": Integer(1, 4), "k": Choice(["a", 1, None])})
    rows = '1,0.5,1,a,-1,"2,5"\n2,1e0,2.0,1,0,failed\n3,9,4,,1,\n4,2,3,A,1,7\nMean,3,2,,0,4\n'
    fuzz(parse, f"Run,X (m),n,k,constraint0,Cost\n{rows}", InvalidSpec)


def test_a_warm_start_as_other_tools_save_it(tmp_path):
    space, path = (
        Space.from_bounds({"x": (0, 1), "k": Choice(["a", "caf\u00e9"])}),
        tmp_path / "w.jsonl",
    )
    path.write_text('{"x": "0.5", "k": "cafe\\u0301", "value": "2"}')
    assert build_spec(None, space, {"warm_start": path}).initial_points[0].point == [0.5, 1]
    path.write_text('{"x": NaN, "k": "a", "value": 2}')
    with pytest.raises(InvalidSpec, match="line 1: x: give a finite number"):
        build_spec(None, space, {"warm_start": path})


def test_rest_bodies():
    def create(text):
        resolve(decode(_parse_json(text.encode()), CreateJobRequest.DESCRIPTOR).spec, Limits())

    def complete(text):
        decode(_parse_json(text.encode()), CompleteTaskRequest.DESCRIPTOR).SerializeToString()

    fuzz(create, json.dumps({"spec": SPEC}), (ServiceError, InvalidProblem))
    fuzz(complete, '{"answers": [{"index": 0, "value": 1, "constraints": [-1]}]}', ServiceError)
