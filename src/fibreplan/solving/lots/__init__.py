"""Solving with lots, above the solver for areas.

Given a calendar, which is a lot's periods for building and for closing, its areas are as free as ever. So the search is
for the calendars, and the areas are left to the usual solver.

1. The problem without lots gives first prices for the rows, and the value against which lots are costed.
2. At any prices, shortest paths give the value of each calendar to each lot (`values`). The best add up to a bound.
3. Column generation over the lots finds the prices with the best bound (`relaxation`).
4. An integer program gives each lot one calendar (`choice`).
5. With all other work barred, the areas are solved as usual, which fills the budgets.

Start reading at `method`.
"""
