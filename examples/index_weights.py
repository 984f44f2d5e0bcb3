"""Weigh three skills by what teachers and students said. The answers are synthetic.

For a spreadsheet and a whole tree of indexes, see weights_and_scores.py.
"""

import optide

survey = optide.Survey(
    indexes=["reading", "writing", "speaking"],
    answers={
        "teacher": [[50, 30, 20], [40, 40, 20], [45, 35, 20]],  # Percentages,
        "student": [[3, 3, 5], [4, 2, 4], [5, 3, 4], [4, 4, 4]],  # or ratings.
    },
    synthetic=True,
)
result = optide.minimize("ilais", survey=survey, algorithm="hdemr", seed=1)

print(result.notice)
print(result.x)
print(f"deviation {result.fun:.6f}; the least possible is {result.record.optimum_value:.6f}")
