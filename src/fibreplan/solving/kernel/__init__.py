"""The inner loops of `decompose`, compiled by Numba. They know arrays only, and release Python's lock.

Read them in this order: `paths`, `simplex`, `columns`, `rounding`, `branching`. Their words are these:

    path          an area's state in each period
    row           a linear rule that links the areas, as: use <= limit
    cell          the areas that are under the same rows
    price         a row's dual value: what a unit of its use is charged
    column        a path, with its cost and its use of each row
    block         what takes exactly one of its columns: an area, or a region whose columns are whole plans
    priced cost   a column's cost plus its use at the rows' prices
    reduced cost  how far that is above the least priced cost of its block
    size          how much a block's choice can move the objective; tolerances are shares of it
    work          a rough count of operations, which stands in for time so that plans repeat

Arrays are copied in plain loops, since Numba takes far longer to compile an assignment of one array to another.
"""
