"""The errors that fibreplan raises on purpose, each with the command line's exit status."""

from fibreplan.text.secrets import redact


class FibreplanError(Exception):
    """A failure whose message is written for the user, without the password of any URL in it."""

    exit_status = 1
    status = "failed"

    def __init__(self, *args: object) -> None:
        super().__init__(*(redact(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(FibreplanError):
    """A scenario or a file is wrong. The message names the file, the row, the cause and the fix."""

    exit_status = 2
    status = "bad_input"


class NoPlanError(FibreplanError):
    """Solving ended without a plan that meets the rules."""

    exit_status = 3
    status = "no_plan"


class InfeasibleError(NoPlanError):
    """It is proved that no plan meets the rules."""

    status = "infeasible"


class OutOfTimeError(NoPlanError):
    """The time limit passed before a plan was found. One may still exist."""

    exit_status = 1
    status = "out_of_time"


class DeadlineError(FibreplanError):
    """The run was stopped at `deadline_minutes`."""

    status = "deadline_passed"


class QueryTimeoutError(FibreplanError):
    """A database gave no answer in time. The waiting has been done, so it is not tried again."""


class OutOfMemoryError(FibreplanError):
    """The run needs more memory than it may use."""

    status = "out_of_memory"


class SolverError(FibreplanError):
    """A solver crashed or gave an answer that makes no sense. Trying again may help."""


class VerificationError(FibreplanError):
    """The evaluator disagrees with a solver, so the plan is not published."""


class HeldBackError(FibreplanError):
    """The gate stopped the run: an input is too old or changed too much, or the plan is too far from its bound."""

    exit_status = 2
    status = "held_back"


class CancelledRunError(FibreplanError):
    """Someone cancelled the run in Prefect, so it is not published."""

    status = "cancelled"


class InterruptedRunError(FibreplanError):
    """Ctrl-C, as the command line reports it. In Python it stays a KeyboardInterrupt."""

    status = "interrupted"

    def __init__(self, message: str = "Interrupted.") -> None:
        super().__init__(message)
