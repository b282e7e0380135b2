"""Filling in ${NAME} from the environment, and ${block:name} from a Prefect Secret block."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from fibreplan.errors import InputError
from fibreplan.text.secrets import HIDDEN, PASSWORD_NAME, SECRET_NAME, redact

_PLACE = re.compile(r"\$\{([^}]*)\}")
_PASSWORD_IN_LOGIN = r"(?s)://[^/:]*:(.+)@"
_PASSWORD_IN_QUERY = rf"(?i)[?&;](?:{SECRET_NAME})=([^&]+)"
_BEFORE_A_SECRET = rf"(?i)(?:[?&;]|%3B)(?:{SECRET_NAME})(?:=|%3D)[^&]*$"
_UNCLEAR = "Write each @ in the password as %40, or give the password a ${NAME} of its own."


@dataclass(frozen=True)
class Address:
    """A database's address with its places filled, and what no message may show of it."""

    text: str = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)  # the longest first
    may_split_password: bool  # a driver may take the rest of the password for options, and quote them in any form

    def hide(self, message: str) -> str:
        for secret in self.secrets:
            message = message.replace(secret, HIDDEN)
        return redact(message)

    def hide_or_withhold(self, message: str) -> str:
        """For a message about the address itself."""
        if self.may_split_password:
            return "its message could show the password: to see it, give the password a ${NAME} of its own"
        return self.hide(message)


def fill_in(address: str, key: str) -> Address:
    """A value that stands for a login or a password is percent-encoded, so that it may hold any sign."""
    values = {name: _value(name.strip(), key) for name in _PLACE.findall(address)}
    login_end = len(address.rpartition("@")[0]) if "://" in address else 0

    def is_encoded(place: re.Match[str]) -> bool:
        return place.start() < login_end or re.search(_BEFORE_A_SECRET, address[: place.start()]) is not None

    def value_for(place: re.Match[str]) -> str:
        value = values[place[1]]
        return quote(value, safe="", errors="surrogateescape") if is_encoded(place) else value

    filled = _PLACE.sub(value_for, address)
    # What came from the environment as it is, such as a whole address, may have a password that is not encoded.
    verbatim = [values[place[1]] for place in _PLACE.finditer(address) if not is_encoded(place)]
    if any("@" in value for value in verbatim) and re.search(rf"(?is)://[^/:]*:.*(@|[?&]{PASSWORD_NAME}=).*@", filled):
        raise InputError(f"{key}: it is unclear which @ ends the login. {_UNCLEAR}")
    may_split = any(re.search(rf"(?is)(?:^|[?&;])(?:{SECRET_NAME})=.*[&;@]", value) for value in verbatim)

    secrets = [] if _PLACE.fullmatch(address) else list(values.values())
    secrets += re.findall(_PASSWORD_IN_LOGIN, filled) + re.findall(_PASSWORD_IN_QUERY, filled)
    forms = {*secrets, *map(unquote, secrets)}
    return Address(filled, tuple(sorted(forms, key=len, reverse=True)), may_split)


def _value(name: str, key: str) -> str:
    if name.startswith("block:"):
        return _from_block(name.removeprefix("block:").strip().removeprefix("secret/"), key)
    if not os.environ.get(name):
        raise InputError(f"{key}: the environment variable {name} is not set. Set it where the plan runs.")
    return os.environ[name]


def _from_block(name: str, key: str) -> str:
    for switch in ("PREFECT_SERVER_ANALYTICS_ENABLED", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"):
        os.environ.setdefault(switch, "false")
    os.environ.setdefault("DO_NOT_TRACK", "1")
    from prefect import get_client
    from prefect.blocks.system import Secret
    from prefect.exceptions import ObjectNotFound

    try:
        with get_client(sync_client=True) as client:
            block = client.read_block_document_by_name(name, block_type_slug="secret")
        return str(Secret(value=block.data["value"]).get())
    except ObjectNotFound:
        raise InputError(f"{key}: Prefect has no Secret block called {name}. Add it under Blocks.") from None
    except Exception as error:  # whatever keeps the client from its server
        raise OSError(f"{key}: Prefect could not be asked for the block {name} ({type(error).__name__}).") from None
