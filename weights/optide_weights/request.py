"""The request of FitWeights, read as a questionnaire."""

from optide.v1 import weights_pb2
from optide_engine.errors import InvalidProblem
from optide_weights.questionnaire import Questionnaire, checked_authority, read_questionnaire
from optide_weights.sample import sample_csv
from optide_weights.spreadsheets.source import Source
from optide_weights.tree import read_tree


def read_request(request: weights_pb2.FitWeightsRequest) -> Questionnaire:
    """Check a request and read its files. Raises `InvalidProblem`."""
    if request.sample == request.HasField("survey"):
        raise InvalidProblem("survey", "give either a survey's file or `sample`")
    if request.sample and request.HasField("tree"):
        raise InvalidProblem("tree", "the sample answers the default tree only; leave this out")
    if request.HasField("max_evaluations") and request.max_evaluations < 1:
        raise InvalidProblem("max_evaluations", f"must be 1 or more, not {request.max_evaluations}")
    authority = checked_authority(request.authority)
    tree = read_tree(_source("tree", request.tree) if request.HasField("tree") else None)
    survey = Source("sample", sample_csv()) if request.sample else _source("survey", request.survey)
    return read_questionnaire(
        survey, tree, authority, authority_per_group=request.authority_per_group
    )


def _source(field: str, file: weights_pb2.Spreadsheet) -> Source:
    return Source(field, file.content, file.sheet, file.encoding)
