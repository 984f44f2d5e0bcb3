"""From a questionnaire's spreadsheet to an index's weights, a report and students' scores.

The answers and the marks are synthetic. The files go to a new temporary folder.
"""

import tempfile
from pathlib import Path

import optide_weights

folder = Path(tempfile.mkdtemp(prefix="weights-"))

# With real answers, start from write_template(folder / "survey.xlsx") and fill it in.
optide_weights.write_sample(folder / "survey.xlsx")
result = optide_weights.fit(folder / "survey.xlsx", authority={"teacher": 0.7, "student": 0.3})

print(*result.notices, sep="\n")
for index, weight in result.weights.items():
    lower, upper = result.intervals[index]
    print(f"{index:<4} {weight:.3f}  ({lower:.3f} to {upper:.3f})")
print("The search reached the exact optimum:", result.certified)
result.write_report(folder / "report.html")

(folder / "marks.csv").write_text(
    "student,L11,L12,L13,L21,L22,L23,L31,L32,L33,L34,L41,L42,L43\n"
    "S1,80,75,90,60,70,65,85,80,70,75,95,90,85\n"
    "S2,55,60,50,85,90,80,70,65,75,60,70,65,80\n"
)
scores = result.score(folder / "marks.csv")
print("Scores:", scores.totals)
scores.write(folder / "scores.xlsx")
print(f"The report and the scores are in {folder}.")
