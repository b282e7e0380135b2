"""What `serve` offers over HTTP, what it does not, and the links to it."""

import asyncio
import json
import os
import shutil
from pathlib import Path

import httpx
import pytest
from support.village import contents, plan_village

from fibreplan.errors import InputError
from fibreplan.serving.files import run_files
from fibreplan.tasks import links


class Web:
    def __init__(self, out, login=None):
        transport = httpx.ASGITransport(run_files({"village": str(out)}, login))
        self.http = httpx.AsyncClient(transport=transport, base_url="http://files", follow_redirects=True)

    def request(self, *request, **options):
        return asyncio.run(self.http.request(*request, **options))

    def get(self, path, **options):
        return self.request("GET", path, **options)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return plan_village(tmp_path_factory.mktemp("files"))


@pytest.fixture
def out(published, tmp_path):
    return shutil.copytree(Path(published.run_dir).parents[1], tmp_path / "out")


def test_a_runs_files_can_be_read_and_not_changed(published, out):
    web, before = Web(out), contents(out)
    address = f"/village/runs/{published.run_id}"
    for name, content in contents(published.run_dir).items():
        assert web.get(f"{address}/{name}").content == content
    assert web.get("/village/latest/manifest.json").json()["run_id"] == published.run_id
    assert web.get(f"{address}/plan.parquet").headers["content-security-policy"].startswith("sandbox")
    assert {web.request(verb, f"{address}/plan.parquet").status_code for verb in ("PUT", "POST", "DELETE")} == {405}
    assert contents(out) == before


def test_nothing_else_is_offered(published, out, tmp_path):
    web, run = Web(out), f"runs/{published.run_id}"
    for place in (tmp_path, out, out / run):
        (place / "notes.txt").write_text("private")
    (out / run / "mix.parquet").unlink()
    (out / run / "mix.parquet").symlink_to(tmp_path / "notes.txt")
    (out / "runs" / "20270101T000000Z-abcdef").symlink_to(published.run_dir)
    manifest = json.loads((out / run / "manifest.json").read_text())
    manifest["files"] |= {"../../notes.txt": "", str(tmp_path / "notes.txt"): ""}
    (out / run / "manifest.json").write_text(json.dumps(manifest))
    inside = ["", "notes.txt", "mix.parquet", "case", "%2e%2e/%2e%2e/notes.txt", "..%2f..%2fnotes.txt", "%00"]
    paths = ["", "notes.txt", "latest.json", "%2e%2e/notes.txt", "runs", "runs/20270101T000000Z-abcdef/plan.parquet"]
    for path in (*paths, *(f"{run}/{name}" for name in (*inside, tmp_path / "notes.txt"))):
        assert web.get(f"/village/{path}").status_code == 404, path
    assert web.get(f"/other/{run}/plan.parquet").status_code == 404


@pytest.mark.parametrize(("login", "given"), [("ann:sésame", ("ann", "sésame")), ("word", ("", "word"))])
def test_the_login_is_asked_for(out, login, given):
    web, address = Web(out, login), "/village/latest/plan.parquet"
    assert web.get(address).headers["www-authenticate"].startswith("Basic")
    assert web.get(address, auth=("ann", "wrong")).status_code == 401
    assert web.get(address, headers={"Authorization": "Basic ?"}).status_code == 401
    assert web.get(address, auth=given).status_code == 200


def test_links_lead_to_the_base_url_or_to_the_served_folder(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    run, files = "s3://plans/north/what-ifs/ID", ["report.html", "plan.parquet"]
    assert links.file_links(run, files) == {}
    os.environ[links.BASE_URL] = "https://web/our plans (new)/"
    assert links.file_links(run, files) == {
        "report.html": "https://web/our%20plans%20%28new%29/what-ifs/ID/report.html"
    }
    links.set_served_urls({"s3://plans/north": "http://here/north"})
    assert links.file_links(run, files) == {"report.html": "http://here/north/what-ifs/ID/report.html"}
    assert links.file_links("s3://elsewhere/runs/ID", files) == {}
    os.environ[links.BASE_URL] = "web/plans"
    with pytest.raises(InputError, match="https://"):
        links.base_url()
