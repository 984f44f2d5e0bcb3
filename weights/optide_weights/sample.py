"""The synthetic sample as a questionnaire's rows."""

import csv
import io

import numpy as np

from optide_engine.objectives.ilais.sample import NOTICE, PAPER_WEIGHTS, sample_survey
from optide_weights.tree import GROUP_COLUMN


def sample_rows() -> list[list[str | float]]:
    """A title that says what it is, the header, and a row per respondent."""
    surveys = [sample_survey(parent) for parent in PAPER_WEIGHTS]
    header = [GROUP_COLUMN, *(name for survey in surveys for name in survey.indexes)]
    rows: list[list[str | float]] = [[NOTICE, *[""] * (len(header) - 1)], [*header]]
    for parts in zip(*(survey.groups for survey in surveys), strict=True):
        answers = np.hstack([part.answers for part in parts])
        rows += [[parts[0].name, *row] for row in answers.tolist()]
    return rows


def sample_csv() -> bytes:
    """The same as a file."""
    text = io.StringIO()
    csv.writer(text).writerows(sample_rows())
    return text.getvalue().encode()
