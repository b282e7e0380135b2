"""What we rely on in Prefect beyond its documented interface, and that one module alone does."""

import ast
import asyncio
import logging
import re
import sqlite3
import tomllib
from importlib.util import find_spec
from pathlib import Path

import prefect
import pytest
import sqlalchemy as sa
from packaging.requirements import Requirement
from packaging.version import Version
from prefect import flow, get_run_logger, task
from prefect.exceptions import Abort
from prefect.runner import Runner
from prefect.states import Cancelled

from fibreplan.tasks import prefect_internals as internals
from fibreplan.tasks.cache import CACHED
from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.lifecycle import running

ROOT = Path(__file__).parents[2]
# What any module may import. Add to it only what Prefect's documentation tells users to import.
DOCUMENTED = re.compile(
    r"""prefect(\.(Flow|State|Task|flow|task|get_client|get_run_logger|__version__))?
    | prefect\.(artifacts|automations|cache_policies|exceptions|schedules|serializers|settings|states|task_runners)\.\w+
    | prefect\.(blocks|client\.schemas|events\.schemas)\.\w+\.\w+
    | prefect\.client\.orchestration\.SyncPrefectClient
    | prefect\.context\.(FlowRunContext|TaskRunContext)
    | prefect\.deployments\.runner\.RunnerDeployment
    | prefect\.events\.(emit_event|actions\.\w+|clients\.get_events_client)
    | prefect\.runner\.Runner
    | prefect\.types\.entrypoint\.EntrypointType""",
    re.VERBOSE,
)
PATCHED = {"cancel_all", "on_broken_pipe", "serialize_parameters", "write_on_commit"}


def uses_of_internals(source):
    nodes = list(ast.walk(ast.parse(source)))
    imported, found = [], []
    for node in nodes:
        match node:
            case ast.Import():
                imported += [alias.name for alias in node.names]
            case ast.ImportFrom():
                imported += [f"{node.module}.{alias.name}" for alias in node.names]
            case ast.Attribute(value=ast.Name(id="prefect")):
                imported.append(f"prefect.{node.attr}")
            case ast.Constant(value=str(text)) if re.match(r"prefect\.server\.|.*alembic_version", text):
                found.append(text)
    prefects = [name for name in imported if name.split(".")[0] == "prefect"]
    found += [name for name in prefects if not DOCUMENTED.fullmatch(name) or re.search(r"\._[a-z]", name)]
    found += [name for name in imported if name.split(".")[0] in ("alembic", "coolname")]
    for node in nodes if prefects else ():
        match node:
            case ast.Attribute(attr=name) | ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) if (
                name in PATCHED
            ):
                found.append(name)
            case ast.Attribute(attr=name) if re.match("_[a-z]", name) and ast.unparse(node.value) not in ("self", "os"):
                found.append(name)
            case ast.keyword(arg=str(name)) if name.startswith("_"):
                found.append(name)
    return found


def test_no_other_module_uses_prefects_internals():
    files = [path for folder in ("src", "flows", "tasks", "deployments") for path in (ROOT / folder).rglob("*.py")]
    sources = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in files}
    found = {name: uses_of_internals(source) for name, source in sources.items() if "prefect" in source}
    assert found.pop("tasks/prefect_internals.py")
    assert {name: uses for name, uses in found.items() if uses} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from prefect.server.api.server import create_app",
        "from prefect.settings import _private",
        "import prefect; prefect.__module_path__",
        "from prefect import flow; flow.serialize_parameters = None",
        "from prefect import get_client; get_client()._client",
        "from prefect.blocks.system import Secret; Secret.load('a', _sync=True)",
        "query = 'SELECT version_num FROM alembic_version'",
    ],
)
def test_each_kind_of_use_is_found(source):
    assert uses_of_internals(source)


def test_no_later_minor_version_of_prefect_can_be_installed():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (allowed,) = (each.specifier for each in map(Requirement, declared) if each.name == "prefect")
    tested = Version(prefect.__version__)
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed


def test_a_real_servers_database_is_understood(api, name):
    flow_id = api.post("/flows/", name=f"fibreplan-{name}")["id"]
    api.post("/deployments/", name=name, flow_id=flow_id)
    address = f"{(state_folder() / 'prefect.db').as_uri()}?mode=ro"
    engine = sa.create_engine("sqlite://", creator=lambda: sqlite3.connect(address, uri=True), poolclass=sa.NullPool)
    with engine.connect() as connection:
        found = internals.database_contents(connection)
    assert found == internals.DatabaseContents(True, True, internals.schema_revisions("sqlite")[0])
    assert internals.schema_revisions("postgresql")
    assert find_spec(internals.LEASES_ON_DISK)


def test_the_server_is_told_other_parameters_than_the_flow_gets_and_has_its_log_at_once(api):
    @flow
    def echo(word):
        get_run_logger().warning("echoed")
        return word

    state = internals.with_recorded_parameters(echo, lambda _: {"word": "hidden"})("secret", return_state=True)
    internals.flush_logs_and_events(30)
    run_id = str(state.state_details.flow_run_id)
    assert (state.result(), api.get(f"/flow_runs/{run_id}")["parameters"]) == ("secret", {"word": "hidden"})
    assert "echoed" in [log["message"] for log in api.post("/logs/filter", logs={"flow_run_id": {"any_": [run_id]}})]
    assert echo.serialize_parameters({"word": "secret"}) == {"word": "secret"}


def test_a_task_can_keep_its_result_out_of_the_cache(api):
    calls = []

    @task(**CACHED)
    def work(is_kept):
        calls.append(is_kept)
        if not is_kept:
            internals.do_not_cache()

    flow(lambda: [work(is_kept) for is_kept in (True, True, False, False)], name="caching")()
    assert calls == [True, False, False]


def test_a_hook_finds_the_error_and_an_abort_leaves_the_state_alone(api):
    errors, runs = [], []

    @flow(on_failure=[lambda flow, flow_run, state: errors.append(internals.error_of(state))])
    def ending(aborts):
        if not aborts:
            raise KeyError("ours")
        runs.append({"id": prefect.runtime.flow_run.id})
        api.set_state(runs[0], "CANCELLED")
        raise internals.abort_signal(Cancelled(message="stopped"))

    ending(False, return_state=True)
    with pytest.raises(Abort, match="stopped"):
        ending(True)
    assert [repr(error) for error in errors] == ["KeyError('ours')"]
    assert api.ended(runs[0])["state_type"] == "CANCELLED"


def test_a_runner_that_stops_goes_through_the_wrapper(api):
    steps = []

    async def wrapper(cancel_runs):
        steps.append("before")
        await cancel_runs()
        steps.append("after")

    async def start_and_stop():
        runner = Runner(pause_on_shutdown=False)
        internals.wrap_shutdown(runner, wrapper)
        async with runner:
            await runner.astop()

    asyncio.run(start_and_stop())
    assert steps == ["before", "after"]


def test_a_terminal_that_nobody_reads_does_not_end_the_run():
    class BrokenPipe:
        def write(self, _):
            raise BrokenPipeError

    (installed,) = internals.console_handlers()
    handler = type(installed)(stream=BrokenPipe())
    internals.survive_broken_pipe(handler)
    handler.emit(logging.makeLogRecord({"msg": "a line"}))
    assert handler.console.quiet


def test_a_run_keeps_a_name_that_its_caller_chose(api, name):
    @flow
    def empty():
        with running("run", f"{name}.yaml"):
            pass

    empty()
    empty.with_options(flow_run_name="for the board")()
    unnamed, named = api.runs(name)
    assert (unnamed["name"].startswith(f"{name} run "), named["name"]) == (True, "for the board")
