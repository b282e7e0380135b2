"""A planner's round of a national report in Firefox. The other browser tests go into each step, in Chromium."""

import pytest
from support.firefox import firefox
from support.reports import national_run

from fibreplan.reporting.area_card import card_in_words
from fibreplan.reporting.run_page import run_page

pytestmark = pytest.mark.browser
ENTER, ESCAPE, HOME, DOWN = "\ue007", "\ue00c", "\ue011", "\ue015"
DRAWN = """await new Promise((done) => setInterval(() => document.body.matches(".drawn") && done(true), 100))"""
PICTURE = """document.querySelector(".map canvas").toDataURL()"""


def test_the_report_is_drawn_searched_narrowed_and_printed(tmp_path):
    run, path = national_run(3_000), tmp_path / "report.html"
    path.write_bytes(run_page(run))
    moves = run.table("migrations").join(run.table("areas"), on="area_id")
    area = moves["area_id"][len(moves) // 2]
    with firefox(tmp_path / "profile") as tab:
        tab.open(path)
        assert tab.value(DRAWN)
        assert tab.value("figures.every(figure => figure.querySelector('.point, .sankey-link'))")
        today = tab.value(PICTURE)
        tab.click(".years button:last-child")
        assert tab.value(PICTURE) != today

        tab.press("#areas input", area)
        tab.click("#areas .pick")
        said = [text for heading, text in card_in_words(run, area).items() if heading != "Neighbours"]
        assert tab.texts("#card dd")[: len(said)] == said
        tab.press(".map", [ESCAPE])
        assert tab.texts("#card dd") == []
        tab.press(".map", [ENTER, "+", HOME])
        assert area in tab.texts("#card h3")[0]  # the search has left only the areas like it

        tab.press(".scope select", [DOWN])
        capex = moves.filter(region=tab.value("explorer.scope.value"))["capex"].sum()
        assert tab.texts("#scope-totals td")[-1] == f"{capex:,.0f}"
        assert tab.send("browsingContext.print", context=tab.context)["data"].startswith("JVBER")  # "%PDF" in base 64
        assert tab.errors == []
