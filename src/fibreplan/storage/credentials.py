"""Filling in ${NAME} from the environment, and ${block:name} from a Prefect Secret block."""

import os
import re
from urllib.parse import quote, unquote

from fibreplan.errors import InputError
from fibreplan.text.secrets import HIDDEN, redact

_PLACE = re.compile(r"\$\{([^}]*)\}")


def fill_in(address: str, key: str) -> tuple[str, list[str]]:
    """The address with its places filled, and the texts that no message may show."""
    values = {name: _value(name.strip(), key) for name in _PLACE.findall(address)}
    if whole := _PLACE.fullmatch(address):
        filled, secrets = values[whole[1]], []
    else:
        in_login = len(address.rpartition("@")[0]) if "://" in address else 0
        filled = _PLACE.sub(lambda x: quote(values[x[1]], safe="") if x.start() < in_login else values[x[1]], address)
        secrets = list(values.values())
    secrets += re.findall(r"://[^/:]*:(.+)@", filled) + re.findall(
        r"(?i)(?:password|pwd|token|secret)=([^&;]+)", filled
    )
    return filled, sorted({form for secret in secrets for form in (secret, unquote(secret))}, key=len, reverse=True)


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
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name, _sync=True).get())  # type: ignore[call-arg, union-attr]
    except ValueError:
        raise InputError(f"{key}: Prefect has no Secret block called {name}. Add it under Blocks.") from None
    except Exception as error:  # whatever keeps the client from its server
        raise OSError(f"{key}: Prefect could not be asked for the block {name} ({type(error).__name__}).") from None
