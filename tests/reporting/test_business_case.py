"""The business case on the page and in the workbook, for three areas worked by hand.

Nothing is discounted. Fibre earns 50 a year for each premises passed, half of it in the year of the build, and a
connection costs 50 for each premises passed too. Copper costs 10 a line until it closes, a year after the build at the
earliest, and closing costs 5 a premises. From 2027 to 2036, an area built now and closed in 2028 so gains
475 - 50 - 10 - 5 = 410 a premises before its CapEx. A pays 100 a premises for fibre and B 200.
C, at 900, does not pay.
"""

import html
import io
import json
import re
from pathlib import Path

import openpyxl
import pytest
import yaml
from support.reports import embedded

import fibreplan
from fibreplan.reporting.run_page import run_page
from fibreplan.reporting.workbook import plan_workbook
from fibreplan.results.run import Run

AREAS = {"A": (100, 100), "B": (300, 200), "C": (100, 900)}  # premises, and CapEx for each
SCENARIO = {
    "inventory": "areas.csv",
    "years": [2027, 2028],
    "value_until": 2036,
    "discount_rate": 0,
    "objective": "npv",
    "gap": 0,
    "technologies": [
        {"name": "adsl"},
        {"name": "ftth"},
        {"name": "fibre-only", "topology": "fibre", "copper": "closed"},
    ],
    "tables": {name: f"{name}.csv" for name in ("reach", "migrations", "opex")},
    "revenue": [{"min_mbps": 1000, "take_up": 0.5, "per_year": 100}],
    "take_up_ramp": [0.5],
    "connections": {"cost": 100, "paid_from": "budget"},
    "copper": {"line_opex": 10, "notice_years": 1, "last_customers": 0.1, "move_cost": 50},
    "budget": {2027: 100_000, 2028: 0},
    "carry_over": True,
    "total_budget": 95_000,
}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("business")
    tables = {
        "areas": ["area_id,premises,technology"],
        "reach": ["area_id,technology,min_mbps,premises"],
        "migrations": ["area_id,from_technology,to_technology,capex"],
        "opex": ["area_id,technology,opex"],
    }
    for area, (premises, each) in AREAS.items():
        tables["areas"] += [f"{area},{premises},adsl"]
        tables["migrations"] += [f"{area},adsl,ftth,{premises * each}", f"{area},ftth,fibre-only,0"]
        for name, reached in (("adsl", 0), ("ftth", premises), ("fibre-only", premises)):
            tables["reach"] += [f"{area},{name},1000,{reached}"]
            tables["opex"] += [f"{area},{name},0"]
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    (folder / "case.yaml").write_text(yaml.safe_dump(SCENARIO))
    return folder / "case.yaml"


@pytest.fixture(scope="module")
def run(scenario):
    return fibreplan.run(scenario, scenario.with_name("out"))


@pytest.fixture(scope="module")
def page(run):
    return Path(run.run_dir, "report.html").read_text(encoding="utf-8").partition("</main>")[0]


def words(page):
    return html.unescape(re.sub(r"<script.*?</script>|<style.*?</style>|(<[^>]+>\s*)+", " ", page, flags=re.S))


def heights(page, title):
    chart = re.search(rf"<h3>{title}.*?application/json\">(.*?)</script>", page, re.S)[1]
    return [trace["y"] for trace in json.loads(chart)["data"]]


def test_the_page_leads_with_the_gain_beside_the_alternatives(page):
    text = words(page)
    order = [
        "Upgrade 400 of 500 premises and close the copper in 2 of 3 areas by 2028, for EUR 72,000 of CapEx.",
        "CapEx EUR 72,000 Not discounted.",
        "Gain EUR 94,000",
        "Fibre by 2028 80.0%",
        "Copper closed by 2028 80.0%",
        "Against building nothing, the plan gains EUR 94,000, valued up to 2036.",
        "The plan pays back in 2032.",
        "Peak funding EUR 74,000 The most extra cash that it needs, by 2027. Not discounted.",
        "This plan 72,000 94,000",
        "Building nothing 0 0",
        "Fibre everywhere 162,500 45,000",
        "Fibre pays without a grant in 2 of the 3 areas that lack it.",
        "a viability gap of EUR 49,000, paid with the build.",
        "which leaves 80.0% of all premises without it. That saves EUR 4,000 a year. "
        "Moving the last customers costs EUR 2,000.",
        "Cost per premises upgraded EUR 175",
        "Total cost EUR 96,000",
        "takes EUR 92,000 of the total budget of EUR 95,000.",
        "Room for a better plan",
    ]
    assert [sentence for sentence in order if sentence not in text] == []
    places = [text.index(sentence) for sentence in order]
    assert places == sorted(places)


def test_the_charts_are_those_worked_by_hand(page):
    earned, granted = heights(page, "What full fibre costs")
    assert earned == pytest.approx([100] * 20 + [200] * 60 + [410] * 20)
    assert granted == pytest.approx([0] * 80 + [490] * 20)
    assert "The dearest tenth of the premises takes 28% of the CapEx." in page
    assert heights(page, "Premises passed and connected") == [[0.8] * 4, [0.2, 0.4, 0.4, 0.4]]
    ahead, behind, so_far = heights(page, "The plan against building nothing")
    assert (ahead, behind, so_far[-1]) == ([0, 8] + [20] * 8, [-74] + [0] * 9, 94)
    assert heights(page, "What closing saves")[:2] == [[0, 4], [0, -2]]
    connections, fibre, closure, budget, _ = heights(page, "CapEx by kind of work")
    assert (connections, fibre, closure, budget[::3]) == ([20, 0], [70, 0], [0, 2], [100, 10])
    assert heights(page, "Who is served by what") == [[0, 0.8, 0.8], [1, 0.2, 0.2]]


def test_each_area_has_its_viability_gap_and_its_cost_for_each_new_line(page):
    areas = {column["heading"]: column["values"] for column in embedded(page, "areas")}
    assert list(
        zip(areas["Area"], areas["Per premises upgraded (EUR)"], areas["Viability gap (EUR)"], strict=True)
    ) == [
        ("B", 200, 0),
        ("A", 100, 0),
        ("C", None, 49_000),
    ]


def test_the_assumptions_state_the_business_rules(page):
    for assumption in (
        "Valued until The end of 2036",
        "Take-up after a build 50% of its full level",
        "Connections EUR 100 each, paid from the budget",
        "Closing needs 100% coverage and 1 year of notice, and moves the last 10% at EUR 50 each",
        "Budget EUR 95,000 in all; Unspent money carries over",
    ):
        assert assumption in words(page)


def test_the_workbook_carries_the_business_case_as_numbers(run):
    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))
    assert book.sheetnames == ["Summary", "Work orders", "Plan", "Areas", "Closures", "Viability"]
    summary = {row[0]: row[1:3] for row in book["Summary"].values}
    assert [summary[label][0] for label in ("Gain (EUR)", "Peak funding (EUR)", "Total cost (EUR)")] == [
        94_000,
        74_000,
        96_000,
    ]
    assert summary["Fibre everywhere"] == (162_500, 45_000)
    assert list(book["Closures"].values)[1:] == [(2028, "A", 100, 500, 1000), (2028, "B", 300, 1500, 3000)]
    assert list(book["Viability"].values)[1:] == [
        ("A", 100, 10_000, 100, 31_000, 0),
        ("B", 300, 60_000, 200, 63_000, 0),
        ("C", 100, 90_000, 900, -49_000, 49_000),
    ]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"total_budget": 0}, ["The plan upgrades no area.", "The plan closes no copper.", "Fibre everywhere 162,500"]),
        (
            {"value_until": 2028, "goals": [{"min_mbps": 1000, "share": {2027: 0.2}}]},
            ["plan loses", "not pay back by 2028"],
        ),
        ({"as_of": "2028-03-01"}, ["valued up to 2036", "Today 2028"]),
        (
            {"years": [2027, 2030], "budget": {2027: 100_000, 2030: 0}, "as_of": "2028-03-01"},
            ["Today 2027 2030", "2027 0 0 0.0% 0 0 2030 2 400 80.0%"],
        ),
        ({"as_of": "2031-03-01"}, ["The plan upgrades no area."]),
        ({"price_change": {"capex": {2028: 0.02}}}, ["CapEx +2% a year from 2028"]),
    ],
    ids=["no money", "a loss", "a year on", "within a period", "all over", "dearer"],
)
def test_other_outcomes_are_told_as_they_are(scenario, tmp_path, keys, said):
    other = fibreplan.run(scenario, tmp_path, overrides=keys | {"outputs": {"report": False, "xlsx": False}})
    text = words(run_page(other).decode().partition("</main>")[0])
    assert [phrase for phrase in said if phrase not in text] == []
    assert "Plan" in openpyxl.load_workbook(io.BytesIO(plan_workbook(other)))


def test_once_something_is_built_the_first_screen_has_the_programmes_gain(run):
    totals = run.manifest["totals"] | {"programme_gain": 100_000.0}
    text = words(run_page(Run(run.run_dir, run.manifest | {"totals": totals})).decode().partition("<section")[0])
    assert "Gain of the programme EUR 100,000" in text
    assert "The work still to do brings EUR 94,000 of it." in text
