"""A template and its charts as one HTML file that needs nothing else."""

import json
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fibreplan.reporting.palette import KIND_COLOURS
from fibreplan.version import __version__


def render(template: str, colours: dict[str, str], **content: Any) -> str:
    """Every value is escaped as text."""
    return (
        _templates().get_template(template).render(colours=colours, kinds=KIND_COLOURS, version=__version__, **content)
    )


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["json"] = script_json
    templates.globals |= {"asset": lambda name: Markup(_asset(name)), "plotly": _plotly, "zip": zip}
    return templates


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _plotly() -> Markup:
    """plotly.js as the plotly package ships it. The package itself is slow to import, and not needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the package plotly is not installed")
    return Markup(Path(package.origin).with_name("package_data").joinpath("plotly.min.js").read_bytes().decode())


def script_json(value: Any) -> Markup:
    """Without a `<`, nothing in it can end the script element that holds it."""
    return Markup(json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"))
