"""Plan the migration from copper to fibre. The public interface is what `__all__` lists; submodules are internal."""

from typing import TYPE_CHECKING, Any

from fibreplan.api import (
    approve,
    compare,
    estimate,
    evaluate,
    explain,
    gain,
    init,
    open_run,
    orders,
    run,
    sweep,
    validate,
    withdraw,
)
from fibreplan.errors import (
    FibreplanError,
    HeldBackError,
    InfeasibleError,
    InputError,
    NoPlanError,
    OutOfTimeError,
    SolverError,
    VerificationError,
)
from fibreplan.version import __version__ as __version__

if TYPE_CHECKING:
    from fibreplan.results.run import Run

__all__ = [
    "FibreplanError",
    "HeldBackError",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "OutOfTimeError",
    "Run",
    "SolverError",
    "VerificationError",
    "approve",
    "compare",
    "estimate",
    "evaluate",
    "explain",
    "gain",
    "init",
    "open_run",
    "orders",
    "run",
    "sweep",
    "validate",
    "withdraw",
]


def __getattr__(name: str) -> Any:
    """`Run` needs Polars, which importing the package must not load."""
    if name != "Run":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fibreplan.results.run import Run

    return Run


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
