"""Taking passwords out of URLs, wherever in a text they stand."""

import re
from collections.abc import Mapping
from typing import Any

# A password may hold any sign, so it runs to the URL's last @. Digits before a path are a port.
_LOGIN = re.compile(r"(://[^\s/:?#\[]*):(?!\d+[/?])(?:(?!://)\S)*@")
_SECRET_NAME = r"[\w.-]*(?:password|passwd|pwd|secret|token|signature|credential|api[_-]?key|access[_-]?key)|sig|key"
_PARAMETER = re.compile(rf"((?:[?&;]|%3B)(?:{_SECRET_NAME})(?:=|%3D))[^\s&\"']*[^\s&\"'.,:;)]", re.IGNORECASE)
HIDDEN = "***"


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
