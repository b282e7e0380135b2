"""What a path or a URL names."""

import os
import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from fibreplan.errors import InputError
from fibreplan.text.secrets import encode_secrets, has_two_readings, redact_address, restored


def is_url(path: str) -> bool:
    return re.match(r"(\w+::)*[A-Za-z][\w+.-]+://", path) is not None


def base_name(path: str) -> str:
    if not is_url(path):
        return Path(path).name
    return posixpath.basename(redact_address(path).split("?")[0].rstrip("/"))


def checked_url(url: str) -> str:
    """A URL as it comes from the user, in the form in which no message can show a part of its password."""
    if has_two_readings(url):
        scheme = url.partition("://")[0]
        raise InputError(
            f"An address that starts with {scheme} has an @ after a /, ? or #, so it is unclear which is its host. "
            "Write each @ as %40, except the one before the host. In a password, write / as %2F, ? as %3F and # as %23."
        )
    return encode_secrets(url)


def resolve(path: str, folder: str) -> str:
    """A path as a scenario in `folder` means it: absolute, or a URL."""
    if is_url(path):
        return checked_url(path)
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
    """The same for a database, whose address may come from the environment or name a file, as sqlite:///a.db does.

    A file is always opened in the same way, for reading only, so the options of its URL are dropped.
    """
    if in_file := re.fullmatch(r"(?i)(?:sqlite|duckdb)(?:\+\w+)?:///(?:file:(?://)?)?([^?]+)(?:\?.*)?", path):
        path = unquote(in_file[1]) if ":///file:" in path else in_file[1]
    return path if path.startswith("${") or is_url(path) else resolve(path, folder)


def open_url(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path within it."""
    from fsspec.core import url_to_fs

    url = checked_url(url)
    try:
        address, login = _split_password(restored(url))
        return url_to_fs(address, **login)
    except (ImportError, ValueError, TypeError) as error:
        fix = " Install fibreplan[s3]." if url.startswith("s3") else ""
        cause = "its password has a sign that the server cannot take" if isinstance(error, UnicodeError) else error
        raise InputError(f"{url}: this kind of address cannot be read ({cause}).{fix}") from None


def _split_password(url: str) -> tuple[str, dict[str, Any]]:
    """fsspec decodes only the web's URLs. So the password is given apart, as an option of the last protocol."""
    found = re.fullmatch(r"(.*::)?((ftp|sftp|ssh|smb)://.*)", url, re.DOTALL)
    password = urlsplit(found[2]).password if found else None
    if not found or not password:
        return url, {}
    return url.replace(f":{password}@", "@", 1).replace("%40", "@"), {found[3]: {"password": unquote(password)}}
