"""A run against the plan that was approved."""
