"""A package's public names, from their signatures and docstrings."""

import ast
import dataclasses
import importlib
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from tools.reference.markdown import fenced, link, prose, table

# A heading of a Google-style docstring, and the indented lines under it.
_SECTION = re.compile(r"^([A-Z][a-z]+):\n((?: .*\n?|\n)+)", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*?): (.*(?:\n .*)*)", re.MULTILINE)
_TABLES = {"Args": "argument", "Attributes": "attribute", "Raises": "raises"}
_WIDTH = 88
_INTERNAL = {("Program", "check"), ("Program", "inputs")}
_ONLY_RETURNED = ("Job", "Marks", "Progress", "Result", "Scores", "Task")

# Not `python`, which the tests run: a signature or a docstring's fragment is no whole program.
_LANGUAGE = "py"


def page(package: str) -> Iterator[str]:
    module = importlib.import_module(package)
    public = {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    names = sorted(public, key=lambda name: (_rank(public[name]), name != "minimize", name))
    yield f"# {package}"
    yield from _docstring(module)
    # Anchors ignore case, so a class that is named like a function needs a heading of its own.
    headings = {n: f"{n} class" if n != n.lower() and n.lower() in public else n for n in names}
    yield table(
        ["name", "what it is"], [(link(headings[n], n), _summary(public[n])) for n in names]
    )
    for name in names:
        yield f"## {headings[name]}"
        if inspect.isclass(public[name]):
            twin = public.get(name.removeprefix("Async")) if name.startswith("Async") else None
            yield from _class(f"{package}.{name}", public[name], twin)
        elif callable(public[name]):
            yield _signature(f"{package}.{name}", public[name])
            yield from _docstring(public[name])


def _rank(value: object) -> int:
    """Functions, then classes, then errors."""
    return 1 + issubclass(value, BaseException) if inspect.isclass(value) else 0


def _summary(value: object) -> str:
    return re.split(r"(?<=\.)\s", inspect.getdoc(value) or "")[0]


def _class(path: str, kind: type, twin: type | None) -> Iterator[str]:
    if issubclass(kind, BaseException):
        yield from _docstring(kind)
        yield "Derives from " + " and ".join(f"`{base.__name__}`" for base in kind.__bases__) + "."
        return
    if twin:
        yield from _docstring(kind)
        yield f"Its arguments and methods are those of {link(twin.__name__)}."
        return
    if not kind.__name__.endswith(_ONLY_RETURNED):
        yield _signature(path, kind)
    yield from _docstring(kind)
    members = {name: getattr(kind, name) for name in vars(kind) if not name.startswith("_")}
    properties = {
        name: inspect.getdoc(member) or ""
        for name, member in members.items()
        if isinstance(member, property)
    }
    attributes = _fields(kind) | properties
    yield table(["attribute", "meaning"], [(f"`{n}`", t) for n, t in attributes.items() if t])
    if kind.__name__.endswith(_ONLY_RETURNED) and not all(attributes.values()):
        yield "It also has " + ", ".join(f"`{n}`" for n, t in attributes.items() if not t) + "."
    for name, member in sorted(members.items()):
        if (
            inspect.isroutine(member)
            and name not in attributes
            and (kind.__name__, name) not in _INTERNAL
        ):
            yield f"### {kind.__name__}.{name}"
            yield _signature(f"{kind.__name__}.{name}", member)
            yield from _docstring(member)


def _fields(kind: type) -> dict[str, str]:
    """A dataclass's fields, each with the string that follows it in the source."""
    if not dataclasses.is_dataclass(kind):
        return {}
    found = {field.name: "" for field in dataclasses.fields(kind) if field.name[0] != "_"}
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    assert isinstance(definition, ast.ClassDef)
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))) if name in found:
                found[name] = text
    return found


def _signature(path: str, function: Any) -> str:
    """Names and defaults. The annotations name internal aliases, so they are left to editors."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    words = [str(parameter) for parameter in bare]
    kinds = [parameter.kind for parameter in bare]
    if inspect.Parameter.KEYWORD_ONLY in kinds and inspect.Parameter.VAR_POSITIONAL not in kinds:
        words.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    line = f"{path}({', '.join(words)})"
    if len(line) > _WIDTH:
        line = f"{path}(\n{_wrapped(words)}\n)"
    return fenced(line, _LANGUAGE)


def _wrapped(words: list[str]) -> str:
    lines = ["   "]
    for word in words:
        if len(lines[-1]) + len(word) + 2 > _WIDTH:
            lines.append("   ")
        lines[-1] += f" {word},"
    return "\n".join(lines)


def _docstring(value: object) -> Iterator[str]:
    text, *rest = _SECTION.split(inspect.getdoc(value) or "")
    yield prose(text, _LANGUAGE)
    for title, body, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        entries = _ENTRY.findall(textwrap.dedent(body))
        if title in _TABLES and entries:
            yield table([_TABLES[title], "meaning"], [(f"`{n}`", said) for n, said in entries])
        elif title.startswith("Example"):
            yield fenced(body, _LANGUAGE)
        else:
            yield f"{title}: {prose(textwrap.dedent(body), _LANGUAGE)}"
        yield prose(after, _LANGUAGE)
