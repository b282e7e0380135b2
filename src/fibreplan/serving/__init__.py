"""Prefect's server, the deployments, and starting a flow on them."""
