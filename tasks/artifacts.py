"""What a run shows in Prefect's UI. The run is already published, so a failure to show it is only logged."""

import re
import unicodedata
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import polars as pl
from prefect import get_run_logger, task
from prefect.artifacts import (
    create_image_artifact,
    create_link_artifact,
    create_markdown_artifact,
    create_table_artifact,
)

from fibreplan.errors import FibreplanError, HeldBackError, InputError, NoPlanError
from fibreplan.reading.findings import describe
from fibreplan.regions import regions_in_words
from fibreplan.results.changes_in_words import comparison_lines, moved_areas
from fibreplan.results.run import Run
from fibreplan.results.studies import Study
from fibreplan.results.summary import goals_sentence
from fibreplan.storage.folders import folder_at
from fibreplan.tasks.links import LINK_LABELS, file_links
from fibreplan.tasks.stages import FRESH, named
from fibreplan.text.markdown import escaped, from_text
from fibreplan.text.secrets import redact

# The run folder has the whole table.
ROWS_SHOWN = 200
REFUSALS = {
    InputError: ("validation", "The input was refused"),
    NoPlanError: ("diagnosis", "Why there is no plan"),
    HeldBackError: ("held-back", "Why the plan was held back"),
}


@task(**named("Show the results"), **FRESH)
def show_run(run: Run, first: Sequence[str] = ()) -> None:
    """`first` are the warnings that must be read before the figures."""
    prefix = _prefix(run.name, "what-if" if run.facts.what_if else "run")
    images: dict[str, str] = {}
    for show in (_validation, _coverage, _changes):
        _attempt(show, prefix, run)
    _attempt(_charts, prefix, run, images)
    actions = "approve it" if run.facts.what_if else "approve or withdraw it"
    decide = f"\nTo {actions}, run the decide deployment with the id `{run.run_id}`."
    links = partial(file_links, run.run_dir, run.facts.files)
    _attempt(lambda: _summary(prefix, _leading_with(first, run.summary()) + decide, links(), images))


def show_decision(name: str, text: str) -> None:
    _attempt(_text, _prefix(name, "decision"), "What was decided", text)


def show_study(study: Study) -> None:
    prefix, folder = _prefix(study.name, study.kind), study.folder
    _attempt(lambda: _summary(prefix, study.text(), file_links(folder, folder_at(folder).names()), {}))


def show_refusal(name: str, kind: str, error: FibreplanError) -> None:
    key, title = next(shown for cause, shown in REFUSALS.items() if isinstance(error, cause))
    _attempt(_text, f"{_prefix(name, kind)}-{key}", title, "\n".join([*getattr(error, "__notes__", ()), str(error)]))


def _attempt(show: Callable[..., None], *arguments: object) -> None:
    try:
        show(*arguments)
    except (Exception, pl.exceptions.PanicException) as error:
        get_run_logger().warning("An artifact could not be made: %r", error)


def _leading_with(warnings: Sequence[str], summary: str) -> str:
    raised = [f"Warning: {redact(warning)}" for warning in warnings]
    title, *rest = summary.split("\n")
    return "\n".join([title, *raised, *(line for line in rest if line not in raised)])


def _summary(prefix: str, text: str, links: Mapping[str, str], images: Mapping[str, str]) -> None:
    """One page with the links, the terminal's summary and the charts, and an artifact for each link."""
    title, _, rest = redact(text).partition("\n")
    if links:
        rest = re.sub(r"^Report: .*", "", rest, flags=re.MULTILINE)
    blocks = [
        f"**{escaped(title)}**",
        " · ".join(f"[{LINK_LABELS[name]}]({url})" for name, url in links.items()),
        from_text(rest),
        *(f"![{escaped(name)}]({image})" for name, image in images.items()),
    ]
    for name, url in reversed(list(links.items())):
        key = f"{prefix}-{'report' if name == 'report.html' else 'workbook'}"
        create_link_artifact(url, LINK_LABELS[name], key=key, description=name)
    create_markdown_artifact("\n\n".join(filter(None, blocks)), key=f"{prefix}-summary", description="Summary")


def _validation(prefix: str, run: Run) -> None:
    findings = run.table("findings")
    if findings.is_empty():
        _text(f"{prefix}-validation", "Validation", f"All {run.facts.areas:,} areas passed every check.")
    else:
        lines = "\n".join(f"- {escaped(redact(line))}" for line in describe(findings.head(ROWS_SHOWN)))
        create_markdown_artifact(lines, key=f"{prefix}-validation", description=_titled("Warnings", findings))


def _coverage(prefix: str, run: Run) -> None:
    goals = run.table("coverage").drop_nulls("goal_share").sort("met", maintain_order=True)
    if goals.is_empty():
        _text(f"{prefix}-coverage", "Coverage against goals", goals_sentence(run))
        return
    shown = goals.select(
        "goal",
        regions_in_words().fill_null("everywhere"),
        "year",
        (100 * pl.col("goal_share")).round(2).alias("goal, %"),
        (100 * pl.col("share")).round(2).alias("reached, %"),
        met=pl.when("met").then(pl.lit("yes")).otherwise(pl.lit("no")),
    )
    _table(f"{prefix}-coverage", "Coverage against goals", shown)


def _changes(prefix: str, run: Run) -> None:
    changes, areas = run.facts.changes, run.table("changes")
    lines = comparison_lines(changes, areas, run.facts.scenario.currency) if changes else ["This is the first run."]
    title = "Against the plan in force" if run.facts.what_if else "Changes since the last run"
    _text(f"{prefix}-changes", title, "\n".join(lines))
    if areas.height:
        _table(f"{prefix}-changed-areas", "Areas whose plan changed, the largest first", moved_areas(areas))


def _charts(prefix: str, run: Run, images: dict[str, str]) -> None:
    from fibreplan.reporting.images import chart_images

    images |= chart_images(run)
    for title, image in images.items():
        create_image_artifact(image, key=f"{prefix}-chart-{_slug(title)}", description=escaped(title))


def _text(key: str, title: str, text: str) -> None:
    create_markdown_artifact(from_text(redact(text)), key=key, description=title)


def _table(key: str, title: str, frame: pl.DataFrame) -> None:
    create_table_artifact(frame.head(ROWS_SHOWN).to_dicts(), key=key, description=_titled(title, frame))


def _titled(title: str, frame: pl.DataFrame) -> str:
    return f"{title} (the first {ROWS_SHOWN} of {frame.height:,})" if frame.height > ROWS_SHOWN else title


def _prefix(name: str, kind: str) -> str:
    """The UI shows a key's history, so what-ifs and studies must not share the keys of real runs."""
    return _slug(name) if kind == "run" else f"{_slug(name)}-{kind}"


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall("[a-z0-9]+", plain))[:80]
    return slug if text.isascii() and slug else f"{slug or 'scenario'}-{zlib.crc32(text.encode()):08x}"
