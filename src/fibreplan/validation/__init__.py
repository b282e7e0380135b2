"""Checking the tables against Great Expectations, each other and the scenario."""
