"""What the flow tells a planner and an engineer, and keeps from them, against a real server."""

import base64
import json
import pickle
import threading
import zlib

import pyarrow as pa
import pytest
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings
from support.prefect_runs import answering
from support.village import COST, QUIET, run_ids, write_village
from websockets.sync.server import serve

from fibreplan.cli import main
from fibreplan.errors import CancelledRunError, FibreplanError
from fibreplan.publishing import publish
from fibreplan.serving.launch import launch
from fibreplan.tasks import cache
from fibreplan.tasks.event_stream import events_warning
from fibreplan.tasks.retries import retry_options


def test_a_run_links_to_its_files_and_its_manifest_names_the_flow_run(api, name, tmp_path, monkeypatch):
    monkeypatch.setenv("FIBREPLAN_BASE_URL", "https://plans.example.com/north")
    run = launch("plan", write_village(tmp_path, name=name, outputs=QUIET | {"report": True}), tmp_path / "out")
    (flow_run,) = api.runs(name)
    assert run.manifest["prefect"] == {
        "flow_run_id": flow_run["id"],
        "flow_run_name": flow_run["name"],
        "deployment_id": None,
    }
    url, artifacts = f"https://plans.example.com/north/runs/{run.run_id}/report.html", api.artifacts(flow_run)
    assert f"({url})" in artifacts[f"{name}-summary"] and f"({url})" in artifacts[f"{name}-report"]
    assert f"{name}-workbook" not in artifacts
    assert api.events(name, 1)[0][1]["report_url"] == url


def test_a_run_that_is_cancelled_at_the_last_moment_is_not_published(api, name, tmp_path, monkeypatch):
    def cancel_while_drawing(_):
        api.set_state(api.runs(name)[0], "CANCELLING")
        return {}, []

    monkeypatch.setattr(publish, "_render", cancel_while_drawing)
    with pytest.raises(CancelledRunError):
        launch("plan", write_village(tmp_path, name=name), tmp_path / "out")
    assert not run_ids(tmp_path / "out")
    assert api.runs(name)[0]["state_type"] == "CANCELLED"


@pytest.mark.parametrize("status", [404, 500])
def test_no_password_reaches_the_server_or_the_terminal(api, name, tmp_path, capsys, status):
    with answering(status) as host:
        place = f"http://ann:hunter2@{host}/{name}.yaml"
        assert main(["run", place, "--out", f"memory://ann:hunter2@host/{name}", "--json"]) in (1, 2)
    (run,) = api.runs(name)
    api.events(name, 1)
    related = {"any_resource": {"id": [f"prefect.flow-run.{run['id']}"]}}
    told = [
        *capsys.readouterr(),
        run,
        api.artifacts(run),
        api.tasks(run, "Read the scenario"),
        api.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}}),
        api.post("/events/filter", filter=related)["events"],
    ]
    assert f"ann@{host}" in json.dumps(told)
    assert "hunter2" not in json.dumps(told)


def test_a_cache_of_an_earlier_release_is_ignored(api, name, tmp_path):
    """Its keys differ, as they cover the code. Even under today's keys, classes that have moved do no harm."""
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    launch("plan", scenario, out)
    moved = [b"cfibreplan.questions.diagnosis\nDiagnosis\n)R.", b"cfibreplan.case\nGone\n)R."]
    for number, entry in enumerate(sorted(cache.FOLDER.iterdir())):
        plain = moved[number % 2]
        with pytest.raises((ImportError, AttributeError)):
            pickle.loads(plain)
        packed = pa.compress(plain, "zstd", asbytes=True)
        result = base64.b64encode(cache.HEADER.pack(len(plain), zlib.crc32(packed)) + packed).decode()
        for path in (entry, entry.with_name(entry.name[::-1])):
            path.write_text(json.dumps(json.loads(entry.read_text()) | {"result": result}))
    assert launch("plan", scenario, out).manifest["objective"] == pytest.approx(COST)
    assert api.cached(api.runs(name)[1]) == set()


@pytest.mark.parametrize(("login", "words"), [(None, "asks for a login"), ("ann:wrong", "refuses the login")])
def test_a_server_that_wants_a_login_is_explained(tmp_path, login, words):
    with answering(401) as host:
        settings = {PREFECT_API_URL: f"http://{host}/api", PREFECT_API_AUTH_STRING: login}
        with temporary_settings(settings), pytest.raises(FibreplanError, match=f"{words}.*PREFECT_API_AUTH_STRING"):
            launch("plan", write_village(tmp_path), tmp_path / "out")


def test_a_server_that_takes_no_events_is_named(api):
    assert events_warning() is None
    with answering(403) as proxy, temporary_settings({PREFECT_API_URL: f"http://{proxy}/api"}):
        assert "Let WebSockets through" in events_warning(refuse_old=True)

    def tell_version(connection, request):
        return connection.respond(200, '"3.4.25"') if request.path.endswith("/version") else None

    # That version takes the client's greeting for a broken event, and hangs up.
    with serve(
        lambda connection: connection.recv() and connection.close(1011), "127.0.0.1", 0, process_request=tell_version
    ) as old:
        threading.Thread(target=old.serve_forever, daemon=True).start()
        with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{old.socket.getsockname()[1]}/api"}):
            assert "3.4.25, which is too old" in events_warning()
            with pytest.raises(FibreplanError, match="Upgrade it"):
                events_warning(refuse_old=True)


@pytest.mark.parametrize(("given", "retries"), [(None, 3), ("0", 0), ("5", 5)])
def test_the_number_of_retries_is_the_users_even_when_it_is_zero(monkeypatch, given, retries):
    from prefect.settings import Settings

    if given:
        monkeypatch.setenv("PREFECT_TASKS_DEFAULT_RETRIES", given)
    monkeypatch.setattr("fibreplan.tasks.retries.get_current_settings", Settings)
    assert retry_options()["retries"] == retries
