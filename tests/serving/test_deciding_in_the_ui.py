"""A planner commits areas, mistypes a budget, approves and withdraws on Prefect's form, in headless Chromium."""

import pytest
from playwright.sync_api import expect
from support.browser import chromium
from support.prefect_runs import Api, serving, stop
from support.village import write_village

import fibreplan


@pytest.mark.browser
def test_a_planner_tries_things_on_the_form_and_wakes_nobody(tmp_path):
    barred = [{"rule": "bar", "areas": ["A"], "technology": "ftth"}]
    scenario = write_village(tmp_path, commitments=barred, budget={2027: 14e6, 2030: 14e6})
    nightly = fibreplan.run(scenario, tmp_path / "village")
    with (
        serving(scenario, "--out", tmp_path, "--port", 0, "--cron", "0 0 29 2 *") as (process, ui),
        chromium() as browser,
    ):
        api, page = Api(f"{ui}/api"), browser.new_page(viewport={"width": 1280, "height": 1800})
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)

        def open_form(kind):
            deployment = api.deployment(f"fibreplan-plan/village-{kind}")
            page.goto(f"{ui}/v2/deployments/deployment/{deployment['id']}/run")
            expect(page.get_by_text("accept_inventory")).to_be_visible()

        def add_item(described):
            page.get_by_text(described).locator("xpath=following::button[text()='Add item'][1]").click()

        def submit_and_open(artifact):
            with page.expect_response("**/create_flow_run") as created:
                page.get_by_role("button", name="Submit").click()
            run = api.ended(created.value.json())
            page.goto(f"{ui}/v2/runs/flow-run/{run['id']}?tab=Artifacts")
            page.get_by_text(artifact, exact=True).click()

        def decide(action, run_id):
            page.goto(f"{ui}/v2/deployments/deployment/{api.deployment('fibreplan-decide/village-decide')['id']}/run")
            page.get_by_role("button", name="Select action").click()
            page.get_by_role("option", name=action).click()
            page.get_by_text("As at the end of the run's summary").locator("xpath=following::textarea[1]").fill(run_id)
            submit_and_open("village-decision")

        open_form("nightly")
        expect(page.get_by_role("button", name="Add item")).to_have_count(0)

        open_form("on-demand")
        add_item("commitments. The scenario has: bar ftth in areas A.")
        page.get_by_role("button", name="Select Rule").click()
        page.get_by_role("option", name="build").click()
        add_item("Ids of areas")
        page.get_by_text("Ids of areas").locator("xpath=following::textarea[1]").fill("C, D")
        page.get_by_role("textbox", name="Technology").fill("vplus")
        page.get_by_role("spinbutton", name="Year (Optional)").fill("2027")
        submit_and_open("village-what-if-summary")
        # C and D cost 16,000 and meet both goals, where the plan in force costs 8,508.
        for words in ("Changed: commitments added: build vplus in 2027 in areas C, D.", "Worse by EUR 7,492"):
            expect(page.get_by_text(words).first).to_be_visible()
        trial = page.get_by_text("To approve it").locator("code").inner_text()

        open_form("on-demand")
        add_item("14,000,000 each from 2027 to 2030")
        page.get_by_role("spinbutton", name="Year", exact=True).fill("2027")
        page.get_by_role("spinbutton", name="Amount").press_sequentially("9 million")
        page.get_by_role("tab", name="YAML").click()
        page.get_by_role("tabpanel", name="YAML").get_by_role("textbox").fill("gap: 1%\ncommitments: []")
        submit_and_open("village-what-if-diagnosis")
        for words in ("for 9 million, enter 9000000", "commitments dropped: bar ftth in areas A", "(enter 4000)"):
            expect(page.get_by_text(words).first).to_be_visible()

        events = [event for event, _ in api.events("village", 2)]
        assert events == ["fibreplan.what-if.published", "fibreplan.what-if.failed"]

        decide("approve", trial)
        expect(page.locator("pre").filter(has_text="commitments:")).to_contain_text("areas: [C, D]")
        api.ended(api.start(api.deployment("fibreplan-plan/village-nightly")))
        night = fibreplan.open_run(tmp_path / "village")
        assert night.manifest["baseline"]["run_id"] == trial
        assert night.table("migrations")["area_id"].to_list() == ["C", "D"]
        decide("withdraw", night.run_id)
        expect(page.get_by_text(f"The plan in force is that of run {nightly.run_id}").first).to_be_visible()
        assert stop(process) == 0
    assert fibreplan.open_run(tmp_path / "village").run_id == nightly.run_id
