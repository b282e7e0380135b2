"""Whatever a release offered is still offered.

released.txt has a line for each thing that the releases ab57158 and 82e5a90 offered in public. It is what this file
prints when a release's Python runs it. A later release adds its lines; none is ever taken out.
"""

import argparse
import inspect
import io
import json
import shutil
import sys
import tempfile
import typing
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import openpyxl
import polars as pl
from pydantic import BaseModel

import fibreplan
from fibreplan.cli import build_parser, main
from fibreplan.scenario.schema import Scenario

AREAS = """\
area_id,name,region,premises,technology,mean_cable_length_m,latitude,longitude
A,Ash,North,300,adsl,900,52.0,5.0
B,Birch,North,500,adsl,1400,52.1,5.1
C,Cedar,South,800,vdsl,700,51.9,5.0
"""
SCENARIO = """\
inventory: areas.csv
years: [2027, 2030]
technologies: [adsl, vdsl, vplus, ftth]
goals: [{min_mbps: 100, share: {2027: 40%, 2030: 80%}}]
budget: {2027: 9e6}
revenue: [{min_mbps: 100, take_up: 40%, per_year: 300}]
"""
# The attributes that docs/reference/api.md names, of what each function returns. Any other is internal.
ANSWER = ("text", "as_json")
ATTRIBUTES = {
    "run": ("run_dir", "run_id", "name", "manifest", "table", "plan", "summary"),
    "estimate": ("reach", "migrations", "opex", "designs"),
    "evaluate": (*ANSWER, "broken", "objective", "cost", "shortfall", "npv", "bound", "gap", "best"),
    "sweep": (*ANSWER, "headline", "folder", "cases", "coverage", "first_moves"),
    "compare": (*ANSWER, "headline", "folder", "bound", "methods", "mix", "spending"),
    "explain": (*ANSWER, "area_id", "ruled_out", "options"),
    "gain": ANSWER,
}


def test_everything_that_was_released_is_still_offered(tmp_path):
    released = Path(__file__).with_name("released.txt").read_text().splitlines()
    assert len(released) > 2000
    assert sorted(set(released) - set(offered(tmp_path))) == []


def offered(folder):
    (folder / "areas.csv").write_text(AREAS)
    (scenario := folder / "scenario.yaml").write_text(SCENARIO)
    yield from functions()
    yield from commands()
    yield from flows()
    yield from keys_of("scenario", Scenario)
    yield from returned(scenario, folder / "out")
    yield from printed_and_written(scenario, folder / "out")


def functions():
    for name in fibreplan.__all__:
        value = getattr(fibreplan, name)
        yield f"api {name}"
        if inspect.isfunction(value):
            yield from parameters(f"api {name}", value)
        elif issubclass(value, Exception):
            yield from (f"api {name} is a {base.__name__}" for base in value.__mro__[1:-3])
            yield f"api {name} has status {value.status} and exits with {value.exit_status}"


def parameters(owner, function):
    """A caller relies on names, places and defaults, and on there being nothing more that it must give."""
    given = inspect.signature(function).parameters.values()
    yield f"{owner} requires ({', '.join(each.name for each in given if each.default is each.empty)})"
    for place, each in enumerate(given):
        yield f"{owner} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{owner} takes {each.name} in place {place}"
        if each.default is None or isinstance(each.default, bool | str):
            yield f"{owner} takes {each.name}, by default {each.default!r}"


def commands():
    parser = build_parser()
    yield from (f"command {flag}" for action in parser._actions for flag in action.option_strings)
    (choice,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    for name, command in choice.choices.items():
        required = sum(action.required for action in command._actions)
        yield from (f"command {name} requires {count} arguments" for count in range(required, 4))  # or fewer
        places = (f"argument {place}" for place in range(9))
        for action in command._actions:
            for flag in action.option_strings or [next(places)]:
                yield f"command {name} {flag} takes {1 if action.nargs is None else action.nargs}"
                yield from (f"command {name} {flag} = {value}" for value in action.choices or ())
                if action.default and action.default != argparse.SUPPRESS:
                    yield f"command {name} {flag} is by default {action.default}"


def flows():
    for name in ("plan", "compare", "sweep"):
        flow, entry = getattr(import_module(f"fibreplan.flows.{name}"), name), f"flow fibreplan.flows.{name}:{name}"
        yield f"{entry} is called {flow.name}"
        yield from parameters(entry, flow.fn)
        for parameter, kind in typing.get_type_hints(flow.fn).items():
            yield from keys_of(f"flow {name} {parameter}", kind)


def keys_of(path, kind, outer=()):
    """The keys and the fixed words of a type, at every depth until it contains itself."""
    if kind in outer:
        return
    if typing.get_origin(kind) is typing.Literal:
        yield from (f"{path} = {word}" for word in typing.get_args(kind))
    elif typing.get_origin(kind) is None and inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            key = f"{path}.{field.alias or name}"
            yield from [key] if field.is_required() else [key, f"{key} may be left out"]
            yield from keys_of(key, field.annotation, (*outer, kind))
    else:
        for part in typing.get_args(kind):
            yield from keys_of(path, part, outer)


def returned(scenario, out):
    run = fibreplan.run(scenario, out, overrides={"outputs": dict.fromkeys(("report", "xlsx", "geojson"), False)})
    answers = {
        "run": run,
        "estimate": fibreplan.estimate(scenario),
        "evaluate": fibreplan.evaluate(scenario, run),
        "sweep": fibreplan.sweep(scenario, out, prices=[1.2]),
        "compare": fibreplan.compare(scenario, out, methods=["greedy"]),
        "explain": fibreplan.explain(run, "A"),
        "gain": fibreplan.gain(scenario),
    }
    yield from columns("api validate()", fibreplan.validate(scenario).schema)
    for name in ("path", "capex", "cost", "extra"):
        if hasattr(answers["explain"].options[0], name):
            yield f"api explain().options[].{name}"
    for function, answer in answers.items():
        for name in ATTRIBUTES[function]:
            yield (member := f"api {function}().{name}")
            if inspect.ismethod(value := getattr(answer, name)):
                yield from parameters(member, value)
            elif isinstance(value, pl.DataFrame):
                yield from columns(member, value.schema)


def printed_and_written(scenario, out):
    study = [scenario, "--direct", "--out", out]
    asked = {
        "validate": [scenario],
        "run": [*study, "--gap", "1%"],
        "runs": [out],
        "diff": [out],
        "report": [out, "--only", "geojson"],
        "evaluate": [scenario, out],
        "explain": [out, "A"],
        "gain": [scenario],
        "compare": [*study, "--methods", "decompose", "greedy"],
        "sweep": [*study, "--goals", "5"],
    }
    answers = {}
    for command, words in asked.items():
        with redirect_stdout(io.StringIO()) as printed:
            assert main([command, *map(str, words), "--json"]) == 0
        answers[command] = json.loads(printed.getvalue())
        yield from json_keys(f"json {command}", answers[command])
    yield from json_keys("file latest.json", json.loads((out / "latest.json").read_text()))
    yield from files("run", Path(answers["run"]["run_dir"]))
    yield from files("run", Path(under_way(out.parent).run_dir))
    for kind in ("compare", "sweep"):
        yield from files(kind, Path(answers[kind]["folder"]))


def under_way(folder):
    """The night after the stored run with a ledger. Some keys of the manifest appear only once work has begun."""
    stored = shutil.copytree(Path(__file__).with_name("format-1-ledger"), folder / "stored")
    scenario = shutil.copy(stored / "scenario.yaml", stored / "nights" / "2029-03-01")
    return fibreplan.run(scenario, stored / "out", overrides={"as_of": "2029-03-02", "outputs": {"report": False}})


def files(kind, folder):
    for path in filter(Path.is_file, folder.rglob("*")):
        if path.parent.name == "case":  # its layout is internal
            continue
        yield (name := f"file {kind}/{path.relative_to(folder).as_posix()}")
        if path.suffix == ".parquet":
            yield from columns(name, pl.read_parquet_schema(path))
        elif path.suffix in (".json", ".geojson"):
            yield from json_keys(name, json.loads(path.read_text()))
        elif path.suffix == ".xlsx":
            for sheet in openpyxl.load_workbook(path):
                yield f"{name} [{sheet.title}]"
                yield from (f"{name} [{sheet.title}] {cell.value}" for cell in sheet[1] if sheet.auto_filter.ref)


def columns(table, schema):
    return (f"{table} {name}: {kind}" for name, kind in schema.items())


def json_keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path} .{key}"
            yield from json_keys(f"{path} .{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(path, inner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.stdout.writelines(f"{line}\n" for line in sorted(set(offered(Path(scratch)))))
