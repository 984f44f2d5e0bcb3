"""The algorithms and objectives, from their own declarations."""

import itertools
from collections.abc import Iterator
from typing import Any

from optide_engine import algorithms, objectives
from optide_engine.parameters import ParameterInfo, describe
from tools.reference.markdown import link, table


def algorithms_page() -> Iterator[str]:
    names = sorted(algorithms.names(), key=lambda name: (name != algorithms.DEFAULT, name))
    yield "# Algorithms"
    yield table(
        ["algorithm", "[asynchronous](../how-to/asynchronous.md)", "what it does"],
        map(_algorithm_row, names),
    )
    yield (
        'Name one with `algorithm="lshade"`, and set its parameters with\n'
        '`parameters={"population_size": 40}`. See also\n'
        "[which to choose](../explanation/auto.md#choosing-another-algorithm), and\n"
        "[where they differ from their papers](../explanation/algorithms.md)."
    )
    for name in names:
        algorithm = algorithms.find(name)
        yield f"## {name}"
        yield f"Source: {algorithm.source}."
        yield "A person's choices can drive it." * algorithm.takes_choices
        yield _parameters(algorithm.parameters)


def _algorithm_row(name: str) -> tuple[str, str, str]:
    algorithm = algorithms.find(name)
    return link(name), "yes" if algorithm.asynchronous else "no", algorithm.description


def objectives_page() -> Iterator[str]:
    yield "# Catalogue objectives"
    yield (
        "Workers evaluate these themselves, so a job needs only a name, in any letter case, and a\n"
        "dimension. [Benchmark suites](suites.md) says how they follow their sources."
    )
    for suite, members in itertools.groupby(objectives.entries(), _suite):
        entries = list(members)
        yield f"## {suite}"
        for source in dict.fromkeys(entry.source for entry in entries):
            yield f"Source: {source}."
        yield table(["name", "what it is", "dimensions", "box", "optimum"], _rows(entries))
        for declaration in dict.fromkeys(entry.parameters for entry in entries):
            takers = [f"`{entry.name}`" for entry in entries if entry.parameters is declaration]
            if (parameters := _parameters(declaration)) and len(takers) < len(entries):
                yield f"Parameters of {', '.join(takers)}:"
            yield parameters


def _suite(entry: objectives.Entry) -> str:
    prefix = entry.name.partition("/")[0]
    return prefix if prefix != entry.name or prefix in ("gmm", "ilais") else "Classic functions"


def _rows(entries: list[objectives.Entry]) -> Iterator[tuple[str, ...]]:
    """A generated class, such as GKLS's hundred numbered functions, takes one row."""
    for _, members in itertools.groupby(entries, lambda each: each.name.split("/")[:2]):
        first, *others = members
        name = f"`{first.name}`" + (f" to `{others[-1].name}`" if others else "")
        yield name, first.description, _dimensions(first), *_box_and_optimum(first)


def _box_and_optimum(entry: objectives.Entry) -> tuple[str, str]:
    if entry.takes_data:
        return "0 to 1", "depends on the survey"
    built = [objectives.objective(entry.name, size) for size in entry.dimensions[:2] or (2, 3)]
    ranges = dict.fromkeys(built[0].bounds)
    box = " by ".join(
        f"±{high:g}" if low == -high else f"{low:g} to {high:g}" for low, high in ranges
    )
    optimum, *others = {each.optimum_value for each in built}
    return box, "depends on D" if others else "unknown" if optimum is None else f"{optimum:.7g}"


def _dimensions(entry: objectives.Entry) -> str:
    listed = list(entry.dimensions)
    if len(listed) > 3 and listed == list(range(listed[0], listed[-1] + 1)):
        return f"{listed[0]} to {listed[-1]}"
    return ", ".join(map(str, listed)) or ("the survey's" if entry.takes_data else "any")


def _parameters(declaration: type[Any]) -> str:
    rows = [
        (f"`{info.name}`", _default(info), _values(info), info.description)
        for info in describe(declaration)
    ]
    return table(["parameter", "default", "values", "meaning"], rows)


def _default(info: ParameterInfo) -> str:
    return "not set" if info.default is None else _literal(info.default)


def _values(info: ParameterInfo) -> str:
    if info.choices:
        return ", ".join(map(_literal, info.choices))
    if info.minimum is not None and info.maximum is not None:
        return f"{info.kind}, {info.minimum:g} to {info.maximum:g}"
    if info.minimum is not None:
        return f"{info.kind}, {info.minimum:g} or more"
    return info.kind if info.maximum is None else f"{info.kind}, up to {info.maximum:g}"


def _literal(value: object) -> str:
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"
