"""Hashes of what a result depends on: the content of a task's inputs, and the code."""

import hashlib
import sys
from dataclasses import fields, is_dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from fibreplan.errors import FibreplanError
from fibreplan.publishing.manifest import LIBRARIES
from fibreplan.reading.snapshot import Snapshot
from fibreplan.scenario.schema import Scenario
from fibreplan.solving.clock import Deadline

# The first three shape no cached result. The last names another run every night; its content is in the snapshot.
IGNORED_KEYS: Any = {"deadline_minutes": True, "outputs": True, "publish": True, "stability": {"plan": {"path"}}}


def fingerprint(value: object) -> str:
    """Equal for equal content. A type that is not known here raises TypeError, so that nothing is keyed on it."""
    digest = hashlib.sha256()
    _feed(digest, value)
    return digest.hexdigest()


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).data)
    elif value is None or isinstance(value, str | int | float | np.generic):
        digest.update(f"{value!r};".encode())
    else:
        parts = _parts(value)
        digest.update(f"{type(value).__name__}[{len(parts)}]".encode())
        for part in parts:
            _feed(digest, part)


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple():
            return list(value)
        case dict():
            return list(value.items())
        case frozenset():
            return sorted(value)
        case np.ndarray():
            return [repr(value.tolist())]
        case pl.DataFrame():
            return [str(value.schema), *(column.hash().to_numpy() for column in value)]
        case Snapshot():
            return [value.hashes, [(file.name, file.warning) for files in value.files.values() for file in files]]
        case Scenario():
            return [value.model_dump_json(exclude=IGNORED_KEYS), sorted(value.model_fields_set - {"deadline_minutes"})]
        case BaseModel():
            return [value.model_dump_json()]
        case Deadline():
            return []  # nothing that a deadline cut short is kept
        case FibreplanError():
            return [str(value)]
        case _ if is_dataclass(value):
            return [getattr(value, field.name) for field in fields(value)]
    raise TypeError(f"The content of a {type(value).__name__} cannot be hashed.")


def code_version(*folders: Path) -> str:
    """Changes with any line of source in these folders, and with Python or a library that shapes a result."""
    files = [path for folder in folders for kind in ("*.py", "*.yaml") for path in sorted(folder.rglob(kind))]
    sources = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in files]
    libraries = (*LIBRARIES, "pandas", "python-calamine", "shapely")
    return fingerprint([sources, sys.version, [version(name) for name in libraries]])


def installed_version() -> str:
    return code_version(*(Path(import_module(f"fibreplan{part}").__path__[0]) for part in ("", ".configs", ".tasks")))


CODE_VERSION = installed_version()  # taken on import: files that change later are not the code that runs
