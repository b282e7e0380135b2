"""Running the flows: Prefect's environment, a server of our own, and the deployments."""
