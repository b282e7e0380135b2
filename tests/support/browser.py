"""Headless Chromium, with everything that would reach the network by itself switched off."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-pings"]


@contextmanager
def chromium():
    """The Chromium on PATH, as a Playwright browser."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.fail("The browser tests need Chromium on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


def pixel_of(page, east, north):
    """Where on the report's map a place in kilometres is drawn."""
    frame = page.evaluate("explorer.map.painter.frame")
    return {"x": (east - frame["west"]) * frame["pixels"], "y": (frame["north"] - north) * frame["pixels"]}


def colour_at(page, pixel):
    """What the map has painted there, or None."""
    ask = """(canvas, { x, y }) => [...canvas.getContext("2d")
        .getImageData(...[x, y].map(each => each * canvas.width / canvas.clientWidth), 1, 1).data]"""
    *colour, opaque = page.locator(".map canvas").evaluate(ask, pixel)
    return "#" + bytes(colour).hex() if opaque else None


@dataclass
class Visit:
    """An open page, and whatever it has done that it should not."""

    page: Page
    faults: list[str] = field(default_factory=list)

    def rows(self, table_id):
        """The text of each cell of a table, as a dict for each row."""
        read = """table => [...table.querySelectorAll("thead tr, tbody tr")]
            .map(row => [...row.cells].map(cell => cell.textContent.trim()))"""
        headings, *rows = self.page.locator(f"table#{table_id}, #{table_id} table").first.evaluate(read)
        return [dict(zip(headings, row, strict=True)) for row in rows]


@contextmanager
def visit(browser, path, width=1200):
    """Open one of our pages offline. On leaving, it must have made no request, error or dialog."""
    with browser.new_context(offline=True, viewport={"width": width, "height": 900}) as context:
        seen, address = Visit(context.new_page()), path.as_uri()
        page, faults = seen.page, seen.faults
        page.on("request", lambda asked: asked.url.startswith((address, "data:")) or faults.append(asked.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        try:
            page.goto(address, timeout=120_000)
            page.wait_for_selector("body.drawn", timeout=120_000)
            yield seen
        finally:
            assert not faults
