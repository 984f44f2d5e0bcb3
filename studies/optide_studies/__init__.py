"""Compare algorithms on benchmark objectives, and write a paper's tables and figures.

    result = optide_studies.compare(
        algorithms=["hdemr", "lshade"], objectives=["sphere"], dimension=10, runs=5, out="study"
    )

The names in `__all__` are public. The modules behind them are not.
"""

from optide_studies.comparing import compare
from optide_studies.plotting import plot
from optide_studies.study_result import StudyResult

__all__ = ["StudyResult", "compare", "plot"]
