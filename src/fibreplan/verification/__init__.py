"""The evaluator: every cost and rule recomputed from the tables. It shares no code with the model or the solvers."""
