"""A program's templates, files and outputs, one call at a time."""

import math
import re
import sys

import pytest

import optide
from optide.problem.space import Space

DRAG = {"file": "out", "pattern": r"drag = (\S+)"}


@pytest.fixture
def program(tmp_path):
    """A shell script, beside the files that are given as `having`."""

    def make(script="echo 1", having=(), **settings):
        for name, content in dict(having).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return optide.Program(["sh", "-c", script, tmp_path], folder=tmp_path, **settings)

    return make


@pytest.fixture
def filled(program, tmp_path):
    def fill(template, **point):
        program('cp a/in "$0"; echo 1', {"deck": template}, templates={"a/in": "deck"})(point)
        return (tmp_path / "in").read_bytes()

    return fill


@pytest.fixture
def read(program):
    """The answer of a program that writes this to the file `out`, and prints it too."""

    def read(content, **outputs):
        return program('cp "$0/made" out; cat out', {"made": content}, outputs=outputs)({})

    return read


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", ""), ("utf-8", "\ufeff"), ("cp1252", ""), ("utf-32-le", "\ufeff")]
    + [(f"utf-16-{order}", mark) for order in ("le", "be") for mark in ("", "\ufeff")],
)
def test_a_template_keeps_its_encoding_and_line_ends(filled, encoding, mark):
    template = f"{mark}T = {{größe:8.3f}} °C\r\nkind = {{k}}\rend\n".encode(encoding)
    expected = f"{mark}T =   -1.500 °C\r\nkind = é\rend\n".encode(encoding)
    assert filled(template, größe=-1.5, k="é") == expected


def test_a_character_that_ends_in_a_brace_survives(filled):
    assert filled("本{x}マ".encode("shift-jis"), x=2) == "本2マ".encode("shift-jis")


def test_a_templates_own_braces_pass(filled, program):
    template = '{"a":{"b":{x}}}\ninlet\n{\n  U ({x:>5.1f} 0);\n}\nint a[] = {{0}, {n}}; ${xs} {{x}}'
    expected = '{"a":{"b":2}}\ninlet\n{\n  U (  2.0 0);\n}\nint a[] = {{0}, {n}}; ${xs} {x}'
    assert filled(template, x=2).decode() == expected
    program(templates={"in": "deck"}).check(Space.from_bounds({"x": (0, 5)}))


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{rate} {k}\r\n{rtae}", "deck, line 2: has {rtae}, .* did you mean 'rate'"),
        ("{k} {r}", "has {r}, which is not a variable"),
        ("{k} {rate} {speed:.3f}", "has {speed}, which is not a variable"),
        ("{k} { rate }", "is no placeholder; write {rate}"),
        ("{k} {{rate}}", "is no placeholder"),
        ("{k} {rate:8.3F}", "is no placeholder"),
        ("{k} {rate:6.3f}", "-20.000 does not fit in {rate:6.3f}"),
        ("{k} {rate:d}", "cannot show"),
        ("{k:.3f} {rate}", "cannot show 'a'"),
        ("{k} {rate} {tiny:.3f}", "shows every value as 0.000"),
        ("° {k} {rate}".encode("latin-1"), "no way to write '鋼'"),
    ],
)
def test_a_template_that_would_mislead_is_refused(program, template, expected):
    bounds = {"rate": (-20, 20), "k": optide.Choice(["a", "鋼"]), "tiny": (0, 1e-5)}
    solver = program("echo {tiny}", {"deck": template}, templates={"in": "deck"})
    with pytest.raises(optide.InvalidSpec, match=expected):
        solver.check(Space.from_bounds(bounds))


def test_a_field_that_overflows_between_the_bounds_is_never_sent(filled):
    with pytest.raises(optide.OptideError, match=r"1\.0E-100 does not fit"):
        filled("{x:7.1E}", x=1e-100)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"templates": {"../in": "deck"}}, "not within the call's folder"),
        ({"templates": {"/in": "deck"}}, "not within the call's folder"),
        ({"templates": {"deck": "in"}}, "the file to make first"),
        ({"templates": {"in-{x}": "deck"}}, "the same in every call"),
        ({"templates": ["deck"]}, "each file and its template"),
        ({"files": ["*.msh"]}, "there is no file"),
        ({"outputs": {"value": {"file": "a/../../out"}}}, "not within the call's folder"),
        ({"outputs": {"value": {"pattern": "(a)(b)"}}}, "has 2 groups"),
        ({"outputs": {"value": {"pattern": "(a"}}}, "not a regular expression"),
        ({"outputs": {"value": {"pattern": "a", "key": "a"}}}, "remove one"),
        ({"outputs": {"value": {"patern": "a"}}}, "did you mean 'pattern'"),
        ({"outputs": {"Value": DRAG}}, "did you mean 'value'"),
        ({"outputs": {"constraints": [DRAG]}}, "at_most make a constraint"),
        ({"outputs": {"a": {"at_least": 2, "at_most": 1}}}, "swap them"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(program, settings, expected):
    with pytest.raises(optide.InvalidSpec, match=expected):
        program(having={"deck": "{x}"}, **settings).check(Space.from_bounds({"x": (0, 1)}))


def test_files_are_copies_so_the_originals_are_safe(program, tmp_path):
    having = {"case/0/U": "1", "a.dat": "2", "b.dat": "3", "far/mesh": "4", "deck": "{x}"}
    script = """sum=$(cat case/0/U a.dat b.dat mesh case/link case/in); rm -r b.dat
for file in case/0/U a.dat mesh case/link; do echo spoilt > $file; done; echo $sum"""
    files = ["case", "*.dat", tmp_path / "far/mesh"]
    solver = program(script, having, files=files, templates={"case/in": "deck"})
    (tmp_path / "case/link").symlink_to("../a.dat")
    assert solver({"x": 5}).value == solver({"x": 5}).value == 123425
    assert {name: (tmp_path / name).read_text() for name in having} == having


def test_a_script_is_found_beside_the_problem_or_made_from_a_template(tmp_path):
    (tmp_path / "solve.py").write_text("import sibling; print(sibling.VALUE)")
    (tmp_path / "sibling.py").write_text("VALUE = 7")
    assert optide.Program([sys.executable, "solve.py"], folder=tmp_path, files=[])({}).value == 7
    (tmp_path / "run.in").write_text("#!/bin/sh\necho {x}")
    (tmp_path / "run.in").chmod(0o555)
    made = optide.Program("./run", folder=tmp_path, templates={"run": "run.in"})
    made.check(Space.from_bounds({"x": (0, 5)}))
    assert made({"x": 3}).value == 3


def test_what_a_command_writes_is_not_taken_for_a_script(tmp_path):
    (tmp_path / "out.m").write_text("mine")
    command = ["sh", "-c", 'echo spoilt > "$1"; echo 1', "-o", "out.m"]
    assert optide.Program(command, folder=tmp_path, files=[])({}).value == 1
    assert (tmp_path / "out.m").read_text() == "mine"


def test_a_failure_names_a_file_that_stayed_behind(program, caplog):
    assert program("cat mesh.dat", {"mesh.dat": "1"}, files=[])({}).value is None
    assert "mesh.dat is not in the call's folder" in caplog.text


@pytest.mark.parametrize(
    ("script", "settings"),
    [
        ("true", {"files": ["out"]}),
        ("echo diverged >> out", {"files": ["."]}),
        ("touch out", {"files": ["out"]}),
        ("true", {"templates": {"out": "out"}}),
        ("echo diverged >> out", {"templates": {"out": "out"}}),
        ('ln -s "$0/out" out', {}),
        ("true", {}),
    ],
)
def test_an_old_result_is_never_an_answer(program, script, settings):
    answer = program(script, {"out": "drag = 1\n"}, outputs={"value": DRAG}, **settings)({})
    assert answer.value is None and re.search("stale|did not write|nothing to out", answer.error)


@pytest.mark.parametrize("settings", [{"files": ["out"]}, {"templates": {"out": "out"}}])
def test_a_result_may_be_added_to_an_input(program, settings):
    script = 'echo "drag = $(cat out)" >> out'
    assert program(script, {"out": "4\n"}, outputs={"value": DRAG}, **settings)({}).value == 4


@pytest.mark.parametrize(
    ("content", "output", "value"),
    [
        ("drag = 9\ndrag = 1.5D+02\nend", DRAG, 150),
        ("drag = 0.5771964-104, lift = 2", DRAG, 5.771964e-105),
        ("drag = 1.5D+02", {"pattern": r"drag = ([\d.]+)"}, 150),
        ("drag 3\r\nend\r\n", {"pattern": re.compile(r"^DRAG (\d)$", re.I)}, 3),
        ("drag: -1.5", {"pattern": r"drag\D*([\d.]+)"}, -1.5),
        ("drag = 2\nwave drag = NaN", {"pattern": r"^drag = (\S+)"}, 2),
        ("drag = \x1b[1m4\x1b[0m", DRAG, 4),
        ("drag = 5\r\n".encode("utf-16"), DRAG, 5),
        ("T = 6 °C".encode("latin-1"), {"pattern": r"(\d) °C"}, 6),
        ("log\n7\n\n", {"file": "out"}, 7),
        ('\ufeff{"a": [{"b": 1}, {"b": 8}]}', {"file": "out", "key": "a[-1].b"}, 8),
        ('{"a": {"val.loss": ["9"]}}', {"file": "out", "key": "a.val.loss.0"}, 9),
        ('{"loss": 1}\n{"loss": 2}\n', {"file": "out", "key": "loss"}, 2),
        ('starting\n{\n  "loss": 3\n}\nbye\n', {"key": "loss"}, 3),
    ],
)
def test_an_output_is_read(read, content, output, value):
    assert read(content, value=output).value == value


@pytest.mark.parametrize(
    ("content", "output", "expected"),
    [
        ("drag = 1\ndrag = ********", DRAG, "too wide for its field"),
        ("drag = 1\ndrag = NaN", DRAG, "nan for value"),
        ("drag = 1\ndrag = NaN", {"pattern": r"drag = ([\d.]+)"}, "nan for value"),
        ("drag = -Infinity", DRAG, "-inf for value"),
        ("drag = 1,5", DRAG, "not a number"),
        ("lift = 1", DRAG, "nothing to out that matches"),
        ('{"a": 1}', {"file": "out", "key": "b"}, "no key 'b' to out, only 'a'"),
        ('{"a": [1, 2]}', {"file": "out", "key": "a"}, "2 values"),
        ('{"a": true}', {"file": "out", "key": "a"}, "not a number"),
        ('{"steps": [\n{"a": 1}', {"file": "out", "key": "a"}, "no valid JSON"),
    ],
)
def test_a_bad_output_is_a_failed_point_with_its_cause(read, content, output, expected):
    answer = read(content, value=output)
    assert answer.value is None and expected in answer.error


DIGITS = r"drag = ([\d.]+)"


@pytest.mark.parametrize(
    ("pattern", "content", "value"),
    [
        (DIGITS, "drag = 5.0\ndrag = -2.0\n", -2),
        (DIGITS, "drag = -2.0e-1\n", -0.2),
        (DIGITS, "drag = 5.0\ndrag =-2.0\n", -2),
        (DIGITS, "drag = 5.0\ndrag = \u22122.0\n", -2),
        (r"drag = (\S+)", "drag = 15.0\ndrag =  2.0\n", 2),
        (r"step \d+: drag = ([\d.]+) N", "step 1: drag = 5 N\nstep 2: drag = -2 N\n", -2),
        (r"(?<=drag = )([\d.]+)", "drag = 5\ndrag = -2\n", -2),
        (r"^([\d.]+)$", "5.0\n-2.0\n*****\n", -2),
        (r"drag = (\d+)", "drag = 12.75\n", 12.75),
        (r"drag.*(\d+)", "drag = -12.75\n", -12.75),
        (r"([\d.]+) N", "1.5e-3 N\n", 0.0015),
        (r"drag\D*([0-9.]+)", "drag: -1.5\n", -1.5),
        (r"\d+\.\d+", "drag -1.5e2\n", -150),
        # What only looks like a later line, or like more of the number.
        (r"drag = ([\d.]+) N", "drag = 5 N\ndrag = 1.1 lbf\n", 5),
        (r"drag\s+([\d.]+)", "drag 5\ndrag is done\nwrote the drag\n", 5),
        (r"^(\d+\.\d+)$", "1.5\n42\n", 1.5),
        (r"wing\n drag = (\S+)", "wing\n drag = 5\ntail\n drag = NaN\n", 5),
        (r"drag:\s*(\S+)", "drag:\n  1.5\n", 1.5),
        (DIGITS, "drag = 1.5,2.5\n", 1.5),
        (DIGITS, "drag = 3, lift = 4\n", 3),
        (DIGITS, "drag = 3N", 3),
        (r"drag = (\d+),", "drag = 3,75\n", 3),
        (r"^drag,(\d+)", "drag,3,75\n", 3),
        (r"^\d+,([\d.]+)", "1,250.5\n", 250.5),
        (r"([\d.]+)ms", "4.7ms\n", 4.7),
        (r"drag\.+(\d+)", "drag....5\n", 5),
        (r"^.{4}(.{4})", "1.252.50\n", 2.5),
        (r"case-(\d+)", "case-7\n", 7),
    ],
)
def test_a_pattern_gives_the_whole_of_the_last_number(read, pattern, content, value):
    assert read(content, value={"pattern": pattern}).value == value


@pytest.mark.parametrize(
    ("pattern", "content", "expected"),
    [
        (DIGITS, "drag = 0,75\n", "'0,75', which may be one number or several"),
        (DIGITS, "drag = 1,234.5\n", "'1,234.5'"),
        (DIGITS, "drag = 1.234,5\n", "'1.234,5'"),
        (DIGITS, "drag = 1'234\n", "1'234"),
        (DIGITS, "drag = 5\ndrag = -0,75\n", "0,75"),
        (r"time: (\d+)", "time: 1:30\n", "'1:30'"),
        (r"([\d.]+) N", "0,75 N\n", "'0,75'"),
        (DIGITS, "drag = 1.#INF\n", "'1.#INF'"),
        (DIGITS, "drag = 5\ndrag = -1.#IND00\n", "1.#IND00"),
        (DIGITS, "drag = 4.7k\n", "'4.7k', not a plain number; if that ends in a unit"),
        (DIGITS, "drag = 1.5E-", "'1.5E-'"),
        (DIGITS, "drag = 5\ndrag = undefined\n", "'undefined'"),
        (r"drag = (\S+)", "drag = 5.0\ndrag = \n", "'drag =' unfinished"),
        (r"drag = (\S+)", "drag = 5.0\ndrag =\nbye\n", "unfinished"),
        (r"drag = (\S+) N", "drag = 5.0 N\ndrag = 1.2", "unfinished"),
        (r"drag (\S+)", "drag 5.0\ndrag", "unfinished"),
        (r"drag\s*=\s*(\S+)", "drag =\n12 iterations\n", "unfinished"),
        (r"drag\D*([\d.]+)", "drag = NaN after 12 steps\n", "'NaN' in place of a number"),
        (r"drag (\d+\.\d+)", "drag 1.5\ndrag 3 warnings\n", "nearly matches"),
        (r"step \d+ drag ([\d.]+)", "step 1 drag 5\nstep 2 drag nan\n", "nan for value"),
        (r"^\d+ +([\d.]+)$", "1 5.0\n2 NaN\n", "nan for value"),
    ],
)
def test_a_pattern_never_gives_an_old_number_or_part_of_one(read, pattern, content, expected):
    answer = read(content, value={"pattern": pattern})
    assert answer.value is None and expected in answer.error


@pytest.mark.parametrize("after", [4 * 2**20 - 5, 9 * 2**20])
def test_a_match_is_found_far_from_the_end_of_a_log(read, after):
    log = "drag = 1\ndrag = 123456789\n" + ("." * 63 + "\n") * (after // 64) + "." * (after % 64)
    assert read(log, value={"pattern": r"= (\d+)"}, again=DRAG).metrics == {"again": 123456789}


def test_outputs_are_constraints_equalities_and_metrics_in_their_order(read, caplog):
    answer = read(
        '{"f": 1, "z": 5, "stress": [1, 4], "mass": 3, "state": "ok"}',
        z={"key": "z", "at_least": 2, "at_most": 9},
        value={"key": "f"},
        stress={"key": "stress", "at_most": 2},
        mass={"key": "mass", "equals": 2.5},
        state={"key": "state"},
        absent={"key": "absent"},
    )
    assert (answer.value, answer.constraints, answer.equalities) == (1, [-3, -4, -1, 2], [0.5])
    assert answer.metrics == {"z": 5, "mass": 3, "state": "ok"}
    assert "The metric absent is left out" in caplog.text


def test_outputs_add_to_a_printed_answer(read):
    printed = 'drag = 4\n{"value": 1, "constraints": [-1], "metrics": {"mass": 2}}'
    answer = read(printed, drag=DRAG | {"at_most": 3})
    assert (answer.value, answer.constraints) == (1, [-1, 1])
    assert answer.metrics == {"mass": 2, "drag": 4}
    failed = read("drag = nan\n1", drag=DRAG | {"at_most": 3})
    assert failed.value is None and math.isnan(failed.constraints[0])
