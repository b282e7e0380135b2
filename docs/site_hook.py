"""MkDocs hook: takes the README as the site's home page, and lists the commands and columns from the code."""

import argparse
import html
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from fibreplan.cli import build_parser
from fibreplan.results.schemas import TABLES

ROOT = Path(__file__).parents[1]
# Pages that live at the top of the repository, and their names in the site.
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in TOP_PAGES.items():
        if (ROOT / source).exists():
            text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
            files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    to_top = "../" * page.file.src_uri.count("/")
    for source, name in TOP_PAGES.items():
        markdown = re.sub(rf"\]\((\.\./)*{re.escape(source)}", f"]({to_top}{name}", markdown)
    for mark, lines in (("<!-- commands -->", command_reference), ("<!-- columns -->", column_reference)):
        if mark in markdown:
            markdown = markdown.replace(mark, "\n".join(lines()))
    return markdown


def column_reference() -> Iterator[str]:
    """The lines of a section for each published table."""
    for name, table in TABLES.items():
        yield f"### {name}.parquet\n"
        yield "| Column | Type | Meaning |"
        yield "| --- | --- | --- |"
        for column, (dtype, meaning) in table.columns.items():
            yield f"| `{column}` | {dtype} | {meaning} |"
        yield ""


def command_reference() -> Iterator[str]:
    """The lines of a section for each command. argparse has no public way to list a parser's arguments."""
    (commands,) = [action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)]
    for name, parser in commands.choices.items():
        yield f"## {name}\n"
        yield f"{parser.description}\n"
        yield f"```text\n{parser.format_usage()}```\n"
        yield "| Argument | Meaning |"
        yield "| --- | --- |"
        for action in parser._actions:
            if action.dest != "help" and action.help != argparse.SUPPRESS:
                yield argument_row(parser, action)
        yield ""


def argument_row(parser: argparse.ArgumentParser, action: argparse.Action) -> str:
    formatter = parser._get_formatter()
    spelling = formatter._format_action_invocation(action)
    meaning = formatter._expand_help(action) if action.help else ""
    meaning = html.escape(meaning, quote=False).replace("|", r"\|")
    return f"| `{spelling}` | {meaning} |"
