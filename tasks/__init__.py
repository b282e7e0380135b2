"""Thin Prefect tasks around the library's stages: retries, caching, artifacts and events."""

from fibreplan.tasks.environment import prepare_environment

prepare_environment()
