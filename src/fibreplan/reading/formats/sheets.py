"""The rows of a workbook's sheets, as text: xlsx, xlsb, xls and ods."""

import io
import marshal
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.formats.sheet_marks import Marks, marks_of
from fibreplan.storage.archives import ZIP
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted

_FIX = "Save the table as CSV or Parquet."


@dataclass(frozen=True)
class Sheet:
    batches: list[bytes]  # of rows, marshalled: far smaller than the lists themselves
    marks: Marks

    def rows(self) -> Iterator[list[str]]:
        """Each row from the first, with what its marks say that the cells show."""
        for index, row in enumerate(row for batch in self.batches for row in marshal.loads(batch)):
            yield self.marks.shown(index, row)


class Workbook:
    """An open workbook. `visible` says of each sheet's title whether it is shown."""

    def __init__(self, file: File, process: subprocess.Popen[bytes], complaints: IO[bytes], role: str) -> None:
        self.file, self.process, self.complaints = file, process, complaints
        self.most_unpacked = limits.most_unpacked(len(file.data), role)
        self.sheets: dict[str, Sheet] = {}
        unpacked = len(file.data)
        if file.data.startswith(ZIP):
            with self._damage_explained(), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
                unpacked = sum(entry.file_size for entry in archive.infolist())
            limits.check_limit(file.name, unpacked, self.most_unpacked, "bytes once unpacked", _FIX)
        self.most_memory = limits.WORKBOOK_MEMORY + 10 * unpacked
        self._send((file.data, self.most_memory, [str(path) for path in sys.path if path]))
        self.visible: dict[str, bool] = self._receive()[1]
        if not self.visible:
            raise InputError(f"{file.name}: has no sheet with cells.")

    def sheet(self, title: str) -> Sheet:
        if title not in self.sheets:
            self._send(title)
            merged = self._receive()[1]
            batches, cells, characters = [], 0, 0
            while (answer := self._receive())[1] is not None:
                batches.append(answer[0])
                cells += sum(map(len, answer[1])) + len(answer[1])
                characters += sum(sum(map(len, row)) for row in answer[1])  # many cells can share one stored text
                limits.check_limit(self.file.name, cells, limits.SHEET_CELLS, "cells in a sheet", _FIX)
                limits.check_limit(self.file.name, characters, self.most_unpacked, "bytes once unpacked", _FIX)
            with self._damage_explained():
                marks = marks_of(self.file, title)
            marks.merged += merged
            self.sheets[title] = Sheet(batches, marks)
        return self.sheets[title]

    def _send(self, message: Any) -> None:
        assert self.process.stdin
        with suppress(BrokenPipeError):  # its answer says why
            self.process.stdin.write(marshal.dumps(message))
            self.process.stdin.flush()

    def _receive(self) -> tuple[bytes, Any]:
        assert self.process.stdout
        try:
            packed = marshal.load(self.process.stdout)
            answer = marshal.loads(packed)
        except EOFError:
            self.complaints.seek(0)
            answer = self.complaints.read(500).decode(errors="replace") or "its reader was ended"
        if not isinstance(answer, str):
            return packed, answer
        if "memory allocation" in answer or "capacity overflow" in answer or "limit" in answer.lower():
            raise InputError(
                f"{self.file.name}: takes more than the limit of {self.most_memory:,} bytes once unpacked. "
                "Delete any stray value far from the table, or save the table as CSV or Parquet."
            )
        with self._damage_explained(answer):
            marks_of(self.file, "")  # calamine does not say so if an ods has too many cells
        raise self._refusal(answer)

    def _refusal(self, cause: object) -> InputError:
        if "password" in str(cause).lower() or "EncryptedPackage".encode("utf-16-le") in self.file.data:
            return InputError(f"{self.file.name}: has a password. Save it without one.")
        return InputError(
            f"{self.file.name}: is not a readable workbook ({quoted(cause)}). It may be cut off: save it again."
        )

    @contextmanager
    def _damage_explained(self, cause: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # of the archive, of its XML, or of what that holds
            raise self._refusal(cause or error) from None


@contextmanager
def open_workbook(file: File, role: str) -> Iterator[Workbook]:
    command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("workbook_process.py"))]
    with tempfile.TemporaryFile() as complaints:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=complaints)
        with process:
            try:
                yield Workbook(file, process, complaints, role)
            finally:
                process.kill()
                with suppress(BrokenPipeError):
                    process.stdin.close()  # type: ignore[union-attr]
