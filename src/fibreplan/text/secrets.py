"""Taking passwords out of URLs, wherever in a text they stand."""

import json
import os
import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import quote

# A password may hold any sign, so it runs to the URL's last @. Digits before a path are a port.
_LOGIN = re.compile(r"(://[^\s/:?#\[]*):(?!\d+[/?])(?:(?!://)\S)*@")
PASSWORD_NAME = r"[\w.-]*(?:password|passwd|pwd)"
_TOKEN_NAME = r"[\w.-]*(?:secret|token|signature|credential|api[_-]?key|access[_-]?key)|sig|key"
SECRET_NAME = f"{PASSWORD_NAME}|{_TOKEN_NAME}"
# A token ends at the next &. A password is chosen by a person and may hold one, so it runs to the URL's end.
_TOKEN = re.compile(rf"((?:[?&;]|%3B)(?:{_TOKEN_NAME})(?:=|%3D))[^\s&\"']*[^\s&\"'.,:;)]", re.IGNORECASE)
_PASSWORD = re.compile(rf"((?:[?&;]|%3B){PASSWORD_NAME}(?:=|%3D))[^\s\"']*[^\s\"'.,:;)]", re.IGNORECASE)
_LATER_HOST = rf"(?:(?!(?<=[?&;])(?i:{SECRET_NAME})=).)*@[\w.:\[\]-]+/"
# The same places in a text that is one URL, after any chain of fsspec's such as zip://a.csv::
_WHOLE_LOGIN = re.compile(
    r"((?:\w+(?:://[^:@]*)?::(?=\w+(?:::|://)))*[A-Za-z][\w+.-]+://[^\s/:?#\[]*:)"
    rf"(?!\d+[/?](?!{_LATER_HOST}))(.*)(@[^@]*)",  # digits are a port, unless a host comes later
    re.DOTALL,
)
_WHOLE_SECRET = re.compile(
    rf"(?<=[?&;])({PASSWORD_NAME}=)(.*)|(?<=[?&;])((?:{_TOKEN_NAME})=)([^&]*)", re.IGNORECASE | re.DOTALL
)
HIDDEN = "***"
_SET_ASIDE = "FIBREPLAN_SERVED_LOGINS"


def redact(text: str) -> str:
    """`sftp://ann:secret@host/a.csv?token=abc` is `sftp://ann@host/a.csv?token=***`."""
    text = _LOGIN.sub(r"\1@", text)
    return _TOKEN.sub(rf"\1{HIDDEN}", _PASSWORD.sub(rf"\1{HIDDEN}", text))


def encode_secrets(url: str) -> str:
    """The URL with the odd signs of its secrets percent-encoded. Any other text is returned as it is.

    Within a message, nothing shows where a password with a space or a quote ends, and a library that takes part of
    it for the host repeats that part. So every address is encoded where it comes in.
    """
    if not re.match(r"(\w+::)*[A-Za-z][\w+.-]+://", url):
        return url
    if login := _WHOLE_LOGIN.fullmatch(url):
        url = login[1] + _encoded(login[2], "%") + login[3]
    return _WHOLE_SECRET.sub(lambda found: (found[1] or found[3]) + _encoded(found[2] or found[4] or "", "%&=+"), url)


def has_two_readings(url: str) -> bool:
    """Whether its last @ may as well be part of its path, because a login or a port and then a / come before it."""
    login = _WHOLE_LOGIN.fullmatch(url)
    return login is not None and re.search(r"(@.*|^\d+)[/?#]", login[2], re.DOTALL) is not None


def _encoded(secret: str, safe: str) -> str:
    """What is already encoded stays so. A last full stop is encoded, or it would pass for the end of a sentence."""
    return re.sub(r"\.$", "%2E", quote(secret, safe, errors="surrogateescape"))


def redact_address(address: str) -> str:
    """`redact` for a text that is one address, whose password may therefore hold any sign."""
    return redact(encode_secrets(address))


def redact_all(value: Any, clean: Callable[[str], str] = redact) -> Any:
    """Redact every text in nested lists and mappings."""
    if isinstance(value, Mapping):
        return {key: redact_all(each, clean) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [redact_all(each, clean) for each in value]
    return clean(value) if isinstance(value, str) else value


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
