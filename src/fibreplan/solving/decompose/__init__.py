"""The fast solver: a Dantzig-Wolfe decomposition by area, and then branch and price.

Only a few rows link the areas. With a price on each row, every area's best path is a shortest path (`pricing`), and
their sum is a lower bound. Column generation finds the best prices (`relaxation`, `master`, `groups`). Its solution
splits at most one area for each row between paths, so whole areas cost little more. `refinement` then looks for plans
and better bounds: by branch and price (`tree`), near the best plan (`neighbourhoods`), and by region (`regions`).

Start reading at `method`. `kernel/__init__.py` explains the words, and `tuning.py` names the numbers.
"""
