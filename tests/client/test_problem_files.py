"""Problem files as people save them, and as they get them wrong."""

import codecs

import pytest

from optide import Choice, Integer, InvalidSpec, Real, read_problem

CLEAN = """\
# Größe
command = "./simulate --size '{größe}' \\\\\\n --kind {kind}"
timeout = "1m30s"
max_evaluations = 1e3

[variables]
"größe" = { real = [1e-3, 10], log = true }
count = { integer = [1, 8] }
kind = { choices = ["a", 2, true] }
"""
VARIABLE = "[variables]\nx = { real = [0, 1] }\n"


def read(tmp_path, content):
    path = tmp_path / "problem.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    problem = read_problem(path)
    return problem | {"function": vars(problem["function"])}


def test_a_clean_file(tmp_path):
    settings = read(tmp_path, CLEAN)
    program = settings["function"]
    assert program["words"] == ["./simulate", "--size", "{größe}", "--kind", "{kind}"]
    assert (program["folder"], program["timeout"]) == (tmp_path, 90)
    assert settings["max_evaluations"] == 1000
    assert settings["bounds"] == {
        "größe": Real(1e-3, 10, log=True),
        "count": Integer(1, 8),
        "kind": Choice(["a", 2, True]),
    }


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" --", "\u00a0--").encode(),
        CLEAN.replace("= ", "=\u00a0").replace("count", "\u3000count\u200b").encode(),
        "# 圧力の表\n".encode("shift-jis") + CLEAN.encode(),
        "# 压力容器\n".encode("gbk") + CLEAN.encode(),
    ],
    ids=range(12),
)
def test_a_saved_form_reads_like_the_clean_file(tmp_path, saved):
    assert read(tmp_path, saved) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.encode("cp1252"), "line 2 is in an encoding other than UTF-8"),
        ('# 表\ncommand = "./go 表"'.encode("shift-jis"), "line 2 is in an encoding other"),
        ('# 鋼\n\ncommand = "./go 鋼"'.encode("shift-jis"), "line 3 is in an encoding other"),
        ("seed \uff1d 1", "full-width"),
        ('command = "go"\n' + VARIABLE + 'files = ["a"]', "variables.files is misplaced"),
        ('command = "go"\n[outputs]\nworkers = 4\n' + VARIABLE, "outputs.workers is misplaced"),
        ('command = "go"\ntemplates = { in.txt = "a" }\n' + VARIABLE, 'as in "in.txt"'),
        ("", "has no variables"),
        ("max_evals = 5\n" + VARIABLE, "unknown key 'max_evals'; did you mean 'max_evaluations'?"),
        ("[Variables]\nx = { real = [0, 1] }", "did you mean 'variables'?"),
        (VARIABLE + "seed = 1", "variables.seed is misplaced; move it above the first [table]"),
        (VARIABLE + "x = { real = [0, 2] }", "give each key once"),
        ("[variables]\nx = { rael = [0, 1] }", "variables.x: unknown key 'rael'"),
        ("[variables]\nx = [0, 1]", "variables.x: give { real = [0, 1] }"),
        ("[variables]\nx = { lower = 0, upper = 1 }", "variables.x: give { real = [0, 1] }"),
        ("[variables]\nx = { real = [0, 1], integer = [0, 1] }", "give one of"),
        ("[variables]\nx = { real = [0,5, 1] }", "variables.x.real: give [lower, upper]"),
        ("[variables]\nx = { real = [true, 2] }", "variables.x.real: give a number"),
        ("[variables]\nx = { choices = [2020-01-01] }", "variables.x.choices: give text"),
        ("[variables]\nx = { choices = [9007199254740993] }", "too large for a number"),
        ("[variables]\nx = { real = [.5, 1] }", "a digit on each side"),
        (VARIABLE + "[[initial_points]]\nx = 1", "initial_points[0]: unknown key 'x'"),
        ('noisy = "false"\n' + VARIABLE, "noisy: give true or false"),
        ("noisy = True\n" + VARIABLE, "in lower case"),
        ("target = 0,5\n" + VARIABLE, "line 1 is not valid TOML"),
        ("timeout = 30s\n" + VARIABLE, "put text in quotes"),
        ("algorithm = \u201cde\u201d\n" + VARIABLE, "use straight quotes"),
        ('command = "C:\\Sim\\go.exe"\n' + VARIABLE, "in single quotes"),
        ('command = "./go {x} | tail -1"\n' + VARIABLE, "has '|', but no shell runs it"),
        ("command = []\n" + VARIABLE, "command: it is empty"),
        ("a = " + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named(tmp_path, content, expected):
    with pytest.raises(InvalidSpec) as refusal:
        read(tmp_path, content)
    assert "problem.toml: " in str(refusal.value) and expected in str(refusal.value)


def test_an_unusual_space_within_text_is_kept(tmp_path):
    variables = "[variables]\nk =\u00a0{ choices = ['a\u00a0b', \"#\u3000\"] }  # it's"
    bounds = read(tmp_path, f'command = "go"\n{variables}')["bounds"]
    assert bounds == {"k": Choice(["a\u00a0b", "#\u3000"])}
