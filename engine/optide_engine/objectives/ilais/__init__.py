"""ILAIS: the weights of sibling indexes that lie closest to a survey's answers."""

from dataclasses import dataclass

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.errors import InvalidProblem
from optide_engine.objectives.base import Entry, Objective
from optide_engine.objectives.ilais.deviation import Deviation
from optide_engine.objectives.ilais.sample import NOTICE, sample_survey
from optide_engine.objectives.ilais.survey import Survey, shares
from optide_engine.parameters import parameter


@dataclass(frozen=True)
class IlaisParameters:
    unconstrained: bool = parameter(
        False, "Do not make the weights sum to 1, as in the paper's own form."
    )
    parent: str | None = parameter(
        None,
        "Without a survey: fit the synthetic sample's sub-indexes of this index, "
        "instead of its first level.",
        choices=("L1", "L2", "L3", "L4"),
    )


def _build(dimension: int | None, p: IlaisParameters, data: object) -> Objective:
    survey = _survey(data, p.parent)
    count = len(survey.indexes)
    if dimension not in (None, count):
        whose = "the survey" if data is not None else "this part of the sample"
        raise InvalidProblem(
            "catalogue.dimension", f"{whose} has {count} indexes, not {dimension}; leave it out"
        )
    deviation = Deviation(survey.shares(), survey.say())
    best = deviation.optimum(unconstrained=p.unconstrained).weights
    return Objective(
        "ilais",
        [(0.0, 1.0)] * count,
        deviation if p.unconstrained else lambda points: deviation(_weights(points)),
        optimum_value=float(deviation(best)[0]),
        variable_names=survey.indexes,
        present=None if p.unconstrained else _weights,
        notice=NOTICE if survey.synthetic else "",
    )


def _weights(points: Floats) -> Floats:
    # A spec may replace the box with one that reaches below 0.
    return shares(np.maximum(np.atleast_2d(points), 0.0)).reshape(points.shape)


def _survey(data: object, parent: str | None) -> Survey:
    if data is None:
        return sample_survey(parent or "")
    if not isinstance(data, Survey):
        raise InvalidProblem(
            "catalogue.survey",
            f"must be an {__name__}.Survey, not a {type(data).__name__}",
        )
    if parent is not None:
        raise InvalidProblem(
            "catalogue.parameters.parent", "picks a part of the sample; with a survey, leave it out"
        )
    return data


ENTRIES = (
    Entry(
        "ilais",
        "The weights of sibling indexes that deviate least from a survey's answers; "
        "without a survey, from a synthetic sample's.",
        'Wang, Li and Ding, "Information Literacy Assessment with a Modified Hybrid Differential '
        'Evolution with Model-Based Reinitialization", 2018',
        _build,
        parameters=IlaisParameters,
        takes_data=True,
    ),
)
