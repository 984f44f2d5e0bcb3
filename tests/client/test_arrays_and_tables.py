"""Arrays, tables, tensors, records, bounds and options mean what their users think."""

import collections
import dataclasses
import enum
import functools
import math
import pickle
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optide
import optide_engine
from optide import Answer, Choice, Integer, InvalidAnswer, InvalidSpec, Real
from optide.problem.answers import to_outcome, to_outcomes
from optide.problem.space import Space
from optide.problem.spec import build_spec
from optide_engine.errors import InvalidProblem

SMALL = {"algorithm": "de", "parameters": {"population_size": 10}, "seed": 1}
AB = {"a": (0, 1), "b": (0, 1)}
HUGE = [10**400, -(10**5000), Fraction(10**400)]
BA = collections.namedtuple("BA", "b a")

solve = functools.partial(optide.minimize, in_process=True, max_evaluations=200, **SMALL)
engine = functools.partial(optide_engine.minimize, max_evaluations=200, **SMALL)


@dataclasses.dataclass
class Settings:
    b: object
    a: object


class Tensor:
    """As PyTorch's when it needs a gradient: NumPy cannot read it."""

    def __init__(self, values):
        self._values = np.asarray(values)

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return map(Tensor, self._values)

    def detach(self):
        return self._values


def starts(bounds, points, **options):
    spec = build_spec(None, Space.from_bounds(bounds), {"initial_points": points, **options})
    return [(*each.point, each.value) if options else each.point[:] for each in spec.initial_points]


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_means_failed(minimize, vectorized):
    options = {"max_evaluations": 200, "vectorized": vectorized, **SMALL}
    result = minimize(lambda x: np.ma.sqrt(x[..., 0]) + 1, [(-1, 1)], **options)
    assert result.x[0] >= 0 and result.fun == math.sqrt(result.x[0]) + 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_constraint_is_not_met(vectorized):
    root = [lambda x: np.ma.sqrt(x[..., 0]) - 5]
    result = solve(lambda x: x[..., 0], [(-1, 1)], constraints=root, vectorized=vectorized)
    assert result.feasible and 0 <= result.x[0] < 0.1


@pytest.mark.parametrize("gap", [np.ma.masked, np.ma.array([3], mask=True), pd.NA])
def test_what_is_missing_is_nan_wherever_it_stands(gap):
    assert math.isnan(to_outcome(gap, "f").value)
    assert math.isnan(to_outcome([gap], "f").value)
    assert math.isnan(to_outcome(Answer(gap), "f").value)
    np.testing.assert_equal(to_outcome(Answer(1, [2, gap]), "f").constraints, [2, math.nan])
    np.testing.assert_equal([each.value for each in to_outcomes([2, gap], 2, "f")], [2, math.nan])
    assert math.isnan(starts([(0, 1)], [[0.5]], initial_values=[gap])[0][1])
    with pytest.raises(InvalidSpec, match="initial_points"):
        solve(sum, [(0, 1)], initial_points=[[gap]])


def test_a_tensor_is_its_numbers():
    result = solve(
        lambda x: Tensor([x[0]]),
        Tensor([[0, 1]]),
        constraints=lambda x: [Tensor(0.5 - x[0]), Tensor([-1.0]), -2],
        initial_points=Tensor([[0.5]]),
    )
    assert (result.fun, result.constraints) == (0.5, (0, -1, -2))
    batch = solve(lambda x: list(Tensor(x)), [Real(Tensor(1), Tensor([2]))], vectorized=True)
    assert batch.fun == batch.x[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "value", [1j, np.complex128(1), np.array([np.complex128(1j)], dtype=object), Tensor(1j)]
)
def test_a_complex_number_is_refused(value):
    with pytest.raises(InvalidAnswer, match="complex"):
        to_outcome(value, "f")


@pytest.mark.parametrize(
    "values",
    [
        [np.True_, -50.0],
        [[-1.0], [False]],
        np.array([True, -50.0], dtype=object),
        pd.Series({"a": True, "b": -50.0}),
        pd.Series([True, None], dtype="boolean"),
        pd.DataFrame({"a": [True], "b": [-50.0]}),
        [Tensor(True), Tensor(-1.0)],
        [np.array([True]), np.array([-50.0])],
    ],
)
def test_a_truth_value_among_constraints_is_refused(values):
    with pytest.raises(InvalidAnswer, match="truth value"):
        solve(lambda x: Answer(1, values), [(0, 1)])
    with pytest.raises(InvalidAnswer, match="truth value"):
        solve(lambda x: x[:, 0], [(0, 1)], constraints=lambda x: [values] * len(x), vectorized=True)
    with pytest.raises(InvalidProblem, match="truth value"):
        engine(lambda x: x[:, 0], [(0, 1)], constraints=[lambda x: [values] * len(x)])


NAMED_POINTS = [
    [pd.Series({"b": 0.9, "a": 0.1})],
    pd.DataFrame({"b": [0.9], "a": [0.1]}),
    [BA(0.9, 0.1)],
    [Settings(0.9, 0.1)],
    np.array([(0.9, 0.1)], dtype=[("b", float), ("a", float)]),
]


@pytest.mark.parametrize("points", NAMED_POINTS)
def test_a_point_with_names_is_read_by_them(points):
    assert starts(AB, points) == [[0.1, 0.9]]
    assert starts([(0, 1), (0, 1)], points) == [[0.9, 0.1]]
    with pytest.raises(InvalidSpec, match="has the names"):
        starts({"a": (0, 1), "c": (0, 1)}, points)
    named = [optide_engine.Variable(0, 1, name=name) for name in "ab"]
    result = engine(lambda x: x[:, 0], named, initial_points=points, max_evaluations=1)
    assert result.x.tolist() == [0.1, 0.9]


def test_a_table_keeps_each_columns_type_and_pairs_its_values_by_label():
    bounds = {"k": Choice([1.0, 1, True]), "depth": Choice([None, 3]), "a": (0, 1)}
    table = pd.DataFrame({"a": [0.5, 0.25], "k": [1, 1], "depth": [3, None]}, index=["p", "q"])
    values = pd.Series({"q": 7, "r": 0, "p": 8})
    assert starts(bounds, table, initial_values=values) == [(1, 1, 0.5, 8), (1, 0, 0.25, 7)]
    assert starts(AB, [pd.Series([0.1, 0.9])]) == [[0.1, 0.9]]
    with pytest.raises(InvalidSpec, match="same index"):
        starts(bounds, table, initial_values=pd.Series({"x": 1, "y": 2}))


@pytest.mark.parametrize(
    "bounds",
    [
        pd.DataFrame({"upper": [3, 1], "lower": [2, 0]}, index=["b", "a"]),
        pd.DataFrame({"b": [2, 3], "a": [0, 1]}),
        pd.DataFrame({"b": [2, 3], "a": [0, 1]}).agg(["max", "min"]),
        pd.DataFrame({"name": ["b", "a"], "min": [2, 0], "max": [3, 1]}),
        pd.DataFrame({"Parameter": ["b", "a"], "Low": [2, 0], "High": [3, 1]}),
        pd.DataFrame({"Upper limit": [3, 1], "Variable name": ["b", "a"], "Lower limit": [2, 0]}),
        SimpleNamespace(lb=pd.Series({"b": 2, "a": 0}), ub=pd.Series({"a": 1, "b": 3})),
        pd.Series({"b": (2, 3), "a": (0, 1)}),
        BA((2, 3), (0, 1)),
        Settings((2, 3), {"high": 1, "low": Decimal(0)}),
    ],
)
def test_bounds_with_names(bounds):
    result = solve(lambda p: p["b"] - p["a"], bounds, initial_points=[{"a": 1, "b": 2}])
    assert (result.x["a"], result.x["b"], result.fun) == (1, 2, 1)


def test_bounds_whose_names_may_mean_either_get_a_notice():
    def read(names, rows):
        return Space.from_bounds(np.array(rows, dtype=[(name, float) for name in names]))

    assert read("abc", [(0, 1, 2), (3, 4, 5)]).names == ("a", "b", "c")
    ends = read(["upper", "lower"], [(1, 0), (3, 2)])
    assert ends.variables == (Real(0, 1), Real(2, 3)) and not ends.notice
    assert "give a dict" in read("ab", [(0, 2), (1, 3)]).notice
    assert "two variables" in Space.from_bounds({"lower": [0, 1], "upper": [10, 20]}).notice


def test_a_series_of_bounds_still_gives_an_array():
    bounds = pd.Series({"b": (2, 3), "a": (0, 1)})
    result = solve(lambda x: np.sum(x**2) + x[0], bounds, initial_points=[[2, 0]])
    assert result.fun == 6 and pickle.loads(pickle.dumps(result.x)).tolist() == [2, 0]
    assert solve(lambda x: x["a"] - x[:, 0], bounds, vectorized=True).fun < -2.9


def test_a_constraint_with_names_is_read_by_them():
    matrix = pd.DataFrame({"b": [0, 1], "a": [1, 0]}, index=["first", "second"])
    lower = pd.Series({"second": 0.25, "first": 0.5})
    linear = LinearConstraint(matrix)
    linear.A, linear.lb = matrix, lower
    by_name = NonlinearConstraint(
        lambda p: pd.Series({"first": p["a"], "second": p["b"]}), lower, 9
    )
    box = SimpleNamespace(lb=pd.Series({"b": 0.25, "a": 0.5}), ub=9)
    for constraint in (linear, by_name, box):
        points = [[0.5, 0.25], [0.25, 0.5]]
        options = {"constraints": constraint, "initial_points": points, "max_evaluations": 2}
        result = solve(lambda p: p["a"], AB, **options)
        assert result.feasible and result.x == {"a": 0.5, "b": 0.25}


COSTS = pd.Series([4.0, 2, 3, 1, 0])


@pytest.mark.parametrize(
    "reordered",
    [
        lambda table: table.sort_values("y")["y"],
        lambda table: table.sort_values("y")[["y"]],
        lambda table: table.groupby("k", group_keys=False)["y"].apply(lambda y: y).iloc[::-1],
        lambda table: table.set_index("a").sort_index()["y"],
        lambda table: table.set_index(["k", "a"]).sort_index()["y"],
        lambda table: COSTS.loc[table["k"].astype(int)] + table["a"].to_numpy(),
        lambda table: table["y"].set_axis(table.index + 100),
        lambda table: table["y"].set_axis(table.index + 1).sort_values(),
        lambda table: table.groupby([f"run{8 + row}.csv" for row in table.index])["y"].mean(),
        lambda table: table["y"].set_axis([f"material {k + 1:g}" for k in table["k"]]),
    ],
)
def test_a_batchs_values_go_to_their_own_points(reordered):
    def function(x):
        table = pd.DataFrame(x, columns=["k", "a"])
        return reordered(table.assign(y=COSTS.to_numpy()[table["k"].astype(int)] + table["a"]))

    # In the first batch, k's values are also the rows' numbers.
    start = [[3, 0.3], [4, 0.5], [0, 0.4], [2, 0.1], [1, 0.2]]
    options = {"initial_points": start, "max_evaluations": 5}
    by_engine = engine(function, [optide_engine.Variable(0, 4, "integer"), (0, 1)], **options)
    for result in (solve(function, [Integer(0, 4), (0, 1)], vectorized=True, **options), by_engine):
        assert (result.x.tolist(), result.fun) == ([4, 0.5], 0.5)


@pytest.mark.parametrize("label", ["run{}".format, lambda row: chr(ord("a") + row)])
def test_batches_in_no_sure_order_are_paid_for_twice_only_twice(label, caplog):
    sizes = []

    def function(x):
        sizes.append(len(x))
        return pd.Series(x[:, 0], index=map(label, range(len(x)))).sort_values()

    result = solve(function, [(0, 1)] * 3, vectorized=True, max_evaluations=50)
    assert result.fun == result.x[0] and sum(sizes) == 70
    assert sum("one point at a time" in each for each in caplog.messages) == 1


def test_told_values_go_to_their_own_points(client):
    job = client.submit(bounds=AB, max_evaluations=10, **SMALL)
    while task := job.ask(10):
        job.tell(task, pd.DataFrame(task.points).sort_values("a")["a"])
    assert [row["value"] - row["a"] for row in job.evaluations()] == [0] * 10


def test_the_engine_reads_masks_and_tensors():
    assert engine(lambda x: np.ma.sqrt(x[:, 0]) + 1, [(-1, 1)]).x[0] >= 0
    root = [lambda x: np.ma.sqrt(x) - 5]
    assert 0 <= engine(Tensor, Tensor([[-1, 1]]), constraints=root).fun < 0.1
    with pytest.raises(InvalidProblem, match="real numbers"):
        engine(lambda x: x[:, 0] * 1j, [(-1, 1)])


def test_fixing_every_variable_gets_a_notice(minimize, caplog):
    result = minimize(sum, ([0, 0], [10, 10]))
    assert result.nfev == 1 and "Every variable is fixed" in result.record.notice
    assert "zip(lowers, uppers)" in result.notice and caplog.messages.count(result.notice) == 1


@pytest.mark.parametrize("run", [functools.partial(solve, vectorized=True), engine])
def test_lower_bounds_and_then_upper_ones(run, caplog):
    first = functools.partial(run, lambda x: x.sum(axis=1))
    for bounds in (([0, 1], [10, 20]), (np.zeros(2), np.array([1, 2])), ([0, 0], [1, 1])):
        assert "zip(lowers, uppers)" in (notice := first(bounds).notice)
        assert notice in caplog.messages
    for bounds in ([[0, 1], [10, 20]], ((0, 1), (10, 20)), ([0, 1], [0, 1]), [(0, 0), (1, 2)]):
        assert not first(bounds).notice
    for bounds in ((0, 10), ([0, 0, 0], [1, 1, 1]), ([0], [1]), (0, [1, 2, 3])):
        with pytest.raises(ValueError, match=r"zip\(lowers, uppers\)"):
            first(bounds)


@pytest.mark.parametrize("huge", HUGE, ids=["int", "unprintable", "fraction"])
def test_a_huge_number_is_refused_in_any_argument(huge):
    names = "max_evaluations target max_duration stall_evaluations stall_tolerance seed workers "
    names += "equality_tolerance evaluation_timeout algorithm noisy on_error warm_start callback"
    arguments = [
        *({name: huge} for name in names.split()),
        *({"bounds": [kind(0, huge)]} for kind in (Integer, Real, lambda *ends: ends)),
        {"bounds": SimpleNamespace(lb=[0], ub=[huge])},
        {"initial_points": [[huge]]},
        {"initial_points": [[0]], "initial_values": [huge]},
        {"parameters": {"population_size": huge}},
        {"constraints": NonlinearConstraint(sum, 0, huge)},
        {"constraints": SimpleNamespace(A=[[huge]], lb=0, ub=1)},
    ]
    for each in arguments:
        with pytest.raises(InvalidSpec):
            solve(sum, **{"bounds": [(0, 1)], **each})
    for name in ("max_evaluations", "target", "stall_tolerance", "equality_tolerance"):
        with pytest.raises(InvalidProblem):
            engine(sum, [(0, 1)], **{name: huge})
    with pytest.raises(InvalidProblem):
        engine(sum, [(0, huge)])


@pytest.mark.parametrize("options", [[1, 0.5, "sqrt"], [1.0, 2.0], [1, 1.0, True], [0, False]])
def test_each_option_stays_as_it_was_written(client, options, tmp_path):
    bounds, written = {"k": Choice(options)}, sorted(map(repr, options))
    job = client.job(client.submit(bounds=bounds).id)
    seen = []
    job.evaluate(lambda point: seen.append(point["k"]) or -repr(point["k"]).count("."))
    assert sorted(map(repr, seen)) == written
    assert sorted(repr(row["k"]) for row in job.evaluations()) == written
    job.export(tmp_path / "rows.jsonl")
    again = solve(lambda _: 1 / 0, bounds, warm_start=tmp_path / "rows.jsonl")
    assert again.nfev == 0 and repr(again.x) == repr(client.job(job.id, bounds).result().x)


def test_a_job_that_does_not_mark_its_integers_has_the_same_variables():
    space = Space.from_bounds({"k": Choice([1, 0.5]), "m": Choice([1.0, 2.0])})
    spec = build_spec(None, space, {})
    for variable in spec.variables:
        variable.categorical.ClearField("is_integer")
    assert space.matches(spec)
    swapped = build_spec(None, Space.from_bounds([Choice([1.0, 1])]), {})
    assert not Space.from_bounds([Choice([1, 1.0])]).matches(swapped)


class BareTensor:
    """It cannot be iterated."""

    def __init__(self, values):
        self._values = np.asarray(values)

    def __array__(self, *_, **__):
        return self._values


@pytest.mark.parametrize("kind", [Tensor, BareTensor])
def test_initial_points_may_be_tensors(kind):
    for points in (kind([[0.25, 1]]), [kind([0.25, 1])]):
        assert starts(kind([[0, 1]] * 2), points, initial_values=kind([7])) == [(0.25, 1, 7)]


@pytest.mark.parametrize("form", [list, np.array, Tensor])
def test_two_rows_get_a_notice_only_if_they_look_like_corners(form):
    for rows in ([[0, 1], [5, 6]], [[-2, -1], [2, 5]], [[0.1, 0.2], [0.8, 0.9]]):
        assert "zip(lowers, uppers)" in Space.from_bounds(form(rows)).notice
    ordinary = [[0, 1], [2, 3]], [[0, 1], [300, 350]], [[-5, 10], [0, 15]], [[1, 5], [10, 50]]
    assert not any(Space.from_bounds(form(rows)).notice for rows in ordinary)


@pytest.mark.parametrize("names", ["xl xu", "x_min x_max", "LowerBounds UpperBounds", "lows highs"])
def test_a_dict_of_the_two_ends_gets_a_notice(names):
    def read(*entries):
        return Space.from_bounds(dict(zip(names.split(), entries, strict=True)))

    assert "two variables" in read([0, 1], [5, 6]).notice
    assert not read(Real(0, 1), Real(5, 6)).notice
    with pytest.raises(InvalidSpec, match=r"zip\(lowers, uppers\)"):
        read([0, 0, 0], [5, 6, 7])


@pytest.mark.parametrize("pair", [(False, True), range(2), range(10, 30, 10), {1, 5}])
def test_two_values_that_may_be_options_get_a_notice(pair):
    for bounds in ([pair], {"k": pair}):
        space = Space.from_bounds(bounds)
        assert space.variables == (Real(*pair),) and f"Choice({list(pair)})" in space.notice


def test_a_refusal_of_bounds_names_the_cause():
    table = pd.DataFrame({"Parameter": ["a"], "Low": [0], "High": [1], "Unit": ["m"]})
    for bounds, cause in [
        ([range(1, 10**12)], r"Integer\(1, 999999999999\)"),
        (table, r"columns \['Unit'\]"),
        ([Choice(["a", "b", "a"])], "twice, 'a'"),
        ([Choice([3, 4, 3])], "twice, 3;"),
    ]:
        with pytest.raises(InvalidSpec, match=cause):
            solve(sum, bounds)


Size = enum.IntEnum("Size", "SMALL LARGE")
Speed = enum.IntEnum("Speed", "SLOW FAST")
Kernel = enum.Enum("Kernel", {"RBF": "rbf", "POLY": "poly"}, type=str)


@pytest.mark.parametrize("options", [[*Size, *Speed, 1, Kernel.RBF, "rbf"], list(Kernel)])
@pytest.mark.parametrize("vectorized", [False, True])
def test_members_of_enums_are_options_of_their_own(options, vectorized):
    seen = []

    def function(point):
        seen.extend(point["k"] if vectorized else [point["k"]])
        return np.zeros(len(point["k"]) if vectorized else 1)

    solve(function, {"k": Choice(options)}, vectorized=vectorized)
    assert sorted(map(repr, seen)) == sorted(map(repr, options))
