"""A contractor, who opens a work pack and fills it in."""

import openpyxl


def orders_of(pack):
    """The rows of a pack by their order numbers."""
    headings, *rows = openpyxl.load_workbook(pack)["Orders"].values
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}


def fill_in(pack, news, to=None):
    """`news` has, for some order numbers, the cells to write under their headings."""
    book = openpyxl.load_workbook(pack)
    headings, *rows = book["Orders"].rows
    places = {cell.value: place for place, cell in enumerate(headings)}
    by_number = {row[0].value: row for row in rows}
    for number, cells in news.items():
        for heading, value in cells.items():
            by_number[number][places[heading]].value = value
    book.save(to or pack)
    return to or pack
