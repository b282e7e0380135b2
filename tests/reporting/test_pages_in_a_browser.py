from pathlib import Path

import polars as pl
import pytest
from support.browser import chromium, visit
from support.reports import (
    AREAS,
    IMAGE,
    MARKUP,
    ODD_IDS,
    ODD_NAMES,
    SCRIPT,
    YEARS,
    awkward_run,
    awkward_scenario,
)

from fibreplan.cli import main
from fibreplan.reporting.palette import KIND_COLOURS
from fibreplan.text.figures import money

pytestmark = pytest.mark.browser
CAPEX = "CapEx (<i>€)"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(browser):
    """Leaving it fails if any test has led to a request, a console error or an alert."""
    with visit(browser, Path(awkward_run().run_dir, "report.html")) as seen:
        yield seen


def published(name):
    return pl.read_parquet(Path(awkward_run().run_dir, f"{name}.parquet"))


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def numbers(rows, heading):
    return [number(row[heading]) for row in rows]


def traces(page, title):
    return page.get_by_label(title, exact=True).evaluate("plot => plot.data")


def search(seen, text):
    seen.page.get_by_label("Search areas").fill(text)
    return seen.rows("areas")


def test_every_chart_is_drawn_offline_without_an_error(report):
    plots = report.page.locator(".plot")
    assert plots.count() >= 8
    assert plots.evaluate_all("plots => plots.every(plot => plot.querySelector('.point, .sankey-link'))")
    assert report.faults == []


def test_the_answer_equals_the_tables(report):
    migrations, cash = published("migrations"), published("cash_flow")
    cost = ((cash["capex"] + cash["opex"]) / 1.06 ** (cash["year"] - 2027)).sum()
    each = migrations["capex"].sum() / migrations.unique("area_id")["premises"].sum()
    figures = dict(
        zip(*(report.page.locator(part).all_text_contents() for part in (".card dt", ".figure")), strict=True)
    )
    assert list(figures)[:4] == ["CapEx", "Gain", "Fibre by 2033", "Goals met"]
    assert (
        figures["Fibre by 2033"]
        == f"{published('served').filter(year=2033)['fibre'].sum() / published('areas')['premises'].sum():.1%}"
    )
    assert figures["Gain"] == money(cash["cumulative_discounted_gain"][-1], "<i>€")
    assert figures["Peak funding"] == money(-cash["gain"].cum_sum().min(), "<i>€")
    assert figures["Total cost"] == f"<i>€ {cost / 1e6:.2f} million"
    assert figures["Cost per premises upgraded"] == f"<i>€ {each:,.0f}"
    assert figures["Net present value"] == money(cash["discounted_net"].sum(), "<i>€")
    assert figures["Goals met"] == "6 of 6"


def test_the_tables_on_the_page_equal_the_published_ones(report):
    spending, work = published("spending").filter(pl.col("region").is_null()), report.rows("work")
    assert numbers(work, CAPEX) == pytest.approx(spending["capex"].to_list(), abs=0.5)
    assert numbers(work, "Crew-days") == pytest.approx(spending["effort"].to_list(), abs=0.5)
    shares = published("coverage").filter(pl.col("region").is_null())["share"]
    assert numbers(report.rows("coverage"), "Share reached") == pytest.approx((100 * shares).to_list(), abs=0.05)
    mix = {(row["Premises in areas on"], year): number(row[str(year)]) for row in report.rows("mix") for year in YEARS}
    assert mix == {(name, year): premises for year, name, _, premises in published("mix").rows()}
    assert numbers(report.rows("cash-flow"), "Net (<i>€)") == pytest.approx(
        published("cash_flow")["net"].to_list(), abs=0.5
    )
    by_region = published("migrations").join(published("areas"), on="area_id").group_by("region").agg(pl.sum("capex"))
    regions = {row["Region"]: number(row[CAPEX]) for row in report.rows("regions")}
    assert regions == pytest.approx(dict(by_region.rows()), abs=0.5)
    assert {row["At the margin"] for row in report.rows("prices")} <= set(published("prices")["meaning"])
    assert [row["Finding"] for row in report.rows("findings")] == published("findings")["message"].to_list() != []


def test_the_charts_equal_the_published_tables(report):
    reached = traces(report.page, "Premises that can get 100 Mb/s")[0]["y"]
    assert reached == published("coverage").filter(goal="100 Mb/s")["share"].to_list()
    built = [trace for trace in traces(report.page, "CapEx by kind of work") if trace["type"] == "bar"]
    by_kind = published("migrations").group_by("kind").agg(pl.sum("capex") / 1e6)
    expected = {KIND_COLOURS[kind]: capex for kind, capex in by_kind.rows()}
    assert {trace["marker"]["color"]: sum(trace["y"]) for trace in built} == pytest.approx(expected)
    (flows,) = traces(report.page, "Premises moving from technology to technology")
    names, links = flows["node"]["label"], zip(*map(flows["link"].get, ("source", "target", "value")), strict=True)
    assert (
        sum(count for old, new, count in links if names[old] != names[new]) == published("migrations")["premises"].sum()
    )


@pytest.mark.parametrize("year", [2027, 2033, "Today"])
def test_the_map_shows_the_technologies_of_the_chosen_year(report, year):
    for name in ("Technology", str(year)):
        report.page.get_by_role("button", name=name, exact=True).click()
    areas = published("areas")
    if year != "Today":
        areas = areas.drop("technology").join(published("plan").filter(year=year), on="area_id")
    beside = {row["The area's technology"]: number(row["Their premises"]) for row in report.rows("map")}
    assert beside == {name: areas.filter(technology=name)["premises"].sum() for name in ("adsl", "vplus", MARKUP)}


def test_the_search_finds_an_area_and_its_work(report):
    moves = published("migrations").sort("year")
    area, kinds = moves["area_id"][-1], {"vplus": "cabinets (vplus)", MARKUP: "fibre"}
    steps = [f"{kinds[name]} {year}" for name, year in moves.filter(area_id=area)["to_technology", "year"].rows()]
    found = search(report, area.lower())[0]
    assert (found["Area"], found["Work"]) == (area, " ".join(steps))
    assert [row["Name"] for row in search(report, "FRYSLAN")] == [ODD_NAMES[4]]
    assert search(report, "no such place") == []


def test_the_areas_can_be_sorted_and_all_shown(report):
    search(report, "")
    report.page.locator("#areas th", has_text="Premises").first.click()
    report.page.locator("#areas .more").click()
    assert numbers(report.rows("areas"), "Premises") == sorted(published("areas")["premises"], reverse=True)
    assert report.page.locator("#areas [role=status]").text_content() == f"{AREAS} of {AREAS} rows."


def test_text_stays_text(report):
    page = report.page
    assert page.locator("h1").text_content() == IMAGE
    for area, name in zip(ODD_IDS, ODD_NAMES, strict=True):
        assert (area, name) in [(row["Area"], row["Name"]) for row in search(report, area)]
    assert MARKUP in page.locator(".node-label").all_text_contents()
    assert "<i>€ million" in page.locator(".ytitle").all_text_contents()
    search(report, "01001")
    page.locator("#areas .pick").first.click()
    assert page.locator("#card h3").text_content() == f"{SCRIPT} (01001)"
    page.get_by_role("combobox", name="Region").select_option(SCRIPT)
    assert page.locator("#scope-totals h3").text_content() == f"Region {SCRIPT}, by year"
    assert page.locator("main img").count() == 0
    assert report.faults == []


def test_the_charts_fit_a_phone_and_then_the_paper(report):
    page = report.page
    fitted = """() => [...document.querySelectorAll('.plot')].every(
        plot => Math.abs(plot.querySelector('svg').getAttribute('width') - plot.clientWidth) <= 2)"""
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(fitted)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate(f"addEventListener('beforeprint', () => {{ window.fittedPaper = ({fitted})(); }})")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("window.fittedPaper")
    page.set_viewport_size({"width": 1200, "height": 900})


@pytest.mark.parametrize(
    ("command", "table", "heading"),
    [
        (["compare", "--methods", "decompose,per-period"], "methods", "Method"),
        (["sweep", "--budget", "0.01"], "cases", "Case"),
    ],
    ids=["compare", "sweep"],
)
def test_studies_show_their_tables(browser, tmp_path, command, table, heading):
    assert main([command[0], str(awkward_scenario()), "--direct", "--out", str(tmp_path), *command[1:]]) == 0
    (path,) = tmp_path.glob("*/*/report.html")
    rows = pl.read_parquet(path.with_name(f"{table}.parquet")).select("label", "cost").rows()
    with visit(browser, path) as seen:
        assert [(row[heading], row["Total cost (<i>€)"]) for row in seen.rows(table)] == [
            (label, "–" if cost is None else f"{cost:,.0f}") for label, cost in rows
        ]
        assert seen.page.locator(".plot .point").count() > len(rows)
        assert MARKUP in seen.page.locator(".legend span").all_text_contents()
