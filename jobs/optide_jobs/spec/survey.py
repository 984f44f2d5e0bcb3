"""Reads a spec's survey."""

import numpy as np

from optide.v1 import survey_pb2
from optide_engine.errors import InvalidProblem, quote
from optide_engine.objectives.ilais.survey import PAPER_AUTHORITY, Group, Survey


def survey_data(survey: survey_pb2.Survey) -> Survey:
    """Check a spec's survey, and give the `data` of the objective `ilais`."""
    if not survey.indexes:
        raise InvalidProblem("catalogue.survey.indexes", "is empty; name the sibling indexes")
    groups = tuple(_group(survey, number) for number in range(len(survey.groups)))
    return Survey(tuple(survey.indexes), groups, survey.authority_per_group, survey.synthetic)


def _group(survey: survey_pb2.Survey, number: int) -> Group:
    group, width = survey.groups[number], len(survey.indexes)
    field = f"catalogue.survey.groups[{number}]"
    if len(group.answers) % width:
        raise InvalidProblem(
            f"{field}.answers",
            f"has {len(group.answers)} numbers; give {width} for each respondent, one per index",
        )
    default = PAPER_AUTHORITY.get(group.name.lower(), 1.0 if len(survey.groups) == 1 else None)
    authority = group.authority if group.HasField("authority") else default
    if authority is None:
        raise InvalidProblem(
            f"{field}.authority", f"{quote(group.name)} has no default; give its authority"
        )
    return Group(group.name, authority, np.array(group.answers, np.float64).reshape(-1, width))
