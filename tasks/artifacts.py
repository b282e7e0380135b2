"""What a run shows in Prefect's UI. The run is already published, so a failure to show it is only logged."""

import re
import textwrap
import unicodedata
import zlib
from collections.abc import Callable

import polars as pl
from prefect import get_run_logger, task
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from fibreplan.errors import InputError
from fibreplan.results.run import Run
from fibreplan.results.studies import Study
from fibreplan.results.summary import changes_sentence, goals_sentence
from fibreplan.tasks.stages import FRESH, named

# The run folder has the whole table.
ROWS_SHOWN = 200


@task(**named("Show the results"), **FRESH)
def show_run(run: Run) -> None:
    prefix = _prefix(run.name, "what-if" if run.manifest["what_if"] else "run")
    for show in (_summary, _validation, _coverage, _changes, _charts):
        _attempt(show, prefix, run)


def show_study(study: Study) -> None:
    _attempt(_text, f"{_prefix(study.name, study.kind)}-summary", "Summary", study.text())


def show_refusal(name: str, kind: str, error: InputError) -> None:
    _attempt(_text, f"{_prefix(name, kind)}-validation", "The input was refused", str(error))


def _attempt(show: Callable[..., None], *arguments: object) -> None:
    try:
        show(*arguments)
    except (Exception, pl.exceptions.PanicException) as error:
        get_run_logger().warning("An artifact could not be made: %r", error)


def _summary(prefix: str, run: Run) -> None:
    _text(f"{prefix}-summary", "Summary", run.summary())


def _validation(prefix: str, run: Run) -> None:
    findings = run.table("findings")
    if findings.is_empty():
        _text(f"{prefix}-validation", "Validation", f"All {run.manifest['areas']:,} areas passed every check.")
    else:
        _table(f"{prefix}-validation", "Validation warnings", findings)


def _coverage(prefix: str, run: Run) -> None:
    goals = run.table("coverage").drop_nulls("goal_share").sort("met", maintain_order=True)
    if goals.is_empty():
        _text(f"{prefix}-coverage", "Coverage against goals", goals_sentence(run))
        return
    shown = goals.select(
        "goal",
        pl.col("region").fill_null("everywhere"),
        "year",
        (100 * pl.col("goal_share")).round(2).alias("goal, %"),
        (100 * pl.col("share")).round(2).alias("reached, %"),
        met=pl.when("met").then(pl.lit("yes")).otherwise(pl.lit("no")),
    )
    _table(f"{prefix}-coverage", "Coverage against goals", shown)


def _changes(prefix: str, run: Run) -> None:
    changes, areas = run.manifest["changes"], run.table("changes")
    text = changes_sentence(changes, run.manifest["scenario"]["currency"]) if changes else "This is the first run."
    _text(f"{prefix}-changes", "Changes since the last run", text)
    if areas.height:
        _table(f"{prefix}-changed-areas", "Areas whose plan changed", areas)


def _charts(prefix: str, run: Run) -> None:
    from fibreplan.reporting.images import chart_images

    for title, image in chart_images(run).items():
        create_image_artifact(image, key=f"{prefix}-chart-{_slug(title)}", description=title)


def _text(key: str, title: str, text: str) -> None:
    """Prose is wrapped, and columns are not. The fence is longer than any in the text, so all of it stays text."""
    lines = [line if "  " in line else textwrap.fill(line, 80, break_long_words=False) for line in text.splitlines()]
    fence = "`" * max(3, *(len(ticks) + 1 for ticks in re.findall("`*", text)))
    create_markdown_artifact("\n".join([f"{fence}text", *lines, fence]), key=key, description=title)


def _table(key: str, title: str, frame: pl.DataFrame) -> None:
    more = f" (the first {ROWS_SHOWN} of {frame.height:,})" if frame.height > ROWS_SHOWN else ""
    create_table_artifact(frame.head(ROWS_SHOWN).to_dicts(), key=key, description=title + more)


def _prefix(name: str, kind: str) -> str:
    """The UI shows a key's history, so what-ifs and studies must not share the keys of real runs."""
    return _slug(name) if kind == "run" else f"{_slug(name)}-{kind}"


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall("[a-z0-9]+", plain))[:80]
    return slug if text.isascii() and slug else f"{slug or 'scenario'}-{zlib.crc32(text.encode()):08x}"
