"""The web addresses of a run's files, where the output folder can be reached from a browser."""

import json
import os
from collections.abc import Collection, Mapping
from urllib.parse import quote

from fibreplan.errors import InputError
from fibreplan.storage.folders import folder_at
from fibreplan.text.secrets import redact, redact_address

BASE_URL = "FIBREPLAN_BASE_URL"
# How `serve` tells its runs the address of each scenario's output folder.
SERVED = "FIBREPLAN_SERVED_URLS"
LINK_LABELS = {"report.html": "Open the report", "plan.xlsx": "Download the workbook"}


def base_url() -> str | None:
    """The address that the user gave for the folder of --out."""
    url = os.environ.get(BASE_URL, "").strip()
    if url and (not url.startswith(("http://", "https://")) or "?" in url or "#" in url):
        raise InputError(
            f'{BASE_URL} is "{redact_address(url)}". Give the web address of the output folder, as https://host/plans.'
        )
    return quote(redact_address(url).rstrip("/"), safe=":/@%[]") or None


def set_served_urls(urls: Mapping[str, str]) -> None:
    os.environ[SERVED] = json.dumps({redact(out): url for out, url in urls.items()})


def file_links(folder: str, files: Collection[str]) -> dict[str, str]:
    """By file name, for those of a run's or a study's files that are for people."""
    out = folder_at(folder).parent.parent.address
    base = json.loads(os.environ[SERVED]).get(redact(out)) if SERVED in os.environ else base_url()
    inside = folder.removeprefix(out).replace(os.sep, "/").strip("/")
    return {name: f"{base}/{inside}/{name}" for name in LINK_LABELS if base and name in files}
