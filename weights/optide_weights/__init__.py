"""The weights of an assessment index from a questionnaire, and students' scores from their marks.

    result = optide_weights.fit("survey.xlsx")
    result.write_report("report.html")
    result.score("marks.xlsx").write("scores.xlsx")

The method and the default indexes are those of ILAIS, from Wang, Li and Ding, "Information Literacy
Assessment with a Modified Hybrid Differential Evolution with Model-Based Reinitialization" (2018).

The names in `__all__` are public. They print nothing, and raise `optide.OptideError`.
"""

from optide_weights.fitting import fit
from optide_weights.result import Result
from optide_weights.scores import Marks, Scores, read_marks
from optide_weights.templates import write_sample, write_template, write_tree

__all__ = [
    "Marks",
    "Result",
    "Scores",
    "fit",
    "read_marks",
    "write_sample",
    "write_template",
    "write_tree",
]
