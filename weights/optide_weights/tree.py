"""An assessment index: what is measured, and what each part is made of."""

from collections.abc import Iterator
from dataclasses import dataclass

from optide.spreadsheets.header import Columns
from optide.spreadsheets.source import folded
from optide.spreadsheets.table import Table, open_table
from optide_engine.errors import quote
from optide_engine.objectives.ilais.sample import PAPER_WEIGHTS
from optide_weights.spreadsheets.source import Source

GROUP_COLUMN = "group"
MOST_INDEXES = 200
MOST_SIBLINGS = 20
LONGEST_TEXT = 200

# After the paper's Table 1.
_PAPER_TITLES = {
    "L1": "Information consciousness",
    "L2": "Information knowledge",
    "L3": "Information ability",
    "L4": "Information morality",
    "L11": "Seeing the value of information",
    "L12": "Attitude to its social problems",
    "L13": "Spotting useful information",
    "L21": "Choosing retrieval tools",
    "L22": "Knowing the sources",
    "L23": "Judging sources, and basic theory",
    "L31": "Retrieving",
    "L32": "Using and processing",
    "L33": "Sharing and creating",
    "L34": "Learning alone and with others",
    "L41": "Information law",
    "L42": "Security and privacy",
    "L43": "Ethics",
}


@dataclass(frozen=True)
class Index:
    """One thing that is measured. `parent` is empty on the first level."""

    name: str
    title: str
    parent: str
    depth: int


@dataclass(frozen=True)
class Tree:
    """The indexes, each followed by its sub-indexes."""

    indexes: tuple[Index, ...]

    def children(self, parent: str) -> tuple[str, ...]:
        return tuple(index.name for index in self.indexes if index.parent == parent)

    def sibling_sets(self) -> dict[str, tuple[str, ...]]:
        """What there is to fit, by parent. An only child has the weight 1 without asking."""
        parents = ("", *(index.name for index in self.indexes))
        return {parent: names for parent in parents if len(names := self.children(parent)) > 1}

    def questions(self) -> list[str]:
        """A survey's columns of answers."""
        return [name for names in self.sibling_sets().values() for name in names]

    def leaves(self) -> list[str]:
        """The indexes for which a student gets a mark."""
        return [index.name for index in self.indexes if not self.children(index.name)]


def read_tree(source: Source | None) -> Tree:
    """The tree that a file describes or, without one, the paper's."""
    if source is None:
        rows = [
            (name, _PAPER_TITLES[name], parent)
            for parent, names in PAPER_WEIGHTS.items()
            for name in names
        ]
        return Tree(tuple(_descend(rows, "", 0)))
    table = open_table(source, Columns(["index", "parent"], optional=["title"]))
    listed = _listed(table)
    rows = [
        (name, title, _parent(table, listed, key)) for key, (_, name, title, _) in listed.items()
    ]
    tree = Tree(tuple(_descend(rows, "", 0)))
    reached = {index.name for index in tree.indexes}
    for number, name, _, _ in listed.values():
        if name not in reached:
            raise table.error(
                number, "parent", "the parents go round in a circle; leave the first level's blank"
            )
    _check_sizes(tree, source)
    return tree


def _listed(table: Table) -> dict[str, tuple[int, str, str, str]]:
    """By folded name: the row number, name, title and parent."""
    listed: dict[str, tuple[int, str, str, str]] = {}
    for number, cells in table.rows():
        name, title, parent = (
            _text(table, number, cells, column) for column in ("index", "title", "parent")
        )
        key = folded(name)
        if not key:
            raise table.error(number, "index", "it is blank; give the index a name")
        if key in listed or key == GROUP_COLUMN:
            raise table.error(number, "index", f"the name {quote(name)} is taken; choose another")
        if len(listed) == MOST_INDEXES:
            raise table.source.error(f"it has more than the limit of {MOST_INDEXES} indexes")
        listed[key] = (number, name, title, parent)
    return listed


def _text(table: Table, number: int, cells: list[str], column: str) -> str:
    text = " ".join(cells[table.place(column)].split()) if column in table.header.places else ""
    if len(text) > LONGEST_TEXT:
        raise table.error(number, column, f"it is over {LONGEST_TEXT} characters; shorten it")
    return text


def _parent(table: Table, listed: dict[str, tuple[int, str, str, str]], key: str) -> str:
    number, _, _, parent = listed[key]
    if parent and folded(parent) not in listed:
        raise table.error(
            number, "parent", f"no row has the index {quote(parent)}; add one, or leave this blank"
        )
    return listed[folded(parent)][1] if parent else ""


def _descend(rows: list[tuple[str, str, str]], parent: str, depth: int) -> Iterator[Index]:
    for name, title, above in rows:
        if above == parent:
            yield Index(name, title, parent, depth)
            yield from _descend(rows, name, depth + 1)


def _check_sizes(tree: Tree, source: Source) -> None:
    sibling_sets = tree.sibling_sets()
    if not sibling_sets:
        raise source.error("it has nothing to weigh; list at least two indexes with one parent")
    for parent, names in sibling_sets.items():
        if len(names) > MOST_SIBLINGS:
            raise source.error(
                f"{describe_set(parent)} has {len(names)} indexes, and the limit is "
                f"{MOST_SIBLINGS}; gather them under further indexes"
            )


def describe_set(parent: str) -> str:
    """A set of siblings, as a sentence names it."""
    return f"the level under {parent}" if parent else "the first level"
