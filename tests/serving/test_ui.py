"""A planner's what-if from Prefect's own form, in headless Chromium."""

import re

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect
from support.browser import chromium
from support.prefect_runs import Api, eventually, serving, stop
from support.village import run_ids, write_village

import fibreplan


def opened_report(page):
    """Follow the link, see the report draw itself without an error, and give its address."""
    faults = []

    def note(error):
        if "/files/" in page.url:
            faults.append(str(error))

    page.on("pageerror", note)
    page.get_by_role("link", name="Open the report").click()
    page.wait_for_selector("body.drawn")
    assert not faults
    return page.url


@pytest.mark.browser
def test_a_planner_changes_the_budget_on_the_form_and_sees_the_artifacts(tmp_path):
    scenario, out = (
        write_village(tmp_path, objective="shortfall", budget={2030: 7500}, outputs={}),
        tmp_path / "village",
    )
    nightly = fibreplan.run(scenario, out)
    never = ("--cron", "0 0 29 2 *")
    behind = {"PREFECT_SERVER_API_AUTH_STRING": "ann:sesame", "PREFECT_SERVER_API_BASE_PATH": "/plans/api"}
    own = {"PREFECT_HOME": tmp_path / "home"}  # other tests' deployments would push ours off the list's first page
    flags = ("--out", tmp_path, "--port", 0, *never)
    with serving(scenario, *flags, **behind, **own) as (process, ui), chromium() as browser:
        api, outside = Api(f"{ui}/plans/api", ("ann", "sesame")), []
        assert httpx.get(f"{ui}/files/village/latest/plan.parquet", trust_env=False).status_code == 401
        login = {"username": "ann", "password": "sesame"}  # what a planner types when the browser asks
        page = browser.new_page(viewport={"width": 1280, "height": 1800}, http_credentials=login)
        page.route(lambda url: not url.startswith(ui), lambda route: (outside.append(route.request.url), route.abort()))
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)

        page.goto(ui)
        page.locator("input").first.fill("ann:sesame")
        page.keyboard.press("Enter")
        page.wait_for_url("**/dashboard*")
        page.goto(f"{ui}/v2/deployments")  # a click can be lost while the login is still redirecting
        page.get_by_role("link", name="village-on-demand").click()
        page.get_by_role("tab", name="Description").click()
        expect(page.get_by_role("row", name="Goal, within 400 m 30% 50%")).to_be_visible()
        expect(page.get_by_role("row", name="Budget, EUR - 7,500")).to_be_visible()
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_role("menuitem", name="Custom run").click()
        expect(page.get_by_text("keep theirs. The scenario has: 7,500 in 2030")).to_be_visible()
        page.get_by_role("button", name="Add item").first.click()
        page.get_by_role("spinbutton", name="Year").fill("2030")
        page.get_by_role("spinbutton", name="Amount").fill("-5")
        page.get_by_role("button", name="Submit").click()
        expect(page.locator("input:invalid")).to_have_value("-5")
        page.get_by_role("spinbutton", name="Amount").fill("0")

        def submit():
            with page.expect_response("**/create_flow_run") as created:
                page.get_by_role("button", name="Submit").click()
            return created.value.status != 503 and created.value.json()  # 503: SQLite was busy

        run = api.ended(eventually(submit))
        assert (run["labels"]["fibreplan.kind"], run["state_name"]) == ("what-if", "Completed")
        page.goto(f"{ui}/v2/runs/flow-run/{run['id']}")
        page.get_by_role("tab", name="Artifacts").click()
        for key in ("validation", "coverage", "changes"):
            expect(page.get_by_text(f"village-what-if-{key}", exact=True)).to_be_visible()
        page.get_by_text("village-what-if-summary").click()
        expect(page.get_by_text("What-if for village").first).to_be_visible()
        assert page.locator("table").first.evaluate("table => table.scrollWidth <= table.parentElement.clientWidth")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the workbook").click()
        download.value.save_as(tmp_path / "downloaded.xlsx")
        assert openpyxl.load_workbook(tmp_path / "downloaded.xlsx").sheetnames
        assert "/what-ifs/" in opened_report(page)

        named = api.post(f"/deployments/{run['deployment_id']}/create_flow_run", name="low-budget")
        sweep = api.start(api.deployment("fibreplan-sweep/village-sweep"), variations={"budget": [0.5]})
        assert api.ended(named)["name"] == "low-budget"
        for other, key, shelf in ((named, "village-report", "/runs/"), (sweep, "village-sweep-report", "/sweep/")):
            assert api.ended(other)["state_name"] == "Completed"
            page.goto(f"{ui}/v2/runs/flow-run/{other['id']}?tab=Artifacts")
            page.get_by_text(key, exact=True).click()
            assert shelf in opened_report(page)
        page.goto(f"{ui}/v2/runs/flow-run/{run['id']}?tab=Artifacts")
        page.get_by_text(re.compile("village-what-if-chart")).first.click()
        page.wait_for_function(
            "[...document.images].some(image => image.src.startsWith('data:') && image.naturalWidth)"
        )
        assert stop(process) == 0

    assert outside == []
    (what_if,) = run_ids(out, "what-ifs")
    assert fibreplan.open_run(out / "what-ifs" / what_if).table("migrations")["year"].to_list() == [2027] * 3
    assert fibreplan.open_run(out).manifest["changes"]["previous_run_id"] == nightly.run_id
    assert fibreplan.open_run(out).manifest["prefect"]["flow_run_name"] == "low-budget"
