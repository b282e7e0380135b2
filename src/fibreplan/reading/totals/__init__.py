"""Rows that add up other rows, and must not be counted with them."""
