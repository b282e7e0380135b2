"""Whatever runs the pipeline again: compare, sweep, gain, explain and evaluate."""
