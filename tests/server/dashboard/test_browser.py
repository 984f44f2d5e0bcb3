"""The dashboard and the choice page, used in Chromium as a person would.

They are one module so that they share one browser.
"""

import base64
import csv
import io
import json
import math
import threading
import uuid
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

import optide
from optide.v1.weights_pb2 import FitWeightsResponse
from optide_weights.report import write_report
from tests.server.rest.api import REMOTE, SPHERE, TOKENS, Api

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1">'
COMPARISON = {
    "comparison": {"prompt": f"Which is better? {MARKUP}"},
    "variables": [{"name": name, "real": {"lower": 0, "upper": 1}} for name in ("a", MARKUP)],
    "maxEvaluations": 20,
    "seed": 1,
}


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def downloaded(page, scope, button):
    with page.expect_download() as download:
        press(scope, button)
    return download.value.path().read_text(encoding="utf-8-sig")


def expect_question(page, choices_made):
    expect(page.locator("#progress")).to_contain_text(f"{choices_made} of ")
    expect(page.locator(".candidates")).to_have_attribute("aria-busy", "false")


def test_submit_a_job_see_its_plot_move_and_cancel_it(page, api):
    page.goto("/")
    page.get_by_role("navigation").get_by_role("link", name="New job").click()
    page.get_by_label("Objective").select_option("sphere")
    page.get_by_label("Variables").fill("300")
    page.get_by_label("Algorithm").select_option("de")
    page.get_by_text("Parameters").click()
    page.get_by_label("Strategy").select_option(label="rand/2")
    page.get_by_label("Population size").fill("4")
    page.get_by_label("Evaluations").fill("1000000000")
    page.get_by_label("Seed").fill(str(2**64 - 1))
    press(page, "Start job")
    expect(page.get_by_role("alert")).to_contain_text("6")
    expect(page.get_by_label("Population size")).to_be_focused()

    page.get_by_label("Population size").fill("200")
    press(page, "Start job")
    curve = page.locator("path.curve")
    first = curve.get_attribute("d")
    api.submitted.append(job_id := page.url.rpartition("/")[2])
    expect(curve).not_to_have_attribute("d", first)

    press(page, "Cancel job")
    press(page.get_by_role("dialog"), "Cancel job")
    expect(page.locator(".headline .badge")).to_have_text("Cancelled")
    job = api.job(job_id)
    assert (job["state"], job["spec"]["seed"]) == ("CANCELLED", str(2**64 - 1))
    assert job["spec"]["parameters"]["strategy"] == "rand/2"

    press(page, "Delete")
    press(page.get_by_role("dialog"), "Delete")
    expect(page.get_by_role("heading", name="Jobs", exact=True)).to_be_visible()
    page.go_back()
    expect(page.get_by_text("There is no such job")).to_be_visible()


def test_the_list_filters_and_pages_and_keeps_the_focus(page, guarded):
    with Api(guarded.http, TOKENS["ann"]) as api:
        labels = {"suite": uuid.uuid4().hex, "note": MARKUP}
        ids = [api.submit(REMOTE, labels=labels) for _ in range(21)]
        page.goto(f"{guarded.http}/#/?labels=suite%3D{labels['suite']}")
        for token in ("wrong", TOKENS["ann"]):
            page.get_by_label("Token").fill(token)
            press(page, "Sign in")
        rows = page.locator("tbody tr")
        expect(rows).to_have_count(20)
        expect(page.get_by_text("No worker serves this queue")).to_have_count(2)
        expect(rows.first).to_contain_text(MARKUP)

        tick = page.get_by_label(ids[-1])
        tick.check()
        api.submit(REMOTE, labels=labels)
        api.call("POST", f"jobs/{ids[-1]}:cancel")
        expect(rows.nth(1)).to_contain_text("Cancelled")
        expect(tick).to_be_focused()
        expect(tick).to_be_checked()

        press(page, "Older")
        expect(rows).to_contain_text([ids[1], ids[0]])
        press(page, "Cancelled")
        expect(rows).to_have_count(1)
        page.reload()
        expect(rows).to_contain_text([ids[-1]])
        press(page, "Failed")
        expect(page.get_by_text("No job matches")).to_be_visible()
        press(page, "Sign out")
        expect(page.get_by_label("Token")).to_be_visible()


def test_more_live_curves_than_a_browser_has_connections(page, api):
    label = uuid.uuid4().hex
    ids = [api.submit(REMOTE, seed=seed, labels={"suite": label}) for seed in range(8)]
    page.goto(f"/#/?labels=suite%3D{label}")
    for job_id in ids:
        page.get_by_label(job_id).check()
    press(page, "Overlay curves (8)")
    expect(page.get_by_text("No value yet")).to_be_visible()
    for job_id in ids:
        api.tell(api.ask(job_id, 4), answers=[{"value": value} for value in (900, 3, 0, -50)])
    expect(page.locator("path.curve")).to_have_count(8)
    page.get_by_label("Show seed 3").uncheck()
    expect(page.locator("path.curve")).to_have_count(7)


def test_a_known_optimum_gives_an_error_axis_and_a_lost_server_is_reported(page, api):
    job = api.ended(api.submit(SPHERE, catalogue={"name": "gmm", "dimension": 3}))
    page.route("**/v1/**", lambda route: route.abort())
    page.goto(f"/#/jobs/{job['id']}")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    page.unroute("**/v1/**")
    expect(page.locator(".axes")).to_contain_text("Error")
    expect(page.get_by_role("alert")).to_have_count(0)
    page.locator(".plot").press("ArrowLeft")
    error = job["best"]["value"] - job["optimumValue"]
    assert float(page.locator(".readout b").inner_text()) == pytest.approx(error, rel=1e-5)


def test_a_duplicate_repeats_the_run(page, api):
    job = api.ended(api.submit(SPHERE, parameters={"strategy": "best/1"}, labels={"a": "b, c"}))
    page.goto(f"/#/jobs/{job['id']}")
    page.get_by_role("link", name="Duplicate").click()
    press(page, "Start job")
    expect(page.locator(".headline .badge")).to_have_text("Succeeded")
    copy = api.job(page.url.rpartition("/")[2])
    assert copy["id"] != job["id"]
    assert (copy["spec"], copy["best"]) == (job["spec"], job["best"])


def test_an_axis_holds_any_values_in_order(page):
    largest = 1.7976931348623157e308
    cases = [
        *([value] for value in (0, 5, -5, 5e-324, largest)),
        *([0, value] for value in (1, 1e-300, 5e-324, 1e5, largest)),
        [-5.8, -0.001],
        [-1e6, 0, 3],
        [1, 10],
        [3, 40],
        [5e-324, largest],
        [-largest, largest],
        [1e6, 1e6 + 1e-3],
        [1e-61, 1e-8, 2e4],
    ]
    page.goto("/#/absent")
    axes = page.evaluate(
        """async (cases) => {
            const { linearScale, logScale } = await import("/static/chart/scales.js");
            return [linearScale, logScale].flatMap((scale) => cases.map((values) => {
                const { place, ticks } = scale(values, 6);
                return [values.map(place), ticks.map((tick) => tick.label)];
            }));
        }""",
        cases,
    )
    for values, (places, labels) in zip(cases * 2, axes, strict=True):
        assert all(-1e-6 <= place <= 1 + 1e-6 for place in places), values
        assert places == sorted(places), values
        assert 2 <= len(labels) == len(set(labels)) <= 10, (values, labels)


def test_the_export_has_every_evaluation_and_its_text_stays_text(page, api):
    options = ["=1+1", 'say "a, b"']
    variables = [*REMOTE["variables"], {"name": "@kind", "categorical": {"choices": options}}]
    job_id = api.submit(REMOTE, variables=variables, maxEvaluations=4)
    answers = [{"value": -1.5, "constraints": [-2]}] * 3 + [{"error": "-crashed\nbadly"}]
    api.tell(api.ask(job_id, 4), answers=answers)
    api.ended(job_id)
    page.goto(f"/#/jobs/{job_id}")
    press(page, "Export")
    rows = list(csv.DictReader(io.StringIO(downloaded(page, page, "Download"))))
    assert [float(row["x"]) for row in rows] == [row["point"][0] for row in api.evaluations(job_id)]
    assert {row["'@kind"] for row in rows} == {"'=1+1", 'say "a, b"'}
    assert [row["value"] for row in rows] == ["-1.5", "-1.5", "-1.5", ""]
    assert (rows[0]["constraint0"], rows[3]["error"]) == ("-2", "'-crashed\nbadly")

    press(page, "Export")
    page.get_by_label("JSON Lines").check()
    lines = downloaded(page, page, "Download").splitlines()
    assert [json.loads(line) for line in lines] == api.evaluations(job_id)

    later = api.submit(REMOTE, variables=variables, maxEvaluations=1, warmStartJobIds=[job_id])
    api.tell(api.ask(later, 1), answers=answers[:1])
    api.ended(later)
    page.goto(f"/#/jobs/{later}")
    page.reload()
    press(page, "Export")
    chained = list(csv.DictReader(io.StringIO(downloaded(page, page, "Download"))))
    assert [row["number"] for row in chained] == ["0", "0", "0", "0", "1"]
    assert [row["x"] for row in chained[:4]] == [row["x"] for row in rows]


def test_metrics_are_shown_as_text_and_exported_in_the_sdks_columns(page, api, stack):
    variables = [{"name": name, "real": {"lower": 0, "upper": 1}} for name in ("duration", "mass")]
    job_id = api.submit(REMOTE, variables=variables, maxEvaluations=2)
    metrics = {"mass": 3.5, "Value": "-Infinity", "constructor": MARKUP, "=a": "=1", "x0": True}
    answers = [{"value": 2, "durationSeconds": 1.5}, {"value": 1, "metrics": metrics}]
    api.tell(api.ask(job_id, 2), answers=answers)
    api.ended(job_id)
    page.goto(f"/#/jobs/{job_id}")
    expect(page.locator(".metrics dd")).to_have_text(["=1", "-Infinity", MARKUP, "3.5", "true"])
    press(page, "Export")
    header, *rows = csv.reader(io.StringIO(downloaded(page, page, "Download")))
    with optide.Client(stack.grpc) as client:
        client.job(job_id).export(by_the_sdk := io.StringIO())
    assert header == next(csv.reader(by_the_sdk.getvalue().splitlines()))
    assert rows[0][6:] == [api.evaluations(job_id)[0]["startTime"], "1.5", *[""] * 5]
    assert rows[1][8:] == ["'=1", "-Infinity", MARKUP, "3.5", "true"]


def test_name_a_job_and_extend_it(page, api):
    name = f"<b>{uuid.uuid4().hex}"
    page.goto("/#/new")
    page.get_by_label("Algorithm").select_option("de")
    page.get_by_label("Evaluations").fill("300")
    page.get_by_label("Job name").fill("n" * 200)
    press(page, "Start job")
    expect(page.get_by_label("Job name")).to_be_focused()
    page.get_by_label("Job name").fill(name)
    press(page, "Start job")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    api.submitted.append(page.url.rpartition("/")[2])
    expect(page.locator(".headline .badge")).to_have_text("Succeeded")

    press(page, "Extend")
    expect(page.get_by_label("Seconds in all")).to_have_count(0)
    press(page.get_by_role("dialog"), "Extend")
    expect(page.locator(".figures")).to_contain_text("600 of 600")
    page.goto("/#/")
    expect(page.get_by_role("link", name=name)).to_be_visible()


def test_an_extended_remote_job_waits_for_an_evaluator_and_is_live_again(page, api):
    job_id = api.submit(REMOTE, maxEvaluations=4, maxDuration="1000s", target=0)
    api.tell(api.ask(job_id, 4), answers=[{"value": 5}] * 4)
    api.ended(job_id)
    page.goto(f"/#/jobs/{job_id}")
    press(page, "Extend")
    page.get_by_label("Seconds in all").fill("3000")
    press(page.get_by_role("dialog"), "Extend")
    expect(page.get_by_text("It waits for an evaluator")).to_be_visible()
    spec = api.job(job_id)["spec"]
    assert (spec["maxEvaluations"], spec["maxDuration"]) == ("8", "3000s")

    task = api.ask(job_id, 4)
    api.tell(task, answers=[{"value": -1}] * len(task["candidates"]))
    expect(page.locator(".headline .badge")).to_have_text("Succeeded")
    press(page, "Extend")
    press(page.get_by_role("dialog"), "Extend")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("target")

    page.goto(f"/#/jobs/{api.submit(COMPARISON)}")
    page.reload()
    expect(page.get_by_role("button", name="Export")).to_be_visible()
    expect(page.get_by_role("button", name="Extend")).to_have_count(0)


def test_the_weights_report_keeps_its_chart_in_view_on_a_phone(page, tmp_path):
    groups = [{"name": name, "respondents": 9} for name in ("teacher", "student")]
    weight = {"weight": 0.5, "lower": 0.4, "upper": 0.6}
    own = [{"group": group["name"], **weight} for group in groups]
    index = {"name": "L1", "title": "Information consciousness", "groups": own, **weight}
    write_report(tmp_path / "a.html", FitWeightsResponse(indexes=[index], groups=groups), "a.csv")
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto((tmp_path / "a.html").as_uri())
    chart = page.get_by_role("img").bounding_box()
    assert chart["width"] > 200 and chart["x"] + chart["width"] <= 360


def test_upload_a_survey(page):
    def upload(control, text):
        control.set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode()})

    page.goto("/#/weights")
    page.get_by_text("Columns, groups and other options").click()
    survey = page.get_by_label("Choose a survey")
    upload(survey, "Timestamp,Rate [Price],Rate [Help]\n9:05,3,1\n9:06,99,2\n")
    expect(page.locator(".weights tbody tr")).to_contain_text(["75.0%", "25.0%"])
    expect(page.locator(".banner.notice")).to_contain_text("Mark such codes with “No answer”")
    page.get_by_label("No answer").fill("3, none")
    press(page, "Fit again")
    expect(page.locator(".weights tbody tr")).to_contain_text(["98.0%", "2.0%"])
    page.get_by_label("No answer").fill("")

    upload(page.get_by_label("Index tree"), f"index;parent;title\nA;;{MARKUP}\nB;;Other\n")
    upload(survey, "group,A,B\nteacher,70,-30\n")
    expect(page.get_by_role("alert")).to_contain_text("row 2", ignore_case=True)

    upload(survey, "name,group,A,B\nx,teacher,70,30\ny,teacher,7,3\nz,student,1,1\n")
    expect(page.locator(".weights tbody tr")).to_contain_text([f"{MARKUP} 70.0%", "30.0%"])
    expect(page.locator(".banner.notice")).to_contain_text("name")
    expect(page.get_by_text("Optimum reached", exact=True)).to_be_visible()
    rows = csv.DictReader(io.StringIO(downloaded(page, page, "Save as CSV")))
    assert [float(row["weight"]) for row in rows] == pytest.approx([0.7, 0.3])

    # Synthetic data is called so wherever its job shows.
    page.goto("/#/new")
    page.get_by_label("Objective").select_option("ilais")
    page.get_by_label("Algorithm").select_option("de")
    page.get_by_label("Evaluations").fill("100")
    press(page, "Start job")
    expect(page.locator(".banner.notice")).to_contain_text("synthetic")


def test_start_a_comparison_job_and_finish_it_by_clicking_on_a_phone(page, api):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto("/#/new/comparison")
    page.get_by_label("Choices").fill("3")
    press(page, "Start choosing")
    for made in range(3):
        expect_question(page, made)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.locator("button.pick").last).to_be_in_viewport()
        page.locator("button.pick").nth(1).click()
    expect(page.get_by_role("heading", name="Your favourite", exact=True)).to_be_visible()
    job_id = page.url.rpartition("/")[2]
    assert api.job(job_id)["state"] == "SUCCEEDED"
    assert [row["choice"] for row in api.evaluations(job_id)] == [1, 1, 1]


def test_keys_undo_a_closed_tab_and_finishing_early(page, api):
    job_id = api.submit(COMPARISON)
    page.goto(f"/choose/{job_id}")
    expect_question(page, 0)
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    for key, made in (("2", 1), ("0", 2), ("1", 3), ("u", 2)):
        page.keyboard.press(key)
        expect_question(page, made)
    journal = [(row["undecided"], row["undone"]) for row in api.evaluations(job_id)]
    assert journal == [(False, False), (True, False), (False, True)]

    page.reload()
    expect_question(page, 2)
    expect(page.get_by_text("Your favourite so far")).to_be_visible()
    api.tell(api.ask(job_id), choice=0)  # From another device.
    expect_question(page, 3)

    wanted = api.ask(job_id)["candidates"][1]
    page.get_by_role("button", name="Finish with this one").nth(1).click()
    press(page.get_by_role("dialog"), "Finish")
    assert json.loads(downloaded(page, page, "Save as JSON"))["point"] == wanted["point"]
    assert api.job(job_id)["stopReason"] == "finished"


def test_previews_are_awaited_and_can_run_nothing(page, api):
    job_id = api.submit(COMPARISON, comparison={"previews": True})
    task = api.ask(job_id)
    page.goto(f"/choose/{job_id}")
    expect(page.get_by_role("button", name="Show the values instead")).to_be_visible()

    drawing = b"""<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30">
        <script>top.document.title = "ran"</script></svg>"""
    image = {"image": base64.b64encode(drawing).decode(), "mediaType": "image/svg+xml"}
    previews = [image] + [{"text": MARKUP}] * (len(task["candidates"]) - 1)
    api.call("POST", f"jobs/{job_id}/tasks/{task['id']}:attachPreviews", {"previews": previews})
    expect(page.locator("img.look")).to_have_js_property("naturalWidth", 40)
    expect(page.locator(".look.text").first).to_have_text(MARKUP)
    expect(page).to_have_title("Which do you prefer? · Optide")

    page.get_by_role("button", name="Finish with this one").first.click()
    press(page.get_by_role("dialog"), "Finish")
    expect(page.locator(".winner img")).to_be_visible()
    page.reload()
    expect(page.locator(".winner img")).to_be_visible()


def test_a_real_page_of_another_origin_cannot_cancel_a_job(page, api, tmp_path):
    job_id = api.submit(REMOTE)
    url = f"{api.base}/v1/jobs/{job_id}:cancel"
    cancel = "url => fetch(url, {method: 'POST', mode: 'no-cors'}).catch(() => {})"
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other_site:
        threading.Thread(target=other_site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other_site.server_port}/")
        other_site.shutdown()
    page.evaluate(cancel, url)
    assert api.job(job_id)["state"] != "CANCELLED"

    page.goto("/#/absent")
    page.evaluate(cancel, url)
    assert api.job(job_id)["state"] == "CANCELLED"


def test_a_job_with_no_result_is_not_shown_as_a_success(page, stack):
    with optide.Client(stack.grpc) as client:
        result = client.minimize(lambda x: math.nan, [(0, 1)], algorithm="de", max_evaluations=2)
    page.goto(f"/#/jobs/{result.job_id}")
    expect(page.locator(".headline .badge.failed")).to_have_text("No result")
