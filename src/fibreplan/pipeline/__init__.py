"""The pipeline without Prefect. `order` says what a run does, and `steps` who does it."""
