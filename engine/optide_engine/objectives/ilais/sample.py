"""The paper's index, and a synthetic survey in place of its answers, which are not public."""

import numpy as np

from optide_engine.objectives.ilais.survey import PAPER_AUTHORITY, Group, Survey

NOTICE = "These answers are synthetic: they were made up, and nobody was asked."

# The weights of Table 11 to one decimal, under each parent. The answers are drawn around them.
PAPER_WEIGHTS = {
    "": {"L1": 0.2, "L2": 0.2, "L3": 0.3, "L4": 0.3},
    "L1": {"L11": 0.4, "L12": 0.3, "L13": 0.3},
    "L2": {"L21": 0.2, "L22": 0.4, "L23": 0.4},
    "L3": {"L31": 0.1, "L32": 0.3, "L33": 0.3, "L34": 0.3},
    "L4": {"L41": 0.5, "L42": 0.3, "L43": 0.2},
}

# How many answered, and how closely they agree (the Dirichlet distribution's concentration).
_RESPONDENTS = {"teacher": (300, 60), "student": (1000, 25)}
_SEED = 2018


def sample_survey(parent: str = "") -> Survey:
    """The synthetic answers on the children of `parent`, or on the first level."""
    names, centre = zip(*PAPER_WEIGHTS[parent].items(), strict=True)
    # The legacy generator's stream is frozen, so the sample is the same with every NumPy.
    rng = np.random.RandomState(_SEED + list(PAPER_WEIGHTS).index(parent))
    groups = (
        Group(name, PAPER_AUTHORITY[name], rng.dirichlet(np.multiply(centre, k), size).round(3))
        for name, (size, k) in _RESPONDENTS.items()
    )
    return Survey(names, tuple(groups), synthetic=True)
