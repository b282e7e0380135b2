"""The run folders, read-only over HTTP, so that the UI can link to a report.

A request names a scenario, a kind of run, a run and a file. Only a file that the run's own manifest lists is ever read.
"""

import base64
import hmac
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route, Router

from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import LATEST, RUN_ID, RUNS, WHAT_IFS, parse_object
from fibreplan.results.studies import Comparison, Sweep
from fibreplan.storage.folders import Folder, LocalFolder, folder_at

RUN_KINDS = (RUNS, WHAT_IFS, Sweep.kind, Comparison.kind)
INLINE_TYPES = {".html": "text/html", ".json": "application/json"}
DOWNLOAD_TYPES = {".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
HEADERS = {
    # A page gets an origin of its own, so that it can neither call Prefect's API nor read the login that the UI keeps.
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals allow-popups",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
MISSING = "There is no such file. An old run may have been deleted: see publish.keep_runs in the scenario."


def run_files(outs: Mapping[str, str], login: str | None) -> Router:
    """`outs` has each scenario's output folder by its name. `login` is the server's, as user:password."""

    def answer(request: Request) -> Response:
        if login is not None and not _has_login(request, login):
            challenge = {"WWW-Authenticate": 'Basic realm="fibreplan", charset="UTF-8"'}
            return PlainTextResponse("Log in as for Prefect's UI.", 401, challenge)
        name, *steps = request.path_params["path"].split("/")
        try:
            found = _look_up(folder_at(outs[name]), name, steps) if name in outs else None
        except OSError:
            return PlainTextResponse("The output folder cannot be read at the moment.", 503)
        return found or PlainTextResponse(MISSING, 404)

    return Router([Route("/{path:path}", answer)])


def _look_up(out: Folder, scenario: str, steps: list[str]) -> Response | None:
    match steps:
        case ["latest", file]:
            if RUN_ID.fullmatch(run_id := str(parse_object(out.read(LATEST)).get("run_id"))):
                return RedirectResponse(f"../{RUNS}/{run_id}/{quote(file)}", headers=HEADERS)
        case [kind, run_id, *inside] if kind in RUN_KINDS and RUN_ID.fullmatch(run_id):
            folder, file = out / kind / run_id, "/".join(inside)
            listed = parse_object(folder.read(MANIFEST)).get("files")
            is_listed = isinstance(listed, dict) and (file == MANIFEST or file in listed)
            if is_listed and _stays_inside(out / kind, f"{run_id}/{file}") and (content := folder.read(file)):
                return _response(content, PurePosixPath(file), f"{scenario}-{run_id}")
    return None


def _stays_inside(parent: Folder, name: str) -> bool:
    """No `..`, absolute path or symbolic link leads anywhere, even if a manifest lists it."""
    if not re.fullmatch(r"[\w-][\w.-]*(/[\w-][\w.-]*)*", name):
        return False
    if isinstance(parent, LocalFolder):
        path = Path(parent.address).resolve() / name
        return path.resolve() == path
    return True


def _response(content: bytes, file: PurePosixPath, run: str) -> Response:
    if file.suffix in INLINE_TYPES:
        return Response(content, headers=HEADERS, media_type=INLINE_TYPES[file.suffix])
    saved_as = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(f'{run}-{file.name}')}"}
    return Response(
        content, headers=HEADERS | saved_as, media_type=DOWNLOAD_TYPES.get(file.suffix, "application/octet-stream")
    )


def _has_login(request: Request, login: str) -> bool:
    """A browser always sends a colon, so a login without one is taken as either the user or the password."""
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    forms = [login] if ":" in login else [login, f"{login}:", f":{login}"]
    with suppress(ValueError):
        given = base64.b64decode(encoded)
        return scheme.lower() == "basic" and any(hmac.compare_digest(given, form.encode()) for form in forms)
    return False
