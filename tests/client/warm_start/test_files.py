"""Reading past experiments as people and spreadsheets save them. All the data is synthetic."""

import math

import pytest

import optide
from optide import Choice, Integer, InvalidSpec
from optide.problem.space import Space
from optide.problem.spec import build_spec
from optide.warm_start.merging import origin
from optide_weights.spreadsheets.writing import add_sheet, new_workbook

LAB = {"temperature": (20, 100), "stir_rate": Integer(1, 9), "catalyst": Choice(["Pd", "Ni"])}
HEADER = "temperature,stir_rate,catalyst,value\n"
BODY = "60.5,3,Pd,41.5\n80,7,Ni,70\n70,4,Pd,55\n"
CLEAN = [([60.5, 3, "Pd"], 41.5), ([80, 7, "Ni"], 70), ([70, 4, "Pd"], 55)]
EXPORT = "number,x,value,constraint0,feasible,error,start_time,duration,Constraint 1\n"


@pytest.fixture
def read(tmp_path):
    """The points with their values, and the notice. `read.spec` has the rest."""

    def read(content, bounds=LAB, name="lab.csv", **options):
        path, space = tmp_path / name, Space.from_bounds(bounds)
        if isinstance(content, dict):
            workbook = new_workbook()
            for sheet, rows in content.items():
                add_sheet(workbook, sheet, rows)
            workbook.save(path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.spec = build_spec(None, space, {"warm_start": path, **options})
        points = [
            (space.values(each.point), each.value if each.HasField("value") else None)
            for each in read.spec.initial_points
        ]
        return points, origin(read.spec)

    return read


@pytest.mark.parametrize(
    "content",
    [
        HEADER + BODY,
        "Temperature study\nOperator:,A\n\n" + HEADER + BODY + ",,,\n",
        " TEMPERATURE (°C) ,Stir rate [1/s],Catalyst ,Value (g)\n" + BODY.lower(),
        (
            "Temperature/°C;stir-rate;catalyst;value\n" + BODY.replace(",", ";").replace(".", ",")
        ).encode("cp1252"),
        (HEADER + BODY).replace(",", "\t").encode("utf-16"),
        HEADER + '\'60.5,3.0, pd ,"41,5"\n="80", 7 ,NI.,7E1\n70,4.00,Pd,+55\n',
        "value,Humidity,catalyst,stir_rate,temperature\n41.5,1,Pd,3,60.5\n70,2,Ni,7,80\n55,3,Pd,4,70",
    ],
)
def test_a_sheet_reads_like_a_clean_one(read, content):
    assert read(content) == (CLEAN, "Started from 3 of the points of lab.csv.")


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (HEADER + "°C,1/s,-,%\n" + BODY, "row 2 as no experiment"),
        (HEADER + BODY + "Note: the sensor drifted\n", "row 5 as no experiment"),
        (HEADER + BODY + "Average,4.67,,55.5\n", "row 5 as a total"),
        (HEADER + BODY + "70.17,4.67,,55.5\n", "row 5 as a total"),
        (HEADER + BODY + "Max,7,,70\nMin,3,,41.5\n", "rows 5, 6 as a total"),
        (HEADER + BODY + "101,3,Pd,1\n50,3.5,Pd,1\n50,3,Pt,1\n", "3 points outside"),
        (HEADER + BODY + "50,3,Pt,1\n", "the first with catalyst = 'Pt'"),
        (HEADER.replace("value", "Yield (%)") + BODY, "took the column 'Yield (%)'"),
        (HEADER.replace("ure", "ure_K") + BODY, "took 'temperature_K' for temperature"),
        (HEADER + BODY.replace("41.5", "41.5%"), "25% as 25"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, content, remark):
    points, notice = read(content)
    assert points == CLEAN and remark in notice


def test_an_average_within_the_bounds_is_no_experiment(read):
    rows = "Run,x,y,value\n1,1,5,10\n2,2,6,30\n3,6,1,20\n"
    for label in ("Mean", "", "Best"):
        points, notice = read(f"{rows}{label},3,4,20\n", {"x": (0, 9), "y": (0, 9)})
        assert len(points) == 3 and "row 5 as a total" in notice


XY = {"x": (0, 200), "y": (0, 200)}


def test_a_later_header_says_where_its_own_columns_are(read):
    text = "x,y,Yield\nK,s,%\n1,2,3\n\nYIELD,Y,X\n%,s,K\n6,5,4\nx,y,Yield\n7,9,1\n"
    assert read(text, XY)[0] == [([1, 2], 3), ([4, 5], 6), ([7, 9], 1)]
    with pytest.raises(InvalidSpec, match=r"column x \(cell B4\)"):
        read("x,y,Yield\n1,2,3\ny,x,Yield\n5,4o,6\n", XY)


@pytest.mark.parametrize(
    "header", ["x,y,Cost", "y (h),x (K),Yield", "x,z,Yield", "Zeit,Druck,Ausbeute", "y,x,"]
)
def test_rows_under_other_headings_are_refused(read, header):
    with pytest.raises(InvalidSpec, match=r"row 3 looks like another header.*file of their own"):
        read(f"x,y,Yield\n1,2,3\n{header}\n4,5,6\n", XY)
    assert read(f"x,y,Yield\n1,2,3\n{header}\n", XY)[0] == [([1, 2], 3)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Purity", ("failed", "~40", "~45")),
        ("Purity", ("", "", "")),
        ("Purity", ("failed", "pending", "")),
        ("Purity", ("trace", "none seen", "40")),
        ("Purity", ("40-45", "ca. 50", "$3")),
        ("Yield", ("low", "high", "low")),
        ("", ("40", "45", "41")),
    ],
)
def test_a_column_is_not_taken_because_the_results_are_unreadable(read, heading, cells):
    rows = "".join(f"{at},{at * at + 3},{cell}\n" for at, cell in enumerate(cells))
    with pytest.raises(InvalidSpec, match=f"'Pressure', '{heading or 'C'}' may be the results"):
        read(f"x,Pressure,{heading}\n{rows}", {"x": (0, 9)})


def test_words_and_dates_are_no_rivals_of_the_results(read):
    text = "x,Purity,Who,Begun,Status,Notes\n1,40,Ada,2025-03-03,,\n2,,Bo,3/4/25 10:00,failed,\n"
    assert ([1], 40) in read(text, {"x": (0, 9)})[0]


def test_sources_with_other_results_are_merged_only_if_both_are_named(tmp_path):
    def values(*headings, **options):
        for at, heading in enumerate(headings):
            (tmp_path / f"{at}.csv").write_text(f"x,{heading}\n{at},{at + 5}\n")
        options["warm_start"] = sorted(tmp_path.iterdir())
        spec = build_spec(None, Space.from_bounds({"x": (0, 9)}), options)
        return [each.value for each in spec.initial_points]

    assert values("Yield", "YIELD (%)") == [5, 6]
    assert values("Yield", "Cost", warm_start_column=["Yield", "Cost"]) == [5, 6]
    for headings in (("Yield", "Cost"), ("Yield (g)", "Yield (%)")):
        with pytest.raises(InvalidSpec, match=r"' in 0.csv, but '.*' in 1.csv; .*name both"):
            values(*headings)


RUNS = "1,60,10,48\n2,80,20,52\n"


@pytest.mark.parametrize(
    "rows",
    [
        RUNS + ",140,30,100\n",
        RUNS + ",70,15,50\n",
        RUNS + ",70,15,100\n",
        RUNS + ",70,15,50\n,140,30,100\n,60,10,48\n",
        ",140,30,100\n" + RUNS,
        RUNS + ",140,30,100\n3,5,9,1\n4,7,2,3\n,12,11,4\n,152,41,104\n",
    ],
)
def test_a_sum_without_a_label_is_no_experiment(read, rows):
    points, notice = read("Run,x,y,Yield\n" + rows, XY)
    numbered = [line.split(",") for line in rows.splitlines() if not line.startswith(",")]
    assert points == [([float(x), float(y)], float(value)) for _, x, y, value in numbered]
    assert "as a total" in notice


def test_a_totals_label_may_come_after_its_numbers(read):
    rows = "".join(f"{row},{at}\n" for at, row in enumerate(BODY.splitlines()))
    assert read(HEADER.replace("\n", ",Run\n") + rows + "70,5,,56,Average\n")[0] == CLEAN


def test_a_row_that_may_be_a_sum_and_may_win_is_refused_unless_it_is_numbered(read):
    for rows in ("60,10,48\n80,20,52\n140,30,100\n", "1,2,3\n2,7,5\n4,1,9\n7,10,17\n"):
        with pytest.raises(InvalidSpec, match=r"has the sum or the average .*column called Run"):
            read("x,y,Yield\n" + rows, XY)
    assert len(read("Run,x,y,Yield\n" + RUNS + "3,140,30,100\n", XY)[0]) == 3
    assert len(read("x,y,Yield\n60,10,48\n80,20,52\n70,15,50\n", XY)[0]) == 3  # A centre point.


def test_a_missing_file_is_a_refusal_and_still_an_os_error(tmp_path):
    with pytest.raises(InvalidSpec, match=r"warm_start: there is no file .*absent.csv") as raised:
        build_spec(None, Space.from_bounds(XY), {"warm_start": tmp_path / "absent.csv"})
    assert isinstance(raised.value, FileNotFoundError)


def test_negative_numbers_with_thousands_separators(read):
    points, _ = read("x;value\n1;-1.268,75\n2;\u22121 268,5\n", {"x": (0, 9)})
    assert points == [([1], -1268.75), ([2], -1268.5)]


def test_an_option_or_a_name_may_sound_like_a_total(read):
    pooling = {"pooling": Choice(["sum", "mean", "max"]), "x": (0, 9)}
    assert len(read("pooling,x,value\nsum,1,1\nmean,2,2\nmax,3,3\n", pooling)[0]) == 3
    assert len(read("Who,x,value\nMax,1,1\nAda,2,2\nMax,3,3\n", {"x": (0, 9)})[0]) == 3


def test_the_results_are_the_only_candidate_or_are_named(read):
    text = "Run no.,Date,x,Yield,Notes,Purity (%)\n1,3.4.2025,5,40,see 2,91\n2,4.4.2025,6,50,,92\n"
    with pytest.raises(InvalidSpec, match=r"'Yield', 'Purity \(%\)' may be .*warm_start_column"):
        read(text, {"x": (0, 9)})
    assert read(text, {"x": (0, 9)}, warm_start_column="purity")[0] == [([5], 91), ([6], 92)]
    with pytest.raises(InvalidSpec, match="no column 'Yeild', but 'Yield'"):
        read(text, {"x": (0, 9)}, warm_start_column="Yeild")
    assert read(text, {"x": (0, 9), "purity": (0, 99)})[0] == [([5, 91], 40), ([6, 92], 50)]


def test_a_blank_is_planned_in_a_persons_sheet_and_failed_in_an_export(read, tmp_path):
    points, notice = read("x,value\n1,\n2,failed\n3,#DIV/0!\n4,8\n", {"x": Integer(1, 9)})
    assert str(points) == "[([1], None), ([2], nan), ([3], nan), ([4], 8.0)]"
    assert "2 results for failures; will first evaluate 1 row" in notice
    options = {"warm_start": tmp_path / "lab.csv", "max_evaluations": 1, "in_process": True}
    result = optide.minimize(lambda point: point["x"], {"x": Integer(1, 9)}, **options)
    assert (result.x, result.notice) == ({"x": 1}, notice)
    points, _ = read(EXPORT + "1,1,,,False,boom,,,\n,2,,,,,,,\n", {"x": (0, 9)})
    assert str(points) == "[([2.0], None), ([1.0], nan)]"


def test_constraints_are_read_and_times_and_metrics_passed_over(read):
    rows = "1,1,5,-2,TRUE,,,0.1,7\n2,2,6,#NAME?,TRUE,,,0.1,7\n3,3,7,inf,FALSE,,,0.1,7\n"
    read(EXPORT + rows, {"x": (0, 9)})
    assert [each.constraints for each in read.spec.initial_points] == [
        [-2],
        [-math.inf],
        [math.inf],
    ]
    with pytest.raises(InvalidSpec, match="no column 'duration'"):
        read(EXPORT + rows, {"x": (0, 9), "duration": (0, 1)})
    read("x,Constraint 2 (MPa),Constraint 1,Equality,Cost\n1,2,3,4,5\n", {"x": (0, 9)})
    (point,) = read.spec.initial_points
    assert (point.value, point.constraints, point.equalities) == (5, [3, 2], [4])


def test_an_export_that_went_through_excel(read):
    bounds = {"x": (0, 2 / 3), "-k": Choice(["-O2", "007", True, None])}
    rows = ["0.666666667,'-O2", "0.6667,'-O2", "0.1,7", "0.2,TRUE", "0.3,", "0.4,-O2"]
    text = "number,x,'-k,old,value,feasible,error\n" + "".join(f"1,{r},5,1,TRUE,\n" for r in rows)
    points, notice = read(text, bounds)
    expected = [[2 / 3, "-O2"], [0.1, "007"], [0.2, True], [0.3, None], [0.4, "-O2"]]
    assert [point for point, _ in points] == expected
    assert "1 point outside" in notice and "ignored 'old'" in notice


def test_names_and_options_that_differ_only_in_case(read):
    bounds = {"T": (0, 9), "t": (0, 9), "unit": Choice(["mW", "MW"])}
    assert read("t (s),T (K),unit,value\n1,2,MW,3\n", bounds)[0] == [([2, 1, "MW"], 3)]
    with pytest.raises(InvalidSpec, match=r"cell C2.*'mw' may be 'mW' or 'MW'"):
        read("t,T,unit,value\n1,2,mw,3\n", bounds)


def test_a_workbooks_sheets(read):
    march = [
        ["Trials"],
        [],
        ["Temperature", "Stir rate", "Catalyst", "Yield"],
        [60.5, 3.0, "Pd", "41.5"],
    ]
    april = [march[2], [80, 7, "Ni", 70]]
    points, notice = read({"About": [["Notes"]], "March": march, "Blank": [march[2]]})
    assert points == CLEAN[:1] and "lab.xlsx, sheet March" in notice
    with pytest.raises(InvalidSpec, match=r"'March', 'April' all have .*warm_start_sheet"):
        read({"March": march, "April": april})
    assert (
        read({"March": march, "April": april}, warm_start_sheet=["april", "march"])[0] == CLEAN[:2]
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", " \n", "a.csv: it is empty"),
        ("a.jsonl", "\n", "a.jsonl: it is empty"),
        ("a.csv", HEADER, "a.csv: it has no rows"),
        ("a.csv", HEADER + BODY + "6o,3,Pd,1\n", r"a.csv: row 5, column temperature .*A5.*'6o'"),
        ("a.csv", HEADER + ",3,Pd,1\n", "row 2, column temperature .*an empty cell"),
        ("a.csv", HEADER + "60,3,,1\n", "row 2, column catalyst .*an empty cell"),
        ("a.csv", HEADER + "60,3,Pd,<0.1\n", "row 2, column value .*'<0.1'"),
        ("a.csv", HEADER + '60,3,Pd,"1,250"\n', "row 2, column value .*thousands or decimals"),
        ("a.csv", HEADER + '60,3,Pd,"-100,250"\n', "row 2, column value .*thousands or decimals"),
        ("a.csv", "temp,stir_rate,catalyst,value\n" + BODY, "row 1.* no column 'temperature'"),
        ("a.csv", "Temperature (K),Temperature (F),stir_rate,catalyst\n", "in both A and B"),
        ("a.csv", "temperature,stir_rate,catalyst\n60,3,Pd\n", "no column of results"),
        ("a.jsonl", '\n{"temperature": 60, "value": 1}', "a.jsonl: line 2: has no 'stir_rate'"),
        ("a.xlsx", b"PK\x03\x04", "a.xlsx: it is not a readable workbook"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_value(read, name, content, message):
    with pytest.raises(InvalidSpec, match=message):
        read(content, name=name)
