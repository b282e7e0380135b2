"""The libraries that only some sources need."""

from importlib import import_module
from typing import Any

from fibreplan.errors import InputError


def extra(module: str, name: str, need: str) -> Any:
    """A library of the extra `name`. `need` starts the message if it is not installed."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{need}, which needs an extra: pip install 'fibreplan[{name}]'.") from None
