"""Sorting a store's errors into those that may pass, which are tried again, and those that will not.

fsspec lets some of its drivers' errors through and wraps others, so that a web server's 503 is a FileNotFoundError.
So the whole chain of causes is read. Classes are known by their names, because most of the drivers are optional.
"""

import errno
from collections.abc import Iterator
from http.client import responses

from fibreplan.text.secrets import redact

_NO_SUCH_PATH = (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP)
_NO_LOGIN = {
    "botocore.NoCredentialsError",
    "botocore.PartialCredentialsError",
    "botocore.ProfileNotFound",
    "botocore.SSOError",
    "paramiko.AuthenticationException",
}
_FINAL = {
    "aiohttp.InvalidURL",
    "aiohttp.TooManyRedirects",
    "botocore.ParamValidationError",
    "ftplib.error_perm",
    "paramiko.BadHostKeyException",
    "ssl.SSLCertVerificationError",
}
_PASSING = {
    "aiohttp.ClientError",
    "botocore.BotoCoreError",
    "botocore.ClientError",
    "builtins.ConnectionError",
    "builtins.EOFError",
    "builtins.TimeoutError",
    "fsspec.FSTimeoutError",
    "ftplib.Error",
    "paramiko.SSHException",
    "socket.gaierror",
}
_PASSING_STATUSES = (408, 409, 425, 429)  # and all from 500


class RefusedError(OSError):
    """A store's answer that trying again would not change."""


def sort_fault(path: str, error: Exception) -> OSError | None:
    """A FileNotFoundError, a RefusedError, or a plain OSError if it may pass. None if it is no fault of a store."""
    causes = list(_causes(error))
    for cause in causes:
        if status := _http_status(cause):
            return _of_status(path, status, cause)
    kinds = {_name(kind) for cause in causes for kind in type(cause).__mro__}
    reason = " ".join(redact(str(causes[-1])).split())[:300] or type(causes[-1]).__name__
    if kinds & _NO_LOGIN or ("ftplib.error_perm" in kinds and reason.startswith("530")):
        return RefusedError(redact(f"{path}: the login is missing or wrong ({reason}). Set it where the plan runs."))
    if isinstance(error, FileNotFoundError) and "ftplib.error_perm" in kinds:
        return _missing(path)
    if "builtins.UnicodeEncodeError" in kinds and "://" in path:  # its own words would quote the sign
        return RefusedError(redact(f"{path}: its login has a sign that cannot be sent. Use Latin-1 signs only."))
    if kinds & _FINAL:
        return RefusedError(redact(f"{path}: cannot be opened ({reason})."))
    if kinds & _PASSING:
        return OSError(redact(f"{path}: the store cannot be reached ({reason})."))
    if isinstance(error, PermissionError):
        return _forbidden(path)
    if isinstance(error, FileNotFoundError) or getattr(error, "errno", None) in _NO_SUCH_PATH:
        return _missing(path)
    if isinstance(error, OSError):
        return error if redact(str(error)) == str(error) else OSError(redact(str(error)))
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}.{kind.__name__}"


def _http_status(error: BaseException) -> int | None:
    """As botocore and aiohttp give it. Only a status that is a failure counts."""
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    else:
        status = getattr(error, "status", None)
    return status if isinstance(status, int) and status >= 400 else None


def _of_status(path: str, status: int, error: BaseException) -> OSError:
    response = getattr(error, "response", None)
    code = response.get("Error", {}).get("Code", "") if isinstance(response, dict) else ""
    answer = f"{status} {code if code and not code.isdigit() else responses.get(status, '')}".strip()
    if status in (404, 410):
        return _missing(path)
    if status >= 500 or status in _PASSING_STATUSES or code == "RequestTimeout":
        return OSError(redact(f"{path}: the server answers {answer}."))
    if status in (401, 403, 407):
        return _forbidden(path, f" (the server answers {answer}). Check the login, and the file's name")
    return RefusedError(redact(f"{path}: the server answers {answer}. Check the address and the login."))


def _missing(path: str) -> FileNotFoundError:
    return FileNotFoundError(redact(f"{path}: there is no such file."))


def _forbidden(path: str, detail: str = "") -> RefusedError:
    return RefusedError(redact(f"{path}: there is no permission to use it{detail}."))
