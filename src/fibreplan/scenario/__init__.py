"""The typed scenario, and reading it from YAML."""
