"""What `fit` returns."""

from pathlib import Path

from optide.errors import InvalidSpec
from optide.v1.weights_pb2 import FitWeightsResponse
from optide_weights import arguments
from optide_weights.arguments import FilePath
from optide_weights.report import write_report
from optide_weights.scores import Marks, Scores, marks_in, scores_of
from optide_weights.tree import Index, Tree


class Result:
    """The fitted weights of a whole index. In each dict, an index is followed by its sub-indexes.

    Attributes:
        weights: By index name, its weight among its siblings. Where several weights fit equally
            well, the middle one.
        global_weights: By index name, its weight in the whole index: its own times those of the
            indexes above it.
        intervals: By index name, the lower and upper end of its weight's 95% bootstrap interval.
        group_weights: By group and then by index name, the weight from that group's answers
            alone. An index on which the group gave no answer is left out.
        disputed: The indexes on which two groups of five or more are at least 0.02 apart, with
            intervals that do not overlap.
        respondents: By group, how many rows of the survey name it.
        notices: Sentences to show with the weights: each guess, blank answers, ties.
        objective: The weighted sum of deviations from the answers that the searches reached.
        exact_objective: The lowest such sum that any weights have.
        gap: The largest part of its exact optimum by which a search missed it.
        certified: Whether `gap` is under 1e-6, so that the searches reached the exact optimum.
            It says nothing of whether the answers are sound, or were read as you meant.
        synthetic: Whether the answers are the synthetic sample's.
        record: The API's `FitWeightsResponse`, which also has the titles and each search.
    """

    def __init__(
        self, record: FitWeightsResponse, survey_name: str, inputs: tuple[Path, ...] = ()
    ) -> None:
        indexes = record.indexes
        self.weights = {index.name: index.weight for index in indexes}
        self.global_weights = {index.name: index.global_weight for index in indexes}
        self.intervals = {index.name: (index.lower, index.upper) for index in indexes}
        self.group_weights: dict[str, dict[str, float]] = {g.name: {} for g in record.groups}
        for index in indexes:
            for own in index.groups:
                self.group_weights[own.group][index.name] = own.weight
        self.disputed = [index.name for index in indexes if index.disputed]
        self.respondents = {group.name: group.respondents for group in record.groups}
        self.notices = list(record.notices)
        self.objective = record.objective
        self.exact_objective = record.exact_objective
        self.gap = record.gap
        self.certified = record.certified
        self.synthetic = record.synthetic
        self.record = record
        self._survey_name = survey_name
        self._inputs = inputs

    def __repr__(self) -> str:
        weights = {name: round(weight, 4) for name, weight in self.weights.items()}
        return f"Result(weights={weights}, gap={self.gap:.2g}, notices={self.notices})"

    @arguments.sdk_errors()
    def write_report(self, path: FilePath) -> None:
        """Write the weights with their intervals, the notices and the check of the search.

        Args:
            path: An `.html` file for a page with a chart, or an `.xlsx` or `.csv` file for its
                figures. It is replaced, unless it is the survey or the tree.
        """
        target = arguments.to_output(path, arguments.REPORT_SUFFIXES, self._inputs)
        write_report(target, self.record, self._survey_name)

    @arguments.sdk_errors()
    def score(
        self, marks: FilePath | Marks, *, sheet: str | None = None, encoding: str | None = None
    ) -> Scores:
        """Score students: the sum of their marks times the global weights.

        The marks are read in this process, and never go to a server.

        Args:
            marks: A CSV, XLSX, XLS or ODS file with a row per student, and a column for each index
                that has no sub-indexes, all on one scale. Other columns, such as a name, are
                carried over. A row `Out of` may give each column's full marks, and if those
                differ, the marks count as percentages. It may also be what `read_marks` returned.
            sheet: Which sheet of the workbook, if several have the columns.
            encoding: The CSV file's code page, if it is not recognised.

        Returns:
            The `Scores`, in the order of the file's rows.

        Example:
            >>> result.score("marks.xlsx").write("scores.xlsx")
        """
        tree = Tree(tuple(Index(i.name, i.title, i.parent, i.depth) for i in self.record.indexes))
        if not isinstance(marks, Marks):
            marks = marks_in(arguments.to_source("marks", marks, sheet, encoding), tree)
        elif set(marks.indexes) != set(tree.leaves()):
            raise InvalidSpec("marks: they are of other indexes; give read_marks the same tree")
        return scores_of(marks, self.record, self._inputs)
