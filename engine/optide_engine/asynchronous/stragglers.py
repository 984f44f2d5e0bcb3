"""For a method that needs several answers: do without the slowest, or try another point."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Dispatcher

Result = TypeVar("Result")


def first_answers(
    dispatcher: Dispatcher,
    evaluate: Callable[[Floats], Result],
    groups: Sequence[Sequence[Floats]],
    needed: int,
) -> dict[int, tuple[Floats, Result]]:
    """By group, the first of its points to be answered, once `needed` groups have one.

    The points of a group serve equally well. The second goes to an evaluator that no first point
    needs, and a further one when the last has taken longer than a mean call.
    """
    answers: dict[int, tuple[Floats, Result]] = {}
    unsent = {index: list(group) for index, group in enumerate(groups)}
    due = dict.fromkeys(unsent, -math.inf)

    def try_one() -> None:
        index = min(due, key=due.__getitem__)
        point, is_first = unsent[index].pop(0), due[index] == -math.inf
        due[index] = dispatcher.handed_out + 1 + (0 if is_first else dispatcher.evaluators)
        if not unsent[index]:
            del due[index]
        result = evaluate(point[None])
        answers.setdefault(index, (point, result))
        due.pop(index, None)

    dispatcher.offer(
        try_one,
        until=lambda: len(answers) >= needed,
        is_ready=lambda: min(due.values(), default=math.inf) < dispatcher.handed_out,
    )
    return dict(answers)
