"""Compare three algorithms on two functions, and write the report into the folder `study`.

Run it again with more runs, and only the new ones are made.
"""

import numpy as np

import optide_studies

small_de = {"name": "de", "label": "small DE", "parameters": {"population_size": 10}}

result = optide_studies.compare(
    algorithms=["lshade", "de", small_de],  # The others are tested against the first.
    objectives=["sphere", "rastrigin"],
    dimension=5,
    runs=5,
    max_evaluations=5_000,
    out="study",
    progress=True,
)

for row in result.standings:
    print(f"{row['algorithm']}: mean rank {row['mean_rank']:.2f}, {row['successes']} successes")
for (algorithm, objective, _), errors in result.errors.items():
    print(f"{algorithm} on {objective}: median error {np.median(errors):.3g}")
print(f"The tables and figures are in {result.report}")
