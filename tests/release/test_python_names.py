"""The released functions, classes and arguments still exist."""

import ast
import asyncio
import inspect
import pkgutil
from inspect import Parameter

import pytest

import optide
import optide_engine
from tests.release import promised

BOUNDS = [(-1, 1)]


def find(name):
    return pkgutil.resolve_name(name if "." in name else f"builtins.{name}")


def with_async_twins(rows):
    for (name,), details in rows:
        yield name, details
        if name.split(".")[1] in ("Client", "Job"):
            yield name.replace(".", ".Async", 1), details


def by_name(*headings):
    rows = with_async_twins(row for heading in headings for row in promised.table(heading))
    return [pytest.param(name, details, id=name) for name, details in rows]


def options_of(function):
    rows = promised.table("Options")
    return {option: None for takers, options in rows if function in takers for option in options}


def test_the_names_are_still_exported():
    for heading in ("Functions", "Classes and methods", "Attributes", "Errors"):
        for name, _ in with_async_twins(promised.table(heading)):
            package, exported, *_ = name.split(".")
            assert exported in pkgutil.resolve_name(package).__all__


@pytest.mark.parametrize(("name", "details"), by_name("Functions", "Classes and methods"))
def test_a_released_call_still_fits(name, details):
    then = ast.parse(f"def released{details[0]}: ...").body[0].args
    now = inspect.signature(find(name))
    now = now.replace(parameters=[p for p in now.parameters.values() if p.name != "self"])
    positional = [argument.arg for argument in then.args]
    keywords = [argument.arg for argument in then.kwonlyargs]
    required = positional[: len(positional) - len(then.defaults)]
    required += [
        key for key, default in zip(keywords, then.kw_defaults, strict=True) if not default
    ]

    assert list(now.bind_partial(*positional).arguments) == positional
    assert {*positional, *keywords} <= now.parameters.keys()
    now.bind(**dict.fromkeys(positional + keywords))
    now.bind(**dict.fromkeys(required))
    if then.kwarg and then.kwarg.arg != "options":
        assert Parameter.VAR_KEYWORD in [each.kind for each in now.parameters.values()]


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_solving_takes_every_option(goal, stack, monkeypatch):
    monkeypatch.setenv("OPTIDE_SERVER", stack.grpc)
    options = options_of(goal) | {"algorithm": "de", "max_evaluations": 3}

    async def solve_with_asyncio():
        async with optide.AsyncClient() as client:
            return await getattr(client, goal)(sum, BOUNDS, **options)

    assert asyncio.run(solve_with_asyncio()).nfev == 3
    assert getattr(optide, goal)(sum, BOUNDS, **options).nfev == 3
    with optide.Client() as client:
        assert getattr(client, goal)(sum, BOUNDS, **options).nfev == 3


def test_submit_and_evaluate_take_every_option(stack):
    options = options_of("submit") | {"algorithm": "de", "max_evaluations": 3}

    async def solve_with_asyncio():
        async with optide.AsyncClient(stack.grpc) as client:
            job = await client.submit(bounds=BOUNDS, **options)
            return await job.evaluate(sum, **options_of("evaluate"))

    assert asyncio.run(solve_with_asyncio()).nfev == 3
    with optide.Client(stack.grpc) as client:
        job = client.submit(bounds=BOUNDS, **options)
        assert job.evaluate(sum, **options_of("evaluate")).nfev == 3


@pytest.mark.parametrize(("name", "attributes"), by_name("Attributes"))
def test_a_class_keeps_its_attributes(name, attributes):
    kind = find(name)
    owner = kind("field", "reason") if kind is optide_engine.InvalidProblem else kind
    fields = [field for base in kind.__mro__ for field in inspect.get_annotations(base)]
    assert set(attributes) <= {*dir(owner), *fields}


@pytest.mark.parametrize(("name", "bases"), by_name("Errors"))
def test_an_error_is_caught_as_before(name, bases):
    for base in bases:
        assert issubclass(find(name), find(base))


def test_the_modules_can_be_imported():
    for name in promised.names("Modules"):
        assert find(name)
    assert find("optide_engine.space.Variable") is optide_engine.Variable
