"""Writing a run: the gate, the history of an output folder, and retention."""
