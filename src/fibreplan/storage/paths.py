"""What a path or a URL names."""

import os
import posixpath
import re
from pathlib import Path
from typing import Any

from fibreplan.errors import InputError
from fibreplan.text.secrets import restored


def is_url(path: str) -> bool:
    return re.match(r"(\w+::)*[A-Za-z][\w+.-]+://", path) is not None


def base_name(path: str) -> str:
    return posixpath.basename(path.split("?")[0].rstrip("/")) if is_url(path) else Path(path).name


def resolve(path: str, folder: str) -> str:
    """A path as a scenario in `folder` means it: absolute, or a URL."""
    if is_url(path):
        return path
    path = os.path.expanduser(path)  # noqa: PTH111 (pathlib raises on a name such as ~areas.csv)
    if Path(path).is_absolute():
        return path
    if is_url(folder):
        root, inside = re.findall(r"^(.*?://[^/]*)(.*)$", folder, re.DOTALL)[0]
        return root + posixpath.normpath(posixpath.join(inside or "/", path.replace("\\", "/")))
    if "\\" in path and not os.path.lexists(Path(folder, path)):
        path = path.replace("\\", "/")  # written on Windows
    return str(Path(folder, path).absolute())


def resolve_database(path: str, folder: str) -> str:
    """The same for a database, whose address may come from the environment or name a file, as sqlite:///a.db does."""
    if in_file := re.fullmatch(r"(?:sqlite|duckdb)(?:\+\w+)?:///([^?]+)", path):
        path = in_file[1]
    return path if path.startswith("${") else resolve(path, folder)


def open_url(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path within it."""
    from fsspec.core import url_to_fs

    try:
        return url_to_fs(restored(url))
    except (ImportError, ValueError, TypeError) as error:
        fix = " Install fibreplan[s3]." if url.startswith("s3") else ""
        raise InputError(f"{url}: this kind of address cannot be read ({error}).{fix}") from None
