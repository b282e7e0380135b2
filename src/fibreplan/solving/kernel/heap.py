"""A binary heap in two arrays, with the least key first."""

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving.kernel.compiled import compiled


@compiled(inner=True)
def sink(keys: Floats, items: Ints, size: int, place: int) -> None:
    """Move an entry down to where it belongs."""
    key, item = keys[place], items[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = key, item


@compiled(inner=True)
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    """Add an entry to a heap that has `size` of them."""
    place = size
    while place and keys[(place - 1) // 2] > key:
        above = (place - 1) // 2
        keys[place], items[place] = keys[above], items[above]
        place = above
    keys[place], items[place] = key, item
