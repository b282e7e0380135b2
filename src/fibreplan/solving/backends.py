"""Build a search's model and hand it to its solver, in this process."""

import threading
from importlib import import_module

from fibreplan.solving.highs import run_highs
from fibreplan.solving.plugins import run_plugin
from fibreplan.solving.search import Outcome, Search, Tell

_importing = threading.Lock()


def load_pyomo() -> None:
    """Its modules import each other, so only one thread may begin."""
    with _importing:
        import_module("pyomo.core")
        import_module("pyomo.repn.plugins.standard_form")


def run_here(search: Search, report: Tell | None = None) -> Outcome:
    load_pyomo()
    from pyomo.common.gc_manager import PauseGC

    with PauseGC():
        formulation = search.formulate(search.problem)
    if search.solver == "highs":
        return run_highs(search, formulation, report)
    return run_plugin(search, formulation)
