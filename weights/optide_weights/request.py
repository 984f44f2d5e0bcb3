"""The request of FitWeights, read as a questionnaire."""

from optide.spreadsheets.source import folded
from optide.v1 import weights_pb2
from optide_engine.errors import InvalidProblem
from optide_weights.groups import checked_authority
from optide_weights.layout import Choices
from optide_weights.questionnaire import Questionnaire, read_questionnaire
from optide_weights.sample import sample_csv
from optide_weights.spreadsheets.source import Source
from optide_weights.tree import read_tree

_MOST_CHOICES = 200
_LONGEST_CHOICE = 1000


def read_request(request: weights_pb2.FitWeightsRequest) -> Questionnaire:
    """Check a request and read its files. Raises `InvalidProblem`."""
    if request.sample == request.HasField("survey"):
        raise InvalidProblem("survey", "give either a survey's file or `sample`")
    if request.sample and request.HasField("tree"):
        raise InvalidProblem("tree", "the sample answers the default tree only; leave this out")
    if request.HasField("max_evaluations") and request.max_evaluations < 1:
        raise InvalidProblem("max_evaluations", f"must be 1 or more, not {request.max_evaluations}")
    authority = checked_authority(request.authority) if request.authority else {}
    choices = _choices(request)
    tree = read_tree(_source("tree", request.tree)) if request.HasField("tree") else None
    survey = Source("sample", sample_csv()) if request.sample else _source("survey", request.survey)
    return read_questionnaire(
        survey, tree, authority, choices, authority_per_group=request.authority_per_group
    )


def _choices(request: weights_pb2.FitWeightsRequest) -> Choices:
    for field in ("columns", "missing", "scale", "keep_rows"):
        given = getattr(request, field)
        if len(given) > _MOST_CHOICES or any(len(str(each)) > _LONGEST_CHOICE for each in given):
            raise InvalidProblem(
                field, f"give at most {_MOST_CHOICES}, of up to {_LONGEST_CHOICE:,} characters each"
            )
    if request.columns and request.HasField("tree"):
        raise InvalidProblem("columns", "a tree names the columns already; leave one of them out")
    steps = set(map(folded, request.scale))
    if request.scale and ("" in steps or not 2 <= len(steps) == len(request.scale)):
        raise InvalidProblem("scale", "give two or more different answers, the lowest first")
    return Choices(request.columns, request.missing, request.scale, set(request.keep_rows))


def _source(field: str, file: weights_pb2.Spreadsheet) -> Source:
    return Source(field, file.content, file.sheet, file.encoding)
