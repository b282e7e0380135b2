"""The yardstick for the whole command: a Prefect flow that imports fibreplan's libraries and does nothing."""

from importlib import import_module

from prefect import flow

LIBRARIES = ("great_expectations", "highspy", "numpy", "polars", "pyomo.environ")


@flow
def empty() -> None:
    for library in LIBRARIES:
        import_module(library)


if __name__ == "__main__":
    empty()
