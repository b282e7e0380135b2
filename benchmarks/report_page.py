"""How long a run's report takes to open and to answer in Chromium: `python -m benchmarks.report_page RUN`.

The times are the processor time of the page's own thread, so other work on the machine hardly changes them.
"""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

import fibreplan
from fibreplan.reporting.run_page import run_page

# Each acts as the reader's choice would. The pause lets the browser lay the page out and paint it.
STEP = """async code => {
    const set = (field, value, event) => { field.value = value; field.dispatchEvent(new Event(event)); };
    const one = (selector) => document.querySelector(selector);
    new Function("set", "one", code)(set, one);
    await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume)));
}"""
STEPS = {
    "another year": "one('.years button:last-child').click()",
    "an area's card": "one('#areas .pick').click()",
    "the first search": "set(one('#areas input'), 'saint', 'input')",
    "a further letter": "set(one('#areas input'), 'saint m', 'input')",
    "clearing the search": "set(one('#areas input'), '', 'input')",
    "a kind of work": "set(one('select[name=kind]'), 'fibre', 'change')",
    "a region": "const menu = one('.scope select'); set(menu, menu.lastChild.value, 'change')",
}


def _clock(page: Page) -> Callable[[], float]:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def seconds() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(float(each["value"]) for each in metrics if each["name"] == "TaskDuration")

    return seconds


def main(run_dir: str) -> None:
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        print(f"size: {path.write_bytes(run_page(fibreplan.open_run(run_dir))) / 1e6:.1f} MB")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True)
        clock = _clock(page)
        page.goto(path.as_uri(), timeout=0)
        print(f"opening, with the map and the lists: {clock():.2f} s")
        page.wait_for_selector("body.drawn", timeout=0)
        print(f"with every chart: {clock():.2f} s")
        for name, code in STEPS.items():
            before = clock()
            page.evaluate(STEP, code)
            print(f"{name}: {clock() - before:.2f} s")
        browser.close()


if __name__ == "__main__":
    main(sys.argv[1])
