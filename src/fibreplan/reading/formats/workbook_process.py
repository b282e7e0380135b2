"""A script that reads a workbook with calamine, in a process of its own.

calamine lays a sheet out in full and ends its process when memory runs out, so a small file could take a run down.
It is given the file's bytes and a limit, and answers with the sheets. Given a title, it answers with that sheet's
merged ranges, its rows in batches, and None. An error is answered with its text.
"""

import io
import marshal
import sys
from contextlib import suppress
from itertools import islice
from typing import Any


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00")
    return "\0" + (str(int(value)) if abs(value) < 1e18 and value == int(value) else repr(value))


def _row(values: list[Any], indent: int) -> list[str]:
    if values.count("") == len(values):
        return []
    row = [""] * indent + [value if type(value) is str else _text(value) for value in values]
    while not row[-1]:
        row.pop()
    return row


def _send(message: Any) -> None:
    sys.stdout.buffer.write(marshal.dumps(marshal.dumps(message)))
    sys.stdout.buffer.flush()


def _serve() -> None:
    data, most_memory, paths = marshal.load(sys.stdin.buffer)
    sys.path += paths
    import python_calamine as calamine

    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most_memory, most_memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    _send({sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible for sheet in sheets})
    while True:
        sheet = book.get_sheet_by_name(marshal.load(sys.stdin.buffer))
        _send(sheet.merged_cell_ranges or [])
        if sheet.start and sheet.end:
            rows = (_row(row, sheet.end[1] + 1 - len(row)) for row in sheet.iter_rows())
            while batch := list(islice(rows, 200)):
                _send(batch)
        _send(None)


if __name__ == "__main__":
    try:
        _serve()
    except BaseException as error:  # calamine's panics are no Exception
        _send("memory allocation" if isinstance(error, MemoryError) else str(error))
