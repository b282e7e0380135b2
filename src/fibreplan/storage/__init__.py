"""Paths and URLs, and the files and folders behind them. It knows nothing of planning."""
