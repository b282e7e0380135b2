"""The published tables, their schemas, and reading a stored run."""
