"""A template and its charts as one HTML file that needs nothing else."""

import json
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fibreplan.reporting.palette import KIND_COLOURS
from fibreplan.version import __version__

OPTIONS: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}
PLOTLY = Markup("<plotly.js>")  # stands for the library's 5 MB, which need not be decoded and encoded again


def render(template: str, colours: dict[str, str], **content: Any) -> bytes:
    """Every value is escaped as text."""
    pieces = (
        _templates()
        .get_template(template)
        .generate(colours=colours, kinds=KIND_COLOURS, version=__version__, **content)
    )
    return b"".join(_plotly() if piece == PLOTLY else piece.encode(errors="replace") for piece in pieces)


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Templates are kept compiled where Python keeps this module so. If that fails, they are compiled each time."""

    def __init__(self) -> None:
        super().__init__(str(Path(cache_from_source(__file__)).parent))

    def get_source_checksum(self, source: str) -> str:
        return super().get_source_checksum(f"{jinja2.__version__}{OPTIONS}{source}")

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), undefined=jinja2.StrictUndefined, bytecode_cache=_Compiled(), **OPTIONS
    )
    templates.filters["json"] = script_json
    templates.globals |= {"asset": lambda name: Markup(_asset(name)), "plotly": PLOTLY, "zip": zip}
    return templates


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _plotly() -> bytes:
    """plotly.js as the plotly package ships it. The package itself is slow to import, and not needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the package plotly is not installed")
    return Path(package.origin).with_name("package_data").joinpath("plotly.min.js").read_bytes()


def script_json(value: Any) -> Markup:
    """Without a `<`, nothing in it can end the script element that holds it."""
    return Markup(json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"))
