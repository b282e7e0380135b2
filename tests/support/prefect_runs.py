"""Asking a real Prefect server what happened, and the processes that tests start beside it."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
import yaml
from support.village import QUIET

BIN = Path(sys.executable).parent
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


def eventually(look, seconds=180):
    """The first true answer of `look`."""
    end = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < end, "It never happened."
        time.sleep(0.2)
    return found


class Api:
    def __init__(self, url, login=None):
        self.url = url
        self.http = httpx.Client(base_url=url, timeout=60, trust_env=False, auth=login)

    def get(self, path):
        return self.ask("GET", path)

    def post(self, path, **body):
        return self.ask("POST", path, json=body)

    def ask(self, *request, **body):
        """The server answers 503 while SQLite is busy. Prefect's own client then asks again, and so do we."""
        answer = eventually(lambda: (got := self.http.request(*request, **body)).status_code != 503 and got)
        return answer.raise_for_status().json()

    def runs(self, name):
        """The flow runs of the scenario of this name that have started, oldest first."""
        started = self.post("/flow_runs/filter", flow_runs={"start_time": {"is_null_": False}}, sort="START_TIME_DESC")
        return [run for run in reversed(started) if run["labels"].get("fibreplan.scenario") == name]

    def first_run(self, name):
        return eventually(lambda: self.runs(name))[0]

    def ended(self, run):
        return eventually(lambda: (now := self.get(f"/flow_runs/{run['id']}"))["state_type"] in FINAL and now)

    def tasks(self, run, last):
        """A flow run's tasks by name, once the server has recorded the end of the one called `last`."""

        def recorded():
            tasks = self.post("/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
            ended = {task["name"]: task for task in tasks if task["state_type"] in FINAL}
            return last in ended and ended

        return eventually(recorded)

    def cached(self, run):
        return {name for name, task in self.tasks(run, "Show the results").items() if task["state_name"] == "Cached"}

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"] or artifact["type"]: artifact["data"] for artifact in found}

    def events(self, name, count):
        """The scenario's events as (event, payload), oldest first, once there are `count`."""
        wanted = {"resource": {"id": [f"fibreplan.scenario.{name}"]}, "order": "ASC"}
        events = eventually(lambda: len(got := self.post("/events/filter", filter=wanted)["events"]) >= count and got)
        return [(event["event"], event["payload"]) for event in events]

    def set_state(self, run, state):
        return self.post(f"/flow_runs/{run['id']}/set_state", state={"type": state})

    def await_stage(self, run, words):
        logs = {"flow_run_id": {"any_": [run["id"]]}}
        eventually(lambda: any(words in log["message"] for log in self.post("/logs/filter", logs=logs)))

    def deployment(self, name):
        return self.get(f"/deployments/name/{name}")

    def start(self, deployment, **parameters):
        return self.post(f"/deployments/{deployment['id']}/create_flow_run", parameters=parameters)


@contextmanager
def started(program, *arguments, cwd=None, stderr=None, **environment):
    """One of the environment's programs, whose output can be read. A variable given as None is unset."""
    environment = {key: str(value) for key, value in (os.environ | environment).items() if value is not None}
    command = [BIN / program, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    ) as process:
        try:
            yield process
        finally:
            family = []
            with suppress(psutil.NoSuchProcess):
                family = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
            process.kill()
            for child in family:
                with suppress(psutil.NoSuchProcess):
                    child.kill()


@contextmanager
def serving(*arguments, **environment):
    """`fibreplan serve`, once it is ready, with the UI's address."""
    with started("fibreplan", "serve", *arguments, PREFECT_RUNNER_POLL_FREQUENCY=1, **environment) as process:
        first = process.stdout.readline()
        assert any(line.startswith("Serving") for line in process.stdout)
        yield process, first.removeprefix("Prefect's UI: ").strip()


@contextmanager
def answering(status, body=b"", posted=None):
    """A web server on loopback that gives every request the same answer. Gives its host and port."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            posted.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def stop(process):
    process.send_signal(signal.SIGTERM)
    return process.wait(60)


def write_country(folder, regions=3, **keys):
    """A synthetic scenario with six areas in each region."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [
        f"a{area},{200 + 137 * area % 900},adsl,{600 + 211 * area % 1500},Region {area // 6:03}"
        for area in range(6 * regions)
    ]
    (folder / "areas.csv").write_text("\n".join(["area_id,premises,technology,mean_cable_length_m,region", *rows]))
    goals = [{"min_mbps": 100, "share": {2027: 0.3, 2030: 0.5, 2033: 0.7}}]
    scenario = {"inventory": "areas.csv", "years": [2027, 2030, 2033], "goals": goals, "outputs": QUIET}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys))
    return folder / "scenario.yaml"
