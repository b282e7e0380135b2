"""The fast solver: price the tying rows, then leave only the doubtful areas to the integer solver."""
