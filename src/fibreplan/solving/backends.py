"""Build a search's model and hand it to its solver, in this process."""

from pyomo.common.gc_manager import PauseGC

from fibreplan.solving.highs import run_highs
from fibreplan.solving.plugins import run_plugin
from fibreplan.solving.search import Outcome, Search, Tell


def run_here(search: Search, report: Tell | None = None) -> Outcome:
    with PauseGC():
        formulation = search.formulate(search.problem)
    if search.solver == "highs":
        return run_highs(search, formulation, report)
    return run_plugin(search, formulation)
