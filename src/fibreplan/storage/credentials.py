"""Filling in ${NAME} from the environment, and ${block:name} from a Prefect Secret block."""

import os
import re
from urllib.parse import quote, unquote

from fibreplan.errors import InputError
from fibreplan.text.secrets import HIDDEN, redact

_PLACE = re.compile(r"\$\{([^}]*)\}")
_PASSWORD_IN_LOGIN = r"://[^/:]*:(.+)@"
_PASSWORD_IN_QUERY = r"(?i)(?:password|pwd|token|secret)=([^&;]+)"


def fill_in(address: str, key: str) -> tuple[str, list[str]]:
    """The address with its places filled, and the texts that no message may show."""
    values = {name: _value(name.strip(), key) for name in _PLACE.findall(address)}
    if whole := _PLACE.fullmatch(address):
        filled, secrets = values[whole[1]], []
    else:
        login_end = len(address.rpartition("@")[0]) if "://" in address else 0

        def value_for(place: re.Match[str]) -> str:
            value = values[place[1]]
            return quote(value, safe="") if place.start() < login_end else value

        filled = _PLACE.sub(value_for, address)
        secrets = list(values.values())
    secrets += re.findall(_PASSWORD_IN_LOGIN, filled)
    secrets += re.findall(_PASSWORD_IN_QUERY, filled)
    forms = {*secrets, *map(unquote, secrets)}
    return filled, sorted(forms, key=len, reverse=True)


def hide_secrets(secrets: list[str], text: str) -> str:
    for secret in secrets:
        text = text.replace(secret, HIDDEN)
    return redact(text)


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
