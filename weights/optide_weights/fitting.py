"""`fit`: from a survey's file to the weights, in this process or on a server."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import optide
from optide.errors import InvalidSpec
from optide.parsing import refusal, to_flag, to_whole
from optide.v1.weights_pb2 import FitWeightsRequest, FitWeightsResponse, Spreadsheet
from optide_weights import arguments
from optide_weights.arguments import FilePath
from optide_weights.request import read_request
from optide_weights.response import analyse, build_response
from optide_weights.result import Result
from optide_weights.search import search_in_process, search_spec
from optide_weights.spreadsheets.source import Source


@arguments.sdk_errors()
def fit(
    survey: FilePath | None = None,
    *,
    sample: bool = False,
    tree: FilePath | None = None,
    authority: Mapping[str, float] | None = None,
    authority_per_group: bool = False,
    unconstrained: bool = False,
    columns: Iterable[str] | None = None,
    missing: Iterable[str | float] | str | float | None = None,
    scale: Iterable[str | float] | None = None,
    keep_rows: Iterable[int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    client: "optide.Client | None" = None,
    in_process: bool = False,
) -> Result:
    """Fit the weights of an assessment index to the answers of a questionnaire.

    Indexes with the same parent are siblings. For each set of siblings, HDEMR searches for the
    weights that deviate least from the answers, and the exact optimum checks that search.

    The fit runs in this process, unless `client` or OPTIDE_SERVER names a server. The survey's
    whole file then goes there, and each search is a job. The numbers are the same either way.

    Args:
        survey: A CSV, XLSX, XLS or ODS file with a row per respondent. A column for each index
            says how much it matters beside its siblings: as a fraction, a percentage or a rating.
            A column `group` may say which group they belong to. An export from Google Forms,
            Qualtrics or SurveyMonkey does as it is, and `write_template` writes a blank one.
        sample: Fit the synthetic sample of 300 teachers and 1,000 students instead of a file.
        tree: A file with the columns `index`, `parent` (blank on the first level) and, if wanted,
            `title`. `write_tree` writes the paper's, L1 to L4 with L11 to L43 below them, for you
            to edit. The default is that one if the survey has its columns, and otherwise a flat
            index of the survey's columns of ratings.
        authority: The groups of respondents, each with how much its answers count. The default
            is `{"teacher": 0.6, "student": 0.4}` or, if the survey has no such groups, one group.
        authority_per_group: A group's members share its authority, so that its size does not
            matter. By default each member has all of it, as in the paper.
        unconstrained: Do not make siblings sum to 1, as in the paper's own form.
        columns: The columns of a flat index, in place of the guess. Each is a heading, a grid's
            question, or letters such as `"C"` or `"C:F"`.
        missing: Numbers or words that mean "no answer", besides those that are recognised.
            With `"none"` among them, no other number is taken for such a code.
        scale: The answers of a scale, the lowest first. They count as 1, 2 and so on.
        keep_rows: The numbers of rows that are respondents, though they look like totals or
            previews.
        sheet: Which sheet of the survey's workbook, if several have the columns.
        encoding: The CSV files' code page, such as `"gbk"`, if it is not recognised.
        max_evaluations: The budget of each search. The default is 50,000, or 2,000 times the
            square of the number of siblings if that is more.
        seed: Fixes the searches and the bootstrap intervals.
        client: An `optide.Client` of the server that should do the fit. It is left open.
        in_process: Use no server, even if OPTIDE_SERVER names one.

    Returns:
        A `Result`, with the weights by index name. Show its `notices` with them: they state each
        guess, which answers were left out, and whether a search missed the optimum. They name
        an argument by its flag, as `--keep-rows` for `keep_rows`.

    Raises:
        optide.InvalidSpec: An argument or a file's content is wrong. For a cell, the message
            gives the file, the row and the column.
        optide.OptideError: A file cannot be opened, or the server fails.

    Example:
        >>> import optide_weights
        >>> result = optide_weights.fit(sample=True)
        >>> round(result.weights["L1"], 2), result.certified
        (0.2, True)
    """
    if to_flag("sample", sample) == (survey is not None):
        raise InvalidSpec("survey: give either a survey's file or sample=True")
    if not (client is None or isinstance(client, optide.Client)):
        raise refusal("client", "an optide.Client", client)
    if to_flag("in_process", in_process) and client:
        raise InvalidSpec("client: in_process=True uses no server; leave one of them out")
    request = FitWeightsRequest(
        sample=bool(sample),
        authority=arguments.to_authority(authority),
        authority_per_group=to_flag("authority_per_group", authority_per_group),
        unconstrained=to_flag("unconstrained", unconstrained),
        columns=arguments.to_texts("columns", columns),
        missing=arguments.to_texts("missing", missing),
        scale=arguments.to_texts("scale", scale),
        keep_rows=[
            to_whole("keep_rows", row, 1, 2**31 - 1)
            for row in arguments.to_texts("keep_rows", keep_rows)
        ],
        seed=to_whole("seed", seed, 0, 2**64 - 1),
    )
    if max_evaluations is not None:
        request.max_evaluations = to_whole("max_evaluations", max_evaluations, 1)
    files: dict[str, Path] = {}
    for field, path, its_sheet in (("survey", survey, sheet), ("tree", tree, None)):
        if path is not None:
            source = arguments.to_source(field, path, its_sheet, encoding)
            getattr(request, field).CopyFrom(_message(source))
            files[field] = Path(source.label)
    try:
        record = _fit_weights(request, client, in_process)
    except InvalidSpec as error:
        # The message names a field of the request, where the caller knows a file.
        field, colon, reason = str(error).partition(": ")
        raise InvalidSpec(f"{files.get(field, field)}{colon}{reason}") from None
    name = files["survey"].name if "survey" in files else "the built-in sample"
    return Result(record, name, tuple(path.absolute() for path in files.values()))


def _message(source: Source) -> Spreadsheet:
    return Spreadsheet(content=source.content, sheet=source.sheet, encoding=source.encoding)


def _fit_weights(
    request: FitWeightsRequest, client: "optide.Client | None", in_process: bool
) -> FitWeightsResponse:
    if client:
        return client.fit_weights(request)
    if os.environ.get("OPTIDE_SERVER") and not in_process:
        with optide.Client() as own:
            return own.fit_weights(request)
    return _fit_in_process(request)


@arguments.sdk_errors()
def _fit_in_process(request: FitWeightsRequest) -> FitWeightsResponse:
    questionnaire = read_request(request)
    searches, analyses = {}, {}
    for parent, survey in questionnaire.surveys.items():
        searches[parent] = search_in_process(search_spec(request, parent, survey))
        analyses[parent] = analyse(request, survey)
    return build_response(questionnaire, analyses, searches)
