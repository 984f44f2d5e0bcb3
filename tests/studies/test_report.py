"""Tables and figures, from synthetic runs whose right summaries are plain to see."""

import csv
import math
import re
import shutil
import subprocess

import numpy as np
import pytest

from optide_studies import critical_difference, curves, formats, tables
from optide_studies.plan import Algorithm, Case, Study
from optide_studies.report import write_report
from optide_studies.results import Results
from optide_studies.run_log import FILE_NAME, FinishedRun, RunLog


def case(name, optimum=3_000.0, gkls_class=""):
    return Case(name, name, {}, 2, 1_000, optimum, 1e-8, True, gkls_class)


def results_of(history, cases, labels=("a", "b"), runs=8):
    """`history` gives a run's improvements as (evaluation, error)."""
    study = Study("<i>A title</i>", [Algorithm(x, x, {}, runs) for x in labels], cases, 1, 1e-8)
    finished = {}
    for run in study.runs():
        rows = np.array(history(run), dtype=float).reshape(-1, 2)
        rows[:, 1] += run.case.optimum or 0
        finished[run.key] = FinishedRun("job", 1_000, rows[-1, 1] if len(rows) else math.inf, rows)
    return Results(study, finished)


def texts(rows):
    return [[cell.text for cell in row] for row in rows]


def a_solves_f1_and_b_leads_f2(run):
    if run.case.name == "f1":
        return [(1, 50), (100 * run.number, 1e-8 if run.algorithm.name == "a" else run.number)]
    if run.case.name == "f2":
        return [(1, 2 if run.algorithm.name == "a" else 1)]
    return [(1, 329 + (1e-11 if run.algorithm.name == "a" else 0))]


@pytest.fixture(scope="module")
def results():
    return results_of(a_solves_f1_and_b_leads_f2, [case("f1"), case("f2"), case("f3")])


def test_the_error_table(results):
    table = tables.error_table(results, results.study.cases)
    assert texts(table.rows) == [
        ["f1", "0.00e+00 ± 0.00e+00", "4.50e+00 ± 2.45e+00 +"],
        ["f2", "2.00e+00 ± 0.00e+00", f"1.00e+00 ± 0.00e+00 {tables.MINUS}"],
        ["f3", "3.29e+02 ± 0.00e+00", "3.29e+02 ± 0.00e+00 ="],
    ]
    assert [[cell.bold for cell in row[1:]] for row in table.rows] == [[1, 0], [0, 1], [1, 1]]
    assert table.footer[0][2].text == "1 / 1 / 1" and "few runs" not in table.caption


def test_too_few_runs_are_said_to_be():
    few = results_of(a_solves_f1_and_b_leads_f2, [case("f1")], runs=3)
    assert "few runs" in tables.error_table(few, few.study.cases).caption


def test_the_rank_and_success_tables(results):
    cases = results.study.cases
    assert texts(tables.rank_table(results, cases).rows)[1][:4] == ["b", "1.50", "3.5", "2.5"]
    assert texts(tables.success_table(results, cases).rows) == [["f1", "8/8 (450)", "0/8"]]


def test_convergence_is_the_quartiles_of_the_best_so_far(results):
    sample = results.row(results.study.cases[0])[1]
    bands = curves.quartiles(sample, np.array([99, 400, 800]))
    assert bands.T.tolist() == [[50, 50, 50], [2.75, 27, 50], [2.75, 4.5, 6.25]]


def test_the_share_of_targets_counts_every_run_and_target(results):
    first, _ = curves.targets_reached(results, results.study.cases).figure.axes[0].lines
    # Errors of 50, 0 and 2 reach 2, 51 and 9 of the targets, and 329 reaches none.
    assert first.get_ydata()[[0, -1]] == pytest.approx([(2 + 9) / 153, (51 + 9) / 153])


def test_the_bar_spans_the_critical_difference_around_the_control():
    cases = [case(f"f{number}") for number in range(30)]
    ranked = results_of(lambda run: [(1, ord(run.algorithm.name))], cases, "bac", runs=1)
    lines = critical_difference.diagram(ranked, cases).figure.axes[0].lines
    bar = max(lines, key=lambda line: line.get_linewidth())
    reach = 2.241 * math.sqrt(3 * 4 / (6 * 30))
    assert bar.get_xdata() == pytest.approx([2 - reach, 2 + reach], abs=1e-3)


def test_a_gkls_class_is_reported_whole_and_a_failure_costs_the_budget():
    def history(run):
        return [(1, 1)] if (run.case.name, run.number) == ("0", 2) else [(1, 1), (40, 0)]

    classed = results_of(history, [case(str(n), -1, "simple") for n in range(12)], "a", runs=2)
    assert not classed.dimensions
    assert texts(tables.class_tables(classed)[0].rows) == [
        ["simple, D = 2", "80.0 (1 of 24 failed)"]
    ]
    (axes,) = next(curves.operational_zones(classed)).figure.axes
    assert axes.lines[0].get_ydata()[[0, -1]].tolist() == [0, 11.5]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {0, 11, 12}


def test_awkward_labels_failed_runs_and_unknown_optima_make_a_whole_report(tmp_path):
    label = "=<b>$\\x$|_%&ε"
    cases = [case("unknown", None), case("failing")]
    awkward = results_of(lambda r: [] if r.case.optimum else [(5, -4)], cases, [label, "_b"], 2)
    (tmp_path / "figures").mkdir()
    for name in ("targets-d99.svg", "mine.svg"):
        (tmp_path / "figures" / name).touch()
    page = write_report(awkward, tmp_path).read_text(encoding="utf-8")
    assert "<i>" not in page and label not in page and "=&lt;b&gt;$" in page
    assert {link[:5] for link in re.findall('(?:src|href)="([^"]*)', page)} == {"data:", "#part"}
    assert r"| =\<b\>\$\\x\$\|\_%\&ε |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    latex = (tmp_path / "tables.tex").read_text(encoding="ascii")
    assert r"=<b>\$\textbackslash{}x\$|\_\%\&$\epsilon$ &" in latex
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["algorithm"], rows[0]["error"], rows[0]["success"]) == (f"'{label}", "-4.0", "")
    assert (rows[-1]["error"], rows[-1]["success"]) == ("inf", "0")
    stems = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert stems == {"mine", "convergence-d2", "critical-difference-d2", "targets-d2"}


def test_every_latex_row_has_the_columns_that_its_table_declares(results):
    latex = formats.latex_document([tables.error_table(results, results.study.cases)])
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert r"\begin{tabular}{lrr}" in latex and [row.count("&") for row in rows] == [2] * 6


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_and_a_huge_table_fits_its_page(tmp_path):
    labels = [f"[{number}]*<b>$\\x$|_%&ε" for number in range(12)]
    wide = tables.Table("Wide", "#~^", labels, [[tables.Cell("1.00e+00 ± 2.00e+00")] * 12])
    tall = tables.Table("Tall", "", ["a"], [[tables.Cell("[b]", bold=True)]] * 90)
    (tmp_path / "tables.tex").write_text(formats.latex_document([wide, tall]), encoding="ascii")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


def test_the_run_log_survives_a_line_cut_short(tmp_path):
    first = RunLog(tmp_path)
    first.add("failed", FinishedRun("1", 5, math.inf, np.empty((0, 2))))
    first.add("torn", FinishedRun("2", 5, 0.1, np.array([[1, 0.1]])))
    path = tmp_path / FILE_NAME
    path.write_bytes(path.read_bytes()[:-9])
    RunLog(tmp_path).add("later", FinishedRun("3", 5, 1 / 3, np.array([[2, 1 / 3]])))
    last = RunLog(tmp_path)
    assert {key: each.value for key, each in last.finished.items()} == {
        "failed": math.inf,
        "later": 1 / 3,
    }
    assert last.study_id == first.study_id
