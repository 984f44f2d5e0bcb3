"""Rankings that are written in words: `Pay;Team;Hours;` in one cell, or `1st` and `2nd`."""

import collections
import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from optide.spreadsheets.source import folded
from optide_engine.errors import quote
from optide_weights.spreadsheets.exports import Export, Heading

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_ORDINAL = re.compile(
    rf"(?:([1-9]\d?)(?:st|nd|rd|th)|({'|'.join(_ORDINALS)}))(?: choice| place| priority)?"
)
_MOST_ITEMS = 100


@dataclass(frozen=True)
class Ranking:
    """One question that puts some items in order."""

    question: str
    places: list[int]
    items: list[str]
    ranks: Callable[[list[str]], Sequence[int | None]]
    """Gives each item's rank in a row, from 1."""


def find_rankings(
    headings: list[Heading], rows: list[list[str]], places: Sequence[int]
) -> list[Ranking]:
    """The rankings that these columns hold."""
    found, grids = [], collections.defaultdict(list)
    for place in places:
        cells = [row[place] for row in rows if row[place].strip()]
        if items := _ranked_items(cells):
            found.append(_listed_ranking(headings[place].name, place, items))
        elif cells and _mostly([_ordinal(cell) is not None for cell in cells]):
            grids[headings[place].grid].append(place)
    for grid, columns in grids.items():
        ranking = _ordinal_ranking(grid, columns, [headings[place].name for place in columns])
        given = [[rank for rank in ranking.ranks(row) if rank] for row in rows]
        if len(columns) > 1 and _mostly([len(set(each)) == len(each) > 0 for each in given]):
            found.append(ranking)
    return found


def with_points(export: Export, ranking: Ranking) -> Export:
    """The export with a further column for each item, where the last place gets 1 point."""
    table, count = export.table, len(ranking.items)
    header = replace(table.header, cells=table.header.cells + ranking.items)
    text, last = io.StringIO(), 0
    writer = csv.writer(text, delimiter=header.separator)
    for number, cells in table.rows():
        points = [count + 1 - rank if rank else "" for rank in ranking.ranks(cells)]
        # Empty rows stand for the header and those left out, so that each row keeps its number.
        writer.writerows([*[[]] * (number - last - 1), [*cells, *points]])
        last = number
    table = replace(table, header=header, text=text.getvalue().encode(), spread=())
    headings = [
        Heading("", "") if place in ranking.places else heading
        for place, heading in enumerate(export.headings)
    ]
    notice = (
        f"Read {quote(ranking.question or ranking.items[0])} as a ranking, with {count} points for "
        "the first place and 1 for the last. Ranks do not say how much more one item matters."
    )
    added = [Heading(item, item, options={1: "last", count: "first"}) for item in ranking.items]
    return Export(table, headings + added, [*export.notices, notice])


def _mostly(tests: list[bool]) -> bool:
    return sum(tests) >= 0.8 * len(tests)


def _parts(cell: str) -> list[str]:
    return [part.strip() for part in cell.split(";", _MOST_ITEMS) if part.strip()]


def _ranked_items(cells: list[str]) -> list[str]:
    """Unlike the ticked boxes of a list, a ranking has the same items in every cell."""
    orders = [tuple(_parts(cell)) for cell in cells]
    sets = collections.Counter(frozenset(order) for order in orders)
    items = max(sets, key=sets.__getitem__, default=frozenset())
    whole = [order for order in orders if len(order) == len(items) and set(order) == items]
    return sorted(items) if len(set(whole)) > 1 and len(whole) >= 0.8 * len(orders) else []


def _listed_ranking(question: str, place: int, items: list[str]) -> Ranking:
    def ranks(row: list[str]) -> Sequence[int | None]:
        order = _parts(row[place])
        return [order.index(item) + 1 if sorted(order) == items else None for item in items]

    return Ranking(question, [place], items, ranks)


def _ordinal_ranking(question: str, places: list[int], items: list[str]) -> Ranking:
    def ranks(row: list[str]) -> Sequence[int | None]:
        given = (_ordinal(row[place]) for place in places)
        return [rank if rank and rank <= len(places) else None for rank in given]

    return Ranking(question, places, items, ranks)


def _ordinal(cell: str) -> int | None:
    if not (match := _ORDINAL.fullmatch(folded(cell[:50]))):
        return None
    return int(match[1]) if match[1] else _ORDINALS.index(match[2]) + 1
