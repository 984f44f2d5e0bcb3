"""The cost of a large survey beside the obvious alternatives, and the gap at the default budget.

Run `python -m benchmarks.survey_weights`. All answers are synthetic, and times are CPU time.
"""

import csv
import io
import os
import tempfile
from pathlib import Path

import numpy as np
import openpyxl

import optide_engine
from optide.v1.weights_pb2 import FitWeightsRequest, Spreadsheet
from optide_engine.objectives.ilais.survey import Group, Survey
from optide_weights.estimate import estimate
from optide_weights.request import read_request
from optide_weights.response import analyse
from optide_weights.search import search_in_process, search_spec
from optide_weights.spreadsheets.writing import write_rows
from optide_weights.tree import read_tree

RESPONDENTS = 100_000


def seconds(function, *arguments):
    """With child processes, as one of those reads a workbook."""
    start = sum(os.times()[:4])
    function(*arguments)
    return sum(os.times()[:4]) - start


def with_csv_module(content):
    _, *rows = csv.reader(io.StringIO(content.decode()))
    return np.array([row[1:] for row in rows], dtype=float)


def with_openpyxl(content):
    return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True).active.values)


def reading(rng, folder):
    questions = read_tree(None).questions()
    answers = rng.uniform(0.05, 1, (RESPONDENTS, len(questions))).round(4).tolist()
    groups = rng.choice(["teacher", "student"], RESPONDENTS).tolist()
    rows = [["group", *questions], *([g, *row] for g, row in zip(groups, answers, strict=True))]
    for name, peer in (("survey.csv", with_csv_module), ("survey.xlsx", with_openpyxl)):
        write_rows(folder / name, rows)
        request = FitWeightsRequest(survey=Spreadsheet(content=(folder / name).read_bytes()))
        ours, theirs = seconds(read_request, request), seconds(peer, request.survey.content)
        print(f"read {name}: {ours:.1f} s, {ours / theirs:.2f} of the time {peer.__name__}")
    surveys = read_request(request).surveys.values()
    total = sum(seconds(analyse, request, survey) for survey in surveys)
    print(f"exact optima and intervals: {total:.1f} s")


def survey_of(answers):
    names, third = tuple(map(str, range(answers.shape[1]))), len(answers) // 3
    return Survey(names, (Group("a", 0.6, answers[:third]), Group("b", 0.4, answers[third:])))


def evaluating(rng):
    points = rng.random((1_000_000, 4))
    for size in (1_000, RESPONDENTS):
        problem = optide_engine.objective("ilais", data=survey_of(rng.random((size, 4))))
        print(f"an evaluation with {size:,} respondents: {seconds(problem, points):.2f} us")


def gap(survey, unconstrained):
    spec = search_spec(FitWeightsRequest(unconstrained=unconstrained), "", survey)
    return estimate(survey, unconstrained=unconstrained, seed=0).gap(search_in_process(spec).value)


def gaps(rng):
    for siblings in (2, 3, 4, 6, 10, 20):
        found = []
        for size in (3, 400):
            centre = rng.dirichlet(np.full(siblings, 2))
            fractions = rng.dirichlet(10 * siblings * centre, size)
            ratings = rng.integers(1, 6, (size, siblings))
            for answers in (fractions, ratings, rng.multinomial(20, centre, size)):
                found += [gap(survey_of(answers.astype(float)), form) for form in (False, True)]
        print(f"{siblings} siblings: the largest gap of {len(found)} is {max(found):.0e}")


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        reading(generator, Path(scratch))
    evaluating(generator)
    gaps(generator)
