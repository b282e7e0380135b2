"""The inner loops of `decompose`, compiled by Numba. They know arrays only, and release Python's lock."""
