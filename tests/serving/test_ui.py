"""A planner's what-if from Prefect's own form, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect
from support.browser import chromium
from support.prefect_runs import Api, eventually, serving, stop
from support.village import latest, run_ids, write_village

import fibreplan


@pytest.mark.browser
def test_a_planner_changes_the_budget_on_the_form_and_sees_the_artifacts(tmp_path):
    scenario, out = write_village(tmp_path, objective="shortfall"), tmp_path / "village"
    nightly = fibreplan.run(scenario, out)
    never = ("--cron", "0 0 29 2 *")
    with serving(scenario, "--out", tmp_path, "--port", 0, *never) as (process, ui), chromium() as browser:
        api, page, outside = Api(f"{ui}/api"), browser.new_page(viewport={"width": 1400, "height": 1800}), []
        page.route(lambda url: not url.startswith(ui), lambda route: (outside.append(route.request.url), route.abort()))
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)

        page.goto(ui)
        page.get_by_role("link", name="Deployments").first.click()
        page.get_by_role("link", name="village-on-demand").click()
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_role("menuitem", name="Custom run").click()
        expect(page.get_by_text("Each row sets one year's budget")).to_be_visible()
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
        assert (run["name"], run["state_name"]) == ("village what-if: budget 2030 0", "Completed")
        page.goto(f"{ui}/v2/runs/flow-run/{run['id']}")
        page.get_by_role("tab", name="Artifacts").click()
        for key in ("validation", "coverage", "changes"):
            expect(page.get_by_text(f"village-what-if-{key}", exact=True)).to_be_visible()
        page.get_by_text("village-what-if-summary").click()
        expect(page.get_by_text("What-if for village").first).to_be_visible()
        page.goto(f"{ui}/v2/runs/flow-run/{run['id']}?tab=Artifacts")
        page.get_by_text(re.compile("village-what-if-chart")).first.click()
        page.wait_for_function(
            "[...document.images].some(image => image.src.startsWith('data:') && image.naturalWidth)"
        )
        assert stop(process) == 0

    assert outside == []
    (what_if,) = run_ids(out, "what-ifs")
    assert fibreplan.open_run(out / "what-ifs" / what_if).table("migrations")["year"].to_list() == [2027] * 3
    assert latest(out)["run_id"] == nightly.run_id
