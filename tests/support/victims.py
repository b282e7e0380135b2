"""Runs that meet a fault, each in a process of its own."""

import multiprocessing
import os
import pickle
import resource
import signal
import sys
from pathlib import Path

import fibreplan
from fibreplan.case import Case
from fibreplan.cli import main
from fibreplan.estimation.estimate import estimate
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import tabulate, verify_plan
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.solving.solve import solve
from fibreplan.validation.validate import validate

DISK_EVENTS = ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir")


def start(target, *args):
    """Processes are forked from one that has done the slow imports and nothing else."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["fibreplan.pipeline.without_prefect", "fibreplan.reporting.write", "great_expectations"]
    )
    process = context.Process(target=target, args=args)
    process.start()
    return process


def finish(process):
    process.join(120)
    process.kill()
    return process.exitcode


def ready_to_publish(scenario_path):
    """The arguments of `publish` after the attempt, pickled."""
    scenario = load_scenario(scenario_path)
    snapshot = take_snapshot(scenario)
    inputs = validate(scenario, snapshot)
    case = Case(scenario, inputs, estimate(scenario, inputs))
    problem = compile_problem(case)
    plan = solve(problem, scenario.options)
    return pickle.dumps((case, snapshot, tabulate(case, problem, plan, verify_plan(case, problem, plan)), {}))


def killed_at_stage(scenario, out, stage):
    def progress(line):
        if stage in line:
            os.kill(os.getpid(), signal.SIGKILL)

    fibreplan.run(scenario, out, progress=progress)


def killed_while_publishing(ready, out, steps):
    """Die just before the change to the output folder that follows `steps` others."""
    left = iter(range(steps))

    def watch(event, args):
        if event not in DISK_EVENTS or not str(args[0]).startswith(str(out)):
            return
        changes_nothing = (event == "open" and args[1] != "w") or (event == "os.mkdir" and Path(args[0]).exists())
        if not changes_nothing and next(left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    publish(start_run(out), *pickle.loads(ready))


def out_of_room(scenario, out, size):
    """Run where the kernel refuses to let a file grow past `size`."""
    sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    sys.exit(main(["run", str(scenario), "--out", str(out), "--direct"]))


def publish_together(ready, attempt, barrier):
    arguments = pickle.loads(ready)
    barrier.wait(60)
    publish(attempt, *arguments)
