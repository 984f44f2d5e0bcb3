"""Digests of what a server never sees, by which a later run can tell that it has changed."""

import contextlib
import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from optide.problem import output_marks
from optide.problem.carried import Carried
from optide.problem.constraints import Constraint

# Bytecode differs between releases of Python, so digests compare only within one.
_PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
_MOST_FUNCTIONS = 500

FUNCTION, CONSTRAINTS, CONSTRAINT_CODE = "function", "constraints", "constraint code"


def of_text(text: str) -> dict[str, str]:
    return {FUNCTION: _digest([text])}


def of_function(function: object) -> dict[str, str]:
    from optide.programs.program import Program

    if isinstance(function, Program):
        return of_text(function.fingerprint()) | output_marks.of_outputs(function.outputs)
    return {FUNCTION: _of_code([function])} | output_marks.of_outputs(None)


def of_constraints(constraints: Sequence[Constraint]) -> dict[str, str]:
    """Their number, bounds and matrices are settings. Their functions are code."""
    functions = [each.function for each in constraints if each.function]
    settings = (part for each in constraints for part in _settings(each))
    return {CONSTRAINTS: _digest(settings), CONSTRAINT_CODE: _of_code(functions)}


def changed(now: dict[str, str], before: Any) -> set[str]:
    """The keys whose digests can be compared, and differ."""
    return {
        key
        for key, digest in now.items()
        if key in before and before[key] != digest and not _is_other_python(before[key], digest)
    }


def _is_other_python(*digests: str) -> bool:
    pythons = {digest.rpartition(":")[0] for digest in digests}
    return len(pythons) > 1 and all(pythons)


def _settings(constraint: Constraint) -> Iterator[object]:
    matrix = constraint.matrix
    if hasattr(matrix, "nnz"):
        matrix = matrix.tocsr()
        yield from (each.tolist() for each in (matrix.indptr, matrix.indices, matrix.data))
    elif matrix is not None:
        yield hashlib.sha256(matrix.tobytes()).hexdigest()
    yield from (constraint.lower.tolist(), constraint.upper.tolist())


def _of_code(roots: Iterable[object]) -> str:
    """Of the functions, those that they use from their own files, and the settings they carry."""
    reached = _reached(roots)
    functions = [each for each in reached if isinstance(each, types.FunctionType)]
    carried = Carried(code for each in functions for code in _codes(each.__code__))
    return f"{_PYTHON}:{_digest(part for each in reached for part in _parts(each, carried))}"


def _reached(roots: Iterable[object]) -> list[object]:
    seen: dict[int, object] = {}
    waiting = list(roots)
    for each in waiting:
        if id(each) in seen or len(seen) >= _MOST_FUNCTIONS:
            continue
        seen[id(each)] = each
        if isinstance(each, functools.partial):
            waiting += [each.func, *filter(_is_users, [*each.args, *each.keywords.values()])]
        elif isinstance(each, types.FunctionType):
            waiting += _helpers(each)
        elif isinstance(each, types.MethodType):
            waiting += [each.__func__, each.__self__]
        elif wrapped := inspect.getattr_static(each, "__wrapped__", None):
            waiting.append(wrapped)
        else:
            waiting += _methods(each if isinstance(each, type) else type(each))
            if _is_users(type(each)):
                waiting += filter(_is_users, getattr(each, "__dict__", {}).values())
    return list(seen.values())


def _parts(each: object, carried: Carried) -> list[object]:
    if isinstance(each, functools.partial):
        return carried.settings([*(("", value) for value in each.args), *each.keywords.items()])
    if isinstance(each, types.FunctionType):
        return [*_instructions(each), *carried.settings(_bound(each))]
    if isinstance(each, types.MethodType) or inspect.getattr_static(each, "__wrapped__", None):
        return []
    name = getattr(each if inspect.isroutine(each) else type(each), "__name__", "")
    return [name, *(carried.attributes(each) if _is_users(type(each)) else ())]


def _bound(function: types.FunctionType) -> Iterator[tuple[str, object]]:
    """Its defaults, and the variables that it closes over."""
    code = function.__code__
    last_first = reversed(code.co_varnames[: code.co_argcount])
    yield from zip(last_first, reversed(function.__defaults__ or ()), strict=False)
    yield from (function.__kwdefaults__ or {}).items()
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            yield name, cell.cell_contents


def _instructions(function: types.FunctionType) -> Iterator[object]:
    """No line numbers, comments or names of locals, so that tidying a file is no change."""
    for code in _codes(function.__code__):
        yield from (code.co_code, code.co_names)
        for constant in code.co_consts:
            if isinstance(constant, frozenset):  # Its order differs from process to process.
                yield sorted(map(repr, constant))
            elif not isinstance(constant, types.CodeType) and constant != function.__doc__:
                yield constant


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _helpers(function: types.FunctionType) -> Iterator[object]:
    """What it calls by name, unless that is installed, and the functions and objects it carries."""
    names = dict.fromkeys(name for code in _codes(function.__code__) for name in code.co_names)
    for value in [function.__globals__[name] for name in names if name in function.__globals__]:
        members = vars(value) if isinstance(value, types.ModuleType) else {}
        yield from filter(_is_users, [value, *(members.get(name) for name in names)])
    for _, value in _bound(function):
        if _is_users(value) or _is_users(type(value)):
            yield value


def _methods(kind: type) -> list[object]:
    return [each for base in kind.__mro__ for each in vars(base).values() if _is_users(each)]


def _is_users(value: object) -> bool:
    if isinstance(value, functools.partial):
        return True
    if isinstance(value, type):
        return any(
            isinstance(each, types.FunctionType) and _is_users(each)
            for each in vars(value).values()
        )
    value = inspect.getattr_static(value, "__wrapped__", value) if callable(value) else value
    if not isinstance(value, types.FunctionType):
        return False
    file = value.__code__.co_filename
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (is_installed or (value.__module__ or "").partition(".")[0] in _NOT_USERS)


_NOT_USERS = sys.stdlib_module_names | {"optide"}


def _digest(parts: Iterable[object]) -> str:
    text = "\n".join(hex(each) if type(each) is int else repr(each) for each in parts)
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
