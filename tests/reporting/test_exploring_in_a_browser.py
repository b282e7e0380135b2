"""What a planner does with the map, the list and an area's card."""

from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import expect
from support.browser import chromium, colour_at, pixel_of, visit
from support.half_fibred import half_fibred_run
from support.reports import national_run, with_tables

from fibreplan.reporting import listings
from fibreplan.reporting.area_card import card_in_words
from fibreplan.reporting.map_views import FIBRE_COLOURS
from fibreplan.reporting.palette import BLANK, KIND_COLOURS
from fibreplan.reporting.run_page import run_page

pytestmark = pytest.mark.browser
NONE, QUARTER, HALF, _, NEARLY, ALL = FIBRE_COLOURS
LEFT_OUT = "#f1f3f5"
NAMES = ["Bourg", "Hameau", "Ville-Haute", "Ste-Anne", "Saint-Œuf-l'Église"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def opened(browser):
    with visit(browser, Path(half_fibred_run().run_dir, "report.html")) as seen:
        yield seen


@pytest.fixture
def report(opened):
    """The page with every choice undone, which is quicker than opening it again."""
    yield opened
    opened.page.get_by_label("Search areas").fill("")
    for menu in opened.page.locator("select").all():
        menu.select_option(index=0)
    press(opened, "Fibre", "Today")


def press(seen, *names):
    for name in names:
        seen.page.locator(".choices").get_by_role("button", name=name, exact=True).click()


def place(seen, name):
    ask = """name => {
        const row = explorer.areas.column("Name").indexOf(name);
        return [explorer.map.rows.x[row], explorer.map.rows.y[row]];
    }"""
    return pixel_of(seen.page, *seen.page.evaluate(ask, name))


def colours(seen):
    return [colour_at(seen.page, place(seen, name)) for name in NAMES]


def listed(seen):
    return sorted(row["Name"] for row in seen.rows("areas"))


def view(seen):
    return seen.page.evaluate("explorer.map.view")


def card(seen):
    read = """list => [...list.children].map(each => [each.tagName, each.textContent])"""
    paragraphs = {}
    for tag, text in seen.page.locator("#card dl").evaluate(read):
        if tag == "DT":
            lines = paragraphs[text] = []
        else:
            lines.append(text)
    return {heading: "; ".join(lines) for heading, lines in paragraphs.items()}


def test_the_map_shows_fibre_work_cost_and_closing_year(report):
    assert colours(report) == [ALL, NONE, NEARLY, HALF, QUARTER]
    press(report, "2028")
    assert colours(report) == [ALL, NEARLY, NEARLY, ALL, QUARTER]
    press(report, "Work", "2027")
    assert colours(report) == [BLANK, BLANK, KIND_COLOURS["wireless"], KIND_COLOURS["fibre"], BLANK]
    press(report, "Cost a premises")
    bourg, *others = colours(report)
    assert (bourg, BLANK in others) == (BLANK, False)
    press(report, "Closing year")
    assert [tuple(row.values()) for row in report.rows("map")] == [("2029", "2", "3,000"), ("Stays open", "3", "3,700")]


def test_a_region_has_its_own_years_and_narrows_the_map_and_the_list(report):
    report.page.get_by_role("combobox", name="Region").select_option("53")
    moves = half_fibred_run().table("migrations").filter(pl.col("area_id").is_in(["11055", "10056"]))
    built = moves.filter(year=2027)["capex"].sum()
    shown = ("Year", "Share with fibre", "Premises that get fibre", "CapEx (EUR)")
    assert [tuple(row[heading] for heading in shown) for row in report.rows("scope-totals")] == [
        ("Today", "84.5%", "–", "–"),
        ("2027", "97.0%", "500", f"{built:,.0f}"),
        ("2028", "97.0%", "0", "0"),
        ("2029", "97.0%", "0", "10,000"),
        ("In all", "–", "500", f"{built + 10_000:,.0f}"),
    ]
    assert listed(report) == ["Ste-Anne", "Ville-Haute"]
    assert colours(report) == [LEFT_OUT, LEFT_OUT, NEARLY, HALF, LEFT_OUT]


def test_the_list_is_filtered_by_region_kind_and_year(report):
    page = report.page
    page.locator("#regions").get_by_role("button", name="11", exact=True).click()
    page.get_by_label("Year of work").select_option("2028")
    assert listed(report) == ["Hameau", "Saint-Œuf-l'Église"]
    page.get_by_label("Kind of work", exact=True).select_option("wireless")
    assert listed(report) == ["Hameau"]
    page.get_by_label("Kind of work", exact=True).select_option("No work")
    assert listed(report) == ["Bourg"]


def test_the_search_forgives_spelling(report):
    searches = {"oeuf": 4, "l’eglise": 4, "ST OEUF LEGLISE": 4, "sainte anne": 3, "st. anne": 3, "ville haute": 2}
    for typed, wanted in searches.items():
        report.page.get_by_label("Search areas").fill(typed)
        assert listed(report) == [NAMES[wanted]], typed


def test_list_and_map_pick_each_other_and_the_card_is_that_of_explain(report):
    page = report.page
    for area, name in half_fibred_run().table("areas")["area_id", "name"].rows():
        page.locator(".map canvas").click(position=place(report, name))
        expect(page.locator("#areas .picked")).to_contain_text(name)
        assert card(report) == card_in_words(half_fibred_run(), area)
    ring = place(report, "Hameau")
    ring["x"] += 17
    assert colour_at(page, ring) is None
    page.locator("#areas").get_by_role("button", name="10054").click()
    assert (page.locator("#card h3").text_content(), colour_at(page, ring)) == ("Hameau (10054)", "#1c2733")


def test_the_map_works_by_keyboard(report):
    page, whole = report.page, view(report)
    page.locator(".map").focus()
    for key in ["+", *["ArrowUp"] * 9, *["ArrowLeft"] * 8, "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#card h3")).to_have_text("Ville-Haute (11055)")
    page.keyboard.press("Escape")
    page.keyboard.press("Home")
    assert (page.locator("#card h3").count(), view(report)) == (0, whole)


def test_a_zoom_that_was_undone_stays_undone_in_print(report):
    page, plot = report.page, report.page.locator(".map canvas")
    whole = plot.text_content()
    plot.drag_to(plot, source_position={"x": 300, "y": 200}, target_position={"x": 380, "y": 280})
    expect(plot).not_to_have_text(whole)
    plot.dblclick(position={"x": 300, "y": 100})
    expect(plot).to_have_text(whole)
    for event in ("beforeprint", "afterprint"):
        page.evaluate("name => dispatchEvent(new Event(name))", event)
        assert colours(report) == [ALL, NONE, NEARLY, HALF, QUARTER]


def test_on_a_phone_the_last_bar_keeps_its_year(report):
    fit = """([count, width]) => {
        const years = Array.from({ length: count }, (_, place) => `${2027 + place}`);
        const axis = { tickangle: 0, tickvals: [...years.keys()], ticktext: years };
        fitLabels({ xaxis: axis, font: {}, margin: {} }, width);
        return [axis.tickangle, axis.ticktext];
    }"""
    assert report.page.evaluate(fit, [9, 358]) == [-90, [str(year) for year in range(2027, 2036)]]
    assert report.page.evaluate(fit, [30, 358]) == [0, [str(year) for year in range(2031, 2057, 5)]]


def test_a_years_work_is_shown_by_lot(browser, tmp_path):
    run = half_fibred_run()
    moves = run.table("migrations").with_columns(lot=pl.format("L{}", pl.col("area_id").str.head(2)))
    (tmp_path / "report.html").write_bytes(run_page(with_tables(run, migrations=moves)))
    with visit(browser, tmp_path / "report.html") as seen:
        press(seen, "Lots")
        assert len({BLANK, *colours(seen)[2:4]}) == 3
        press(seen, "2028")
        _, hameau, _, _, oeuf = colours(seen)
        assert hameau == oeuf != BLANK


@pytest.mark.parametrize("is_whole", [True, False], ids=["every area", "in squares"])
def test_a_country_stays_small_and_can_be_explored(browser, tmp_path, monkeypatch, is_whole):
    run = national_run(26_164 if is_whole else 3_000)
    if not is_whole:
        monkeypatch.setattr(listings, "AREA_BYTES", 100_000)
    assert (tmp_path / "report.html").write_bytes(run_page(run)) < 10_000_000
    moves = run.table("migrations").join(run.table("areas"), on="area_id")
    area, region = moves.sort("capex").row(len(moves) // 2 if is_whole else -1, named=True), moves["region"][-1]
    with visit(browser, tmp_path / "report.html") as seen:
        seen.page.get_by_label("Search areas").fill(area["area_id"])
        seen.page.locator("#areas .pick").first.click()
        said = card_in_words(run, area["area_id"])
        assert card(seen) == {heading: text for heading, text in said.items() if is_whole or heading != "Neighbours"}
        seen.page.get_by_label("Search areas").fill("")
        seen.page.get_by_role("combobox", name="Region").select_option(region)
        assert seen.rows("scope-totals")[-1][f"CapEx ({run.facts.scenario.currency})"] == (
            f"{moves.filter(region=region)['capex'].sum():,.0f}"
        )
        if is_whole:
            counted = sum(int(row["Areas"].replace(",", "")) for row in seen.rows("map"))
            assert counted == run.table("areas").filter(region=region).height
