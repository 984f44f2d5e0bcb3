"""Parallel calls compute the caller's function, with the state that its modules have."""

import contextvars
import functools
from concurrent.futures import ThreadPoolExecutor

import pytest

from optide.evaluation import caches
from tests.client.functions import BOX
from tests.client.scripts import output

MODEL = """
import dataclasses, enum, functools, logging, os, sqlite3, tempfile, threading
import numpy as np
import settings
from settings import scale

TARGET, REMOVED, DATA, LIST, TABLE = 0, 1, np.zeros(3), [0], {"a": 0}
LOCK, LOG, FILE = threading.Lock(), logging.getLogger("model"), open(__file__)
MIXED = {"lock": threading.Lock(), "a": 0}
RNG, SCRATCH = np.random.default_rng(), tempfile.mkdtemp()
STATE = {"rng": np.random.default_rng(), "a": 0}
_connection, _ready = None, False

class Mode(enum.Enum):
    A, B = 0, 1

MODE = Mode.A

@dataclasses.dataclass
class Model:
    own: int = 0
    shared = 0
    def __post_init__(self): self.lock = threading.Lock()
    @classmethod
    def of_class(cls): return cls.shared
    def patched(self): return 0

MODEL = Model()

def connection():
    global _connection, _ready
    if not _ready:
        _connection, _ready = sqlite3.connect(":memory:"), True
    return _connection

def patched(): return 0
def wrapped(): return 0
def default(table=TABLE): return table["a"]
@functools.cache
def edited(): return 1

def terms():
    import late, installed
    with LOCK:
        return dict(
            assigned=TARGET, array=DATA[1], list=LIST[-1], default=default(), mixed=MIXED["a"],
            removed="REMOVED" not in globals(), enum=MODE is Mode.B, own=MODEL.own,
            shared=Model.of_class(), method=MODEL.patched(), patched=patched(), wrapped=wrapped(),
            second=settings.VALUE, imported=scale(), late=late.VALUE, installed=installed.get(),
            edited=edited(), state=STATE["a"], environment=int(os.environ["TERM_"]),
            folder=os.path.exists("here"), lazy=connection().execute("select 1").fetchone()[0],
        )

def loss(x):
    assert all(each == 1 for each in terms().values()), terms()
    with open("draws", "a") as file:
        print(RNG.random(), STATE["rng"].random(), os.getpid(), SCRATCH, file=file)
    return (x[0] - TARGET) ** 2
"""
CHANGES = """
import functools, multiprocessing, os, pathlib, sys
from concurrent.futures import ProcessPoolExecutor
import optide

def main():
    sys.path += [os.path.abspath("site-packages"), os.path.abspath("elsewhere")]
    import model, settings, late, installed
    sys.path.pop()
    options = OPTIONS
    if "executor" in options:
        options["executor"].submit(int).result()
    model.TARGET = model.DATA[1] = model.TABLE["a"] = model.MIXED["a"] = model.STATE["a"] = 1
    model.Model.shared = model.MODEL.own = settings.VALUE = late.VALUE = 1
    model.LIST.append(1)
    model.MODE = model.Mode.B
    del model.REMOVED
    model.patched, model.Model.patched = lambda: 1, lambda self: 1
    original = model.wrapped
    model.wrapped = functools.wraps(original)(lambda: original() + 1)
    installed.set_up(1)
    model.connection()
    source = pathlib.Path("model.py")
    source.write_text(source.read_text().replace("(): return 1", "(): return 22"))
    os.environ["TERM_"] = "1"
    os.chdir("elsewhere")
    print(optide.minimize(FUNCTION, [(-5, 5)], max_evaluations=60, seed=1, **options).x[0])

if __name__ == "__main__":
    main()
"""
POOL = "dict(executor=ProcessPoolExecutor(2, multiprocessing.get_context({!r})))"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("model.loss", "dict(workers=2)"),
        pytest.param("lambda x: model.loss(x)", "dict(workers=2, in_process=True)", marks=slow),
        pytest.param("functools.partial(model.loss)", POOL.format("spawn"), marks=slow),
        pytest.param("model.loss", POOL.format("fork"), marks=slow),
    ],
)
def test_workers_have_the_state_of_the_callers_modules(start, tmp_path, function, options):
    files = {
        "model.py": MODEL,
        "settings.py": "VALUE = 0\ndef scale(): return VALUE",
        "elsewhere/late.py": "VALUE = 0",
        "elsewhere/here": "",
        "site-packages/installed.py": "_a = 0\ndef get(): return _a\n"
        "def set_up(a): globals().update(_a=a)",
    }
    script = CHANGES.replace("FUNCTION", function).replace("OPTIONS", options)
    printed, errors = output(start(script, files))
    assert float(printed) == pytest.approx(1, abs=0.1)
    assert "model._connection cannot be sent" in errors
    rows = [line.split() for line in (tmp_path / "elsewhere/draws").read_text().splitlines()]
    draws, nested_draws, pids, folders = map(set, zip(*rows, strict=True))
    assert len(nested_draws) == len(rows) <= 60
    if "fork" not in options:
        assert len(draws) == len(rows) and len(folders) == len(pids)


@slow
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("model.TARGET = (each for each in [3])", "model.TARGET has changed"),
        ("open('model.py', 'w').write('def')", "cannot load the function (SyntaxError"),
    ],
)
def test_state_that_cannot_be_sent_is_an_error_and_no_failed_point(start, change, cause):
    script = f"import model, optide\n{change}\n"
    script += "optide.minimize(model.loss, [(0, 1)], workers=2, on_error='skip')"
    process = start(script, {"model.py": "TARGET = 0\ndef loss(x): return TARGET"})
    assert cause in process.communicate(timeout=60)[1] and process.returncode == 1


@slow
def test_a_module_that_minimizes_as_it_is_imported_is_not_run_again(start):
    study = """
import model, optide
print("imported", flush=True)
model.target = lambda: 3
print(optide.minimize(lambda x: model.target(), [(0, 1)], workers=2, max_evaluations=2).fun)
"""
    files = {"study.py": study, "model.py": "def target(): return 0"}
    assert output(start("import study", files))[0].split() == ["imported", "3.0"]


HIDDEN = """
import contextvars, decimal, functools, importlib, logging, queue, sqlite3, tempfile, threading
import numpy as np

VARIABLE, LOCAL = contextvars.ContextVar("v", default=0), threading.local()
MEMORY, FILE = sqlite3.connect(":memory:"), sqlite3.connect("file.db")
MEMORY.execute("create table t(v)")
MEMORY.execute("insert into t values (0)")
CHANGED, UNCHANGED, HANDLER, SOURCE = queue.Queue(), queue.Queue(), logging.StreamHandler(), 0

@functools.lru_cache
def filled(a, b): return SOURCE
@functools.cache
def cleared(): return SOURCE
@functools.cache
def options(): return {"a": 0}
@functools.cache
def scratch(): return tempfile.mkdtemp()
@functools.cache
def lock(): return threading.Lock()
@functools.singledispatch
def dispatched(value): return 0

OPTIONS = options()
cleared()

def loss(x):
    import between
    terms = dict(
        variable=VARIABLE.get(), local=LOCAL.a, table=MEMORY.execute("select v from t").fetchone(),
        filled=filled("a", b=2), cleared=cleared() == 2, options=options()["a"],
        shared=options() is OPTIONS, scratch=scratch() != open("scratch").read(),
        late=between.value(), computed=importlib.import_module("plug" + "in").VALUE,
        numpy=np.geterr()["divide"] == "raise", decimal=decimal.getcontext().prec == 5,
        dispatched=dispatched(0),
    )
    assert all(each in (1, (1,)) for each in terms.values()), terms
    return 1
"""
HIDDEN_CHANGES = """
import decimal, numpy, optide, model, late, plugin, unused
model.VARIABLE.set(1)
model.LOCAL.a = model.SOURCE = model.OPTIONS["a"] = late.VALUE = plugin.VALUE = 1
model.MEMORY.execute("update t set v = 1")
model.filled("a", b=2), model.lock(), model.cleared.cache_clear()
model.dispatched.register(int, lambda _: 1)
model.dispatched(0)
model.SOURCE = 2
with open("scratch", "w") as file:
    file.write(model.scratch())
numpy.seterr(divide="raise")
decimal.getcontext().prec = 5
model.CHANGED.put(1)
model.FILE.execute("create table t(v)")
model.FILE.execute("insert into t values (1)")
late.LARGE[0] = 1
unused.VALUE = (each for each in [1])
print(optide.minimize(model.loss, [(0, 1)], workers=2, max_evaluations=2).fun)
"""


def test_state_that_no_code_or_pickle_shows_is_sent_or_named(start):
    files = {
        "model.py": HIDDEN,
        "between.py": "from late import VALUE\ndef value(): return VALUE",
        "late.py": "import numpy\nVALUE, LARGE, SAME = 0, numpy.zeros(2**22), numpy.ones(2**22)",
        "plugin.py": "VALUE = 0",
        "unused.py": "VALUE = 0",
    }
    printed, errors = output(start(HIDDEN_CHANGES, files))
    assert float(printed) == 1
    named = {name for line in errors.splitlines() for name in line.split(" cannot")[0].split(", ")}
    assert named == {"model.CHANGED", "model.FILE.uncommitted", "late.LARGE"}


@slow
def test_a_library_that_a_call_imports_has_the_callers_settings(start):
    script = """
import optide, pandas, sklearn
sklearn.set_config(working_memory=7)
pandas.set_option("compute.use_numexpr", False)

def function(x):
    library, tables = __import__("SKLEARN".lower()), __import__("PANDAS".lower())
    return library.get_config()["working_memory"] + tables.get_option("compute.use_numexpr")

print(optide.minimize(function, [(0, 1)], workers=2, max_evaluations=2).fun)
"""
    assert output(start(script)) == ("7.0\n", "")


@pytest.mark.parametrize("size", [None, 9])
@pytest.mark.parametrize("typed", [False, True])
def test_a_caches_entries_can_be_copied(size, typed):
    calls = [((), {}), ((1,), {}), (((1, 2),), {}), ((1, "a"), {"b": 2.5, "c": None})]
    source = functools.lru_cache(size, typed)(lambda *given, **named: (given, named))
    copy = functools.lru_cache(size, typed)(lambda *_, **__: size)
    copy(1)
    for given, named in calls:
        source(*given, **named)
    for entry in caches.entries(source):
        caches.store(copy, *entry)
    assert [copy(*given, **named) for given, named in calls] == calls and copy(2) == size


def test_threads_have_the_callers_context_variables(minimize):
    variable = contextvars.ContextVar("target", default=0)
    variable.set(3)
    with ThreadPoolExecutor(2) as pool:
        assert minimize(lambda _: variable.get(), BOX, executor=pool, max_evaluations=4).fun == 3
