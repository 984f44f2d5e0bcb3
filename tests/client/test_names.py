"""Named jobs and larger budgets, through the SDK."""

import asyncio
import dataclasses
import functools
import pickle
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.optimize import LinearConstraint

import optide
from optide.problem import fingerprints
from tests.client.functions import BOX, DE, Recorded, job_named_by, raise_at, same, sphere


@pytest.fixture
def name():
    return f"wing {uuid.uuid4().hex[:8]}"


@pytest.mark.parametrize("algorithm", ["auto", "de", "cma-es", "lshade"])
def test_the_same_name_goes_on_then_gives_its_result_then_takes_more(
    client, name, algorithm, caplog
):
    function = Recorded(before=raise_at(14, OSError()))
    run = functools.partial(client.minimize, function, BOX, name=name, algorithm=algorithm)
    with pytest.raises(OSError):
        run(max_evaluations=25)
    first = run(max_evaluations=25)
    assert "goes on from its 13 evaluations" in caplog.text
    assert same(run(max_evaluations=25), first) and same(run(), first)
    assert "already ended" in caplog.text and "changed" not in caplog.text
    with ThreadPoolExecutor(2) as pool:
        more = run(max_evaluations=60, executor=pool)
    assert (more.job_id, more.name, more.nfev, more.seed) == (first.job_id, name, 60, first.seed)
    assert same(run(max_evaluations=25), more) and more.fun <= first.fun
    assert len(function.points) == len(set(function.points)) == 60
    assert {(row["x0"], row["x1"]) for row in more.evaluations()} == set(function.points)
    assert [event.state for event in client.job(name).watch()].count("SUCCEEDED") == 1


SPACE = {"a": (0, 1), "b": optide.Choice(["x", "y"])}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "seed is 2, and was 1"),
        ({"algorithm": "auto", "parameters": None}, "algorithm is 'auto', and was 'de'"),
        ({"parameters": {"population_size": 12}}, "population_size is 12, and was 10"),
        ({"target": None}, "target is not set, and was -1"),
        ({"maximize": True}, "goal is 'maximize', and was 'minimize'"),
        ({"noisy": True}, "noisy is True"),
        ({"max_duration": 5}, "max_duration is '5s', and was not set"),
        ({"bounds": SPACE | {"a": (0, 2)}}, "'a' has the bounds real 0 to 2, and had real 0 to 1"),
        ({"bounds": SPACE | {"b": optide.Choice(["x"])}}, "'b' has the bounds ['x']"),
        ({"bounds": {"a": (0, 1), "c": (0, 1)}}, "'c' is new; the variable 'b' is missing"),
        ({"bounds": dict(reversed(SPACE.items()))}, "another order"),
        ({"initial_points": [{"a": 0, "b": "x"}]}, "initial_points"),
        ({"constraints": [lambda p: 1.0]}, "other constraints"),
    ],
)
def test_other_settings_are_refused_by_name_and_extend_nothing(client, name, change, words):
    call = {"function": lambda p: p["a"], "bounds": SPACE, "name": name, "target": -1, **DE}
    client.minimize(**call, max_evaluations=3)
    with pytest.raises(optide.InvalidSpec) as raised:
        client.minimize(**call | change, max_evaluations=6)
    assert words in str(raised.value) and "fresh=True" in str(raised.value)
    assert client.job(name).record.spec.max_evaluations == 3


def test_a_constraints_bound_is_a_setting_and_its_code_is_checked_at_the_best(client, name):
    run = functools.partial(client.minimize, sphere, BOX, max_evaluations=30, **DE)
    run(name=name, constraints=LinearConstraint([[1, 1]], lb=1))
    with pytest.raises(optide.InvalidSpec, match="other constraints"):
        run(name=name, constraints=LinearConstraint([[1, 1]], lb=2))
    assert run(name=name, fresh=True, constraints=[lambda x: 1 - x[0]]).feasible
    stale = run(name=name, constraints=[lambda x: 4.99 - x[0]])
    assert not stale.success and "code of the constraints has changed" in stale.notice


def test_a_changed_function_gets_a_notice_and_fresh_starts_over(client, name):
    options = {"name": name, "max_evaluations": 5, **DE}
    old = client.minimize(lambda x: x[0] + 1, BOX, **options)
    assert not client.minimize(lambda y: y[0] + 1, BOX, **options).notice
    assert "has changed" in client.minimize(lambda x: x[0] + 2, BOX, **options).notice
    new = client.minimize(lambda x: x[0] + 2, BOX, fresh=True, fingerprint="v2", **options)
    assert new.fun == pytest.approx(old.fun + 1) and client.job(name).id == new.job_id
    assert not client.minimize(sphere, BOX, fingerprint="v2", **options).notice
    client.job(name).delete()
    assert client.job(old.job_id).name == "" and len(old.evaluations()) == 5
    with pytest.raises(optide.NotFound):
        client.job(name)


@pytest.mark.parametrize(
    ("other", "differs"),
    [
        ("# A comment.\n\ndef helper(y):\n    return y * 2\n", False),
        ("def helper(x): return x * 2\ncalls = 7\n", False),
        ("def helper(x): return x * 3\n", True),
        ("def helper(x, scale=2): return x * scale\n", True),
    ],
)
@pytest.mark.parametrize(
    "function",
    [
        "def f(x): return helper(x) + calls",
        "import functools; f = functools.partial(lambda x, a: helper(x), a=1)",
        "import functools; f = functools.cache(lambda x: [helper(each) for each in x])",
        "class F:\n    def __call__(self, x): return self.g(x)\n"
        "    def g(self, x): return helper(x)\nf = F()",
    ],
)
def test_a_fingerprint_follows_the_code_that_a_function_uses(function, other, differs):
    def digest(source):
        exec(f"calls = 0\n{source}\n{function}", namespace := {"__name__": "script"})
        return fingerprints.of_function(namespace["f"])

    assert (digest("def helper(x): return x * 2") != digest(other)) == differs


def digest_of(source, value):
    prelude = "import dataclasses, functools, heapq, time, types, numpy as np\n"
    exec(prelude + source, namespace := {"__name__": "script"})
    function = namespace["make"](eval(value, namespace))
    return function, fingerprints.of_function(function)


@pytest.mark.parametrize(
    "source",
    [
        "def make(a): return lambda x: (x, a)",
        "def make(a): return lambda x, b=a: (x, b)",
        "def make(a): return lambda x, *, b=a: (x, b)",
        "def make(a): return functools.partial(lambda x, b: (x, b), b=a)",
        "def make(a):\n log = []\n def f(x): log.append((x, a))\n return f",
        "def make(a):\n g = lambda: a\n return lambda x: g()",
        "class make:\n def __init__(s, a): s.a = a\n def __call__(s, x): return s.a",
        "class M:\n def f(s, x): return s.a\ndef make(a):\n m = M(); m.a = a; return m.f",
    ],
)
@pytest.mark.parametrize(
    "value",
    [
        "{}",
        "'{}'",
        "(1, {})",
        "[{}]",
        "dict(k={})",
        "np.ones(9) * {}",
        "types.SimpleNamespace(k={})",
    ],
)
def test_a_fingerprint_has_the_values_that_a_function_carries(source, value):
    one, again, other = (digest_of(source, value.format(n))[1] for n in (1, 1, 100))
    assert one == again != other


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("a.append(x)", "[]"),
        ("nonlocal a; a += 1", "0"),
        ("a[0] += 1", "np.zeros(1)"),
        ("a['seen'][x] = len(a['seen'])", "{'seen': {}}"),
        ("a.calls += 1", "types.SimpleNamespace(calls=0)"),
        ("a.log.append(x)", "types.SimpleNamespace(log=[])"),
        ("rows = a; rows.append(x)", "[]"),
        ("note(a, x)", "[]"),
        ("heapq.heappush(a, x)", "[]"),
        ("print(time.time() - a)", "time.time()"),
    ],
)
def test_logs_and_counters_are_no_change(body, value):
    source = f"def note(log, x): log.append(x)\ndef make(a):\n def f(x): {body}\n return f"
    function, before = digest_of(source, value)
    function(1)
    assert fingerprints.of_function(function) == before == digest_of(source, value)[1]


def test_a_changed_closure_gets_a_notice(client, name):
    def scaled(factor):
        return Recorded(lambda x: factor * sphere(x))

    run = functools.partial(client.minimize, bounds=BOX, name=name, max_evaluations=3, **DE)
    assert not run(function := scaled(1)).notice and not run(function).notice
    assert "has changed" in run(scaled(100)).notice


@pytest.mark.parametrize("option", ["name", "resume"])
def test_the_first_script_goes_on_after_an_extension(client, name, option, caplog):
    run = functools.partial(client.minimize, function := Recorded(), BOX, **DE)
    run(name=name, max_evaluations=8)
    client.job(name).extend(12)
    with pytest.raises(optide.OtherSettings, match=r"is 12 evaluations, not 9.*give at least that"):
        run(name=name, max_evaluations=9)
    assert run(**{option: name}, max_evaluations=8).nfev == len(set(function.points)) == 12
    assert "a budget of 12, more than the 8 given here" in caplog.text


def test_a_fresh_job_may_start_from_the_old_one_and_then_go_on(client, name):
    run = functools.partial(client.minimize, sphere, name=name, **DE)
    old = run(BOX, max_evaluations=10)
    new = run([(-6, 6)] * 2, max_evaluations=5, fresh=True, warm_start=name)
    assert new.fun <= old.fun and new.job_id != old.job_id
    assert run([(-6, 6)] * 2, max_evaluations=8, warm_start=name).job_id == new.job_id
    assert run([(-6, 6)] * 2, max_evaluations=9, warm_start=old.job_id).nfev == 9
    with pytest.raises(optide.InvalidSpec, match="warm_start has points"):
        run([(-6, 6)] * 2, warm_start=new.job_id)


def test_calls_that_bring_one_name_at_once_share_one_job(client, name):
    barrier = threading.Barrier(6)

    def submit(_):
        barrier.wait()
        return client.submit(bounds=BOX, name=name).id

    with ThreadPoolExecutor(6) as pool:
        (job_id,) = set(pool.map(submit, range(6)))
    client.job(job_id).delete()


@pytest.mark.parametrize("bad", ["", "  ", "a\nb", "x" * 129, "0123456789abcdef", 7])
def test_a_bad_name_is_refused(client, bad):
    with pytest.raises(optide.InvalidSpec, match=r"^name: "):
        client.submit(bounds=BOX, name=bad)


def test_in_process_has_no_names_and_no_rows():
    with pytest.raises(optide.InvalidSpec, match=r"^name: needs a stored job"):
        optide.minimize(sphere, BOX, name="wing", in_process=True)
    with pytest.raises(optide.InvalidSpec, match="needs a stored job"):
        optide.minimize(sphere, BOX, max_evaluations=3, in_process=True, **DE).evaluations()


def test_resuming_with_a_larger_budget_extends(client):
    function = Recorded(before=raise_at(5, OSError()))
    with pytest.raises(OSError) as raised:
        client.minimize(function, BOX, max_evaluations=20, **DE)
    result = client.minimize(function, BOX, resume=job_named_by(raised.value), max_evaluations=35)
    assert result.nfev == len(set(function.points)) == 35


def test_a_job_that_reached_its_target_gives_its_result_whatever_the_budget(client, name, caplog):
    first = client.minimize(sphere, BOX, name=name, target=5, max_evaluations=90, **DE)
    assert same(client.minimize(sphere, BOX, name=name, target=5, max_evaluations=900, **DE), first)
    assert same(client.minimize(sphere, BOX, resume=name, max_evaluations=900), first)
    assert "would not change that" in caplog.text and "gets no more budget" in caplog.text


def test_a_result_pickles_without_its_token_and_reconnects(stack):
    bounds = {"f": optide.Choice({"a": abs, "b": lambda x: x + 9}.values()), "x": (0, 1)}

    async def solve():
        async with optide.AsyncClient(stack.grpc, "secret-word") as client:
            job = await client.submit(bounds=bounds, max_evaluations=12, **DE)
            await job.evaluate(lambda p: p["f"](p["x"]))
            await job.extend(max_evaluations=15)
            return await job.evaluate(lambda p: p["f"](p["x"]))

    result = asyncio.run(solve())
    assert abs in [row["f"] for row in result.evaluations()]
    stored = pickle.dumps(result)
    assert b"secret-word" not in stored and len(pickle.loads(stored).evaluations()) == 15
    assert "_origin" not in dataclasses.asdict(result)
