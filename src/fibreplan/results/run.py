"""A published run, and opening one."""

import io
import json
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl
from pydantic import ValidationError

from fibreplan import case as frames
from fibreplan.case import Case, Estimates, Inputs, widened
from fibreplan.errors import InputError
from fibreplan.results.manifest import MANIFEST, Manifest, read_manifest
from fibreplan.results.older_runs import completed_migrations, completed_prices, completed_regions, completed_served
from fibreplan.results.schemas import TABLES
from fibreplan.results.summary import summary
from fibreplan.scenario.schema import Scenario
from fibreplan.sharing import once_for_each
from fibreplan.storage.folders import Folder, folder_at

LATEST = "latest.json"
SERVED_HINT = "`fibreplan serve` publishes one level down, in a folder with the scenario's name."
RUNS, WHAT_IFS = "runs", "what-ifs"
RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")

# The frames kept under case/, by the part of the Case that holds them.
KEPT_INPUTS = {
    "inventory": frames.INVENTORY,
    "own_columns": frames.OWN_COLUMNS,
    "commitments": frames.COMMITMENTS,
    "subsidies": frames.SUBSIDIES,
    "switch_off": frames.SWITCH_OFF,
    "limits": frames.LIMITS,
    "work": frames.WORK,
    "eased": frames.EASED,
    "past": frames.PAST,
    "past_reach": frames.PAST_REACH,
    "previous_plan": frames.PLAN,
    "lots": frames.LOTS,
    "periods_left": frames.PERIODS_LEFT,
}
KEPT_ESTIMATES = {
    "reach": frames.REACH,
    "migrations": frames.MIGRATIONS,
    "opex": frames.OPEX,
    "designs": frames.DESIGNS,
    "served": frames.SERVED,
    "uncalibrated": frames.UNCALIBRATED,
    "pieces": frames.PIECES,
    "pieces_reach": frames.PIECES_REACH,
}


@dataclass(frozen=True, eq=False)
class Run:
    """A run folder: its manifest, and its tables, each read when it is first asked for."""

    run_dir: str  # an absolute path or a URL
    manifest: dict[str, Any]  # manifest.json as it stands, for users. The package reads `facts`.
    _frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Run {self.run_id} of {self.name!r}: {self.facts.status}, at {self.run_dir}>"

    @cached_property
    def facts(self) -> Manifest:
        """The manifest, typed and checked. It is not part of the public interface."""
        return read_manifest(self.manifest, folder_at(self.run_dir))

    @property
    def run_id(self) -> str:
        return self.facts.run_id

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self.facts.scenario.name

    @property
    def plan(self) -> pl.DataFrame:
        return self.table("plan")

    def table(self, name: str) -> pl.DataFrame:
        """One of the published tables."""
        if name not in TABLES:
            raise InputError(f"A run has no table {name!r}. It has: {', '.join(TABLES)}.")
        return self._completed(name).clone()

    @once_for_each
    def _completed(self, name: str) -> pl.DataFrame:
        if f"{name}.parquet" not in self.facts.files and name not in self._frames:  # an earlier release had none
            if name != "served":
                return TABLES[name].schema.to_frame()
            self._frames[name] = completed_served(self.case(), self.plan)
        table = self._frame(name)
        if name == "migrations" and "kind" not in table:
            table = self._frames[name] = completed_migrations(self.case(), table)
        if name == "prices" and "rule" not in table:
            table = completed_prices(table, self.table("coverage"), self.facts.scenario.currency)
        if name in ("coverage", "spending", "prices") and "by" not in table:
            table = completed_regions(widened(table, TABLES[name].schema))
        table, ours = widened(table, TABLES[name].schema), TABLES[name].schema.names()
        return table.select(*ours, *(column for column in table.columns if column not in ours))

    def summary(self) -> str:
        """The plan in a few lines of plain words."""
        return summary(self)

    def case(self) -> Case:
        """The scenario and data that were planned, without the input files. Given tables are in its estimates."""
        scenario = stored_scenario(self)
        inputs = Inputs(**self._kept(KEPT_INPUTS), findings=self.table("findings"), set_aside=self.table("set_aside"))
        estimates = Estimates(**self._kept(KEPT_ESTIMATES), estimated=self.facts.estimated)
        return Case(scenario, inputs, estimates)

    def _kept(self, schemas: dict[str, pl.Schema]) -> dict[str, Any]:
        """Those of these frames that the run has, with the columns that an earlier release did not write."""
        names = [name for name in schemas if f"case/{name}.parquet" in self.facts.files]
        return {name: widened(self._frame(f"case/{name}"), schemas[name]) for name in names}

    def _frame(self, name: str) -> pl.DataFrame:
        if name not in self._frames:
            folder, file = folder_at(self.run_dir), f"{name}.parquet"
            if (content := folder.read(file)) is None:
                raise InputError(f"{folder.locate(file)} is missing. Restore it, or run the scenario again.")
            try:
                self._frames[name] = pl.read_parquet(io.BytesIO(content))
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
                raise InputError(f"{folder.locate(file)} is damaged. Restore it, or run the scenario again.") from error
        return self._frames[name].clone()


def restate(run: Run, manifest: Manifest) -> None:
    """Give a run that is not stored yet its last manifest. Unlike a new Run, it keeps what its tables have yielded."""
    run.manifest.update(manifest.to_json())
    vars(run).pop("facts", None)


def our_areas(run: Run) -> pl.DataFrame:
    """The table `areas` without the user's own columns, whose names could clash in a join."""
    return run.table("areas").select(TABLES["areas"].schema.names())


def stored_scenario(run: Run) -> Scenario:
    try:
        return Scenario.model_validate(run.facts.scenario.whole)
    except ValidationError as error:
        raise InputError(f"{run.run_dir}: this release cannot read the run's scenario: {error}") from error


def kept_inventory(run: Run) -> pl.DataFrame:
    """The inventory that a run planned with, without the cost of reading its estimates."""
    return widened(run._frame("case/inventory"), frames.INVENTORY)


def kept_frame(run: Run, name: str) -> pl.DataFrame | None:
    """A frame that is no published table, if the run has it."""
    return run._frame(name) if f"{name}.parquet" in run.facts.files or name in run._frames else None


def case_frames(case: Case) -> dict[str, pl.DataFrame]:
    """What `Run.case` needs in the run folder."""
    kept = {name: getattr(case.inputs, name) for name in KEPT_INPUTS}
    kept |= {name: getattr(case.estimates, name) for name in KEPT_ESTIMATES}
    return {f"case/{name}": frame for name, frame in kept.items() if frame is not None}


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run folder, or the latest run of an output folder, at a path or URL."""
    folder = folder_at(re.sub(r"(^|[/\\])(latest|manifest)\.json$", r"\1", os.fspath(path)) or ".")
    if run := read_run(folder) or latest_run(folder):
        return run
    raise InputError(
        f"{folder.address} holds no published run: it has neither {MANIFEST} nor {LATEST}. "
        f"Give a run folder, or the folder that was passed to --out. {SERVED_HINT}"
    )


def read_run(folder: Folder) -> Run | None:
    """The run in this very folder, if it has a manifest."""
    if (content := folder.read(MANIFEST)) is None:
        return None
    run = Run(folder.address, parse_object(content))
    _ = run.facts  # a damaged manifest is refused now, and not when a figure is first asked for
    return run


def latest_run(out: Folder) -> Run | None:
    """The run that latest.json names. It is looked up by its id, so that the output folder can be moved or copied."""
    if (content := out.read(LATEST)) is None:
        return None
    run_id = str(parse_object(content).get("run_id"))
    if RUN_ID.fullmatch(run_id) and (run := read_run(out / RUNS / run_id)):
        return run
    raise InputError(
        f"{out.locate(LATEST)} does not name a run in {out.locate(RUNS)}. "
        "Give a run folder instead; `fibreplan runs` lists them. The next run mends the file."
    )


def parse_object(content: bytes | None) -> dict[str, Any]:
    """A JSON object, or an empty one for anything else."""
    try:
        value = json.loads(content or b"")
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
