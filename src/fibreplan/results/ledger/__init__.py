"""The ledger in the results of a run: its tables, the ended periods, and what was built since the last run."""
