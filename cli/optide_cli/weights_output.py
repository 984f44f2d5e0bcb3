"""What `optide weights` prints."""

from optide.printing import printable
from optide_cli.output import print_json
from optide_cli.tables import print_table
from optide_weights import Result, Scores, wording
from optide_weights.wording import figure


def print_weights(result: Result) -> None:
    """A row per index, then who answered, the notices and the check of the search."""
    fit = result.record
    groups = wording.compared_groups(fit)
    numbers = ["weight", "95% interval", "global", *groups]
    rows = [
        [
            "  " * index.depth + index.name + " *" * index.disputed,
            figure(index.weight),
            f"{index.lower:.3f}-{index.upper:.3f}",
            figure(index.global_weight),
            *map(figure, wording.group_weights(index, groups)),
            index.title,
        ]
        for index in fit.indexes
    ]
    print_table(["index", *numbers, ""], rows, right=numbers)
    marked = "* " * any(index.disputed for index in fit.indexes)
    lines = [
        *map(wording.group_sentence, fit.groups),
        marked + wording.disagreement(fit),
        *fit.notices,
        wording.search_check(fit),
    ]
    print("", *(printable(line) for line in lines if line), sep="\n")


def print_weights_json(result: Result) -> None:
    """The weights by index name, the deviations, whether it is all made up, and the notices."""
    names = ("weights", "global_weights", "objective", "exact_objective", "synthetic", "notices")
    print_json({name: getattr(result, name) for name in names})


def print_scores(scores: Scores) -> None:
    """A row per student, under an empty line."""
    first = scores.score_column
    rows = ([*row[:first], *map(figure, row[first:])] for row in scores.rows)
    print()
    print_table(scores.columns, rows, right=scores.columns[first:])
