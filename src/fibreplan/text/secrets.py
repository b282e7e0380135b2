"""Taking passwords out of URLs, wherever in a text they stand."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

# A password may hold any sign, so it runs to the URL's last @. Digits before a path are a port.
_LOGIN = re.compile(r"(://[^\s/:?#\[]*):(?!\d+[/?])(?:(?!://)\S)*@")
_SECRET_NAME = r"[\w.-]*(?:password|passwd|pwd|secret|token|signature|credential|api[_-]?key|access[_-]?key)|sig|key"
_PARAMETER = re.compile(rf"((?:[?&;]|%3B)(?:{_SECRET_NAME})(?:=|%3D))[^\s&\"']*[^\s&\"'.,:;)]", re.IGNORECASE)
HIDDEN = "***"
_SET_ASIDE = "FIBREPLAN_SERVED_LOGINS"


def redact(text: str) -> str:
    """`sftp://ann:secret@host/a.csv?token=abc` is `sftp://ann@host/a.csv?token=***`."""
    return _PARAMETER.sub(rf"\1{HIDDEN}", _LOGIN.sub(r"\1@", text))


def redact_all(value: Any) -> Any:
    """The same for every text in nested lists and mappings."""
    if isinstance(value, Mapping):
        return {key: redact_all(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [redact_all(each) for each in value]
    return redact(value) if isinstance(value, str) else value


def set_aside(url: str) -> str:
    """The URL without its secrets, which this process and those that it starts can put back with `restored`."""
    if (plain := redact(url)) != url:
        known = {**json.loads(os.environ.get(_SET_ASIDE, "{}")), plain: url}
        if login := _LOGIN.search(url):  # it also opens the other files of that host
            host = url[: login.end()] + url[login.end() :].partition("/")[0] + "/"
            known[redact(host)] = host
        os.environ[_SET_ASIDE] = json.dumps(known)
    return plain


def restored(url: str) -> str:
    known = json.loads(os.environ.get(_SET_ASIDE, "{}"))
    host = next((plain for plain in known if plain.endswith("/") and url.startswith(plain)), "")
    return known.get(url) or known.get(host, "") + url.removeprefix(host)
