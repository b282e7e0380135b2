"""The Prefect flows: the order of the stages, and the form that starts them."""

from fibreplan.tasks.environment import prepare_environment

prepare_environment()
