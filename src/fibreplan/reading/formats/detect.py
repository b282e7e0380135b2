"""A file's format is told by its first bytes, whatever its name."""

import re
from dataclasses import replace

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import Cells
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.delimited import read_delimited
from fibreplan.reading.formats.geojson import from_json
from fibreplan.reading.formats.geopackage import from_geopackage
from fibreplan.reading.formats.gis import from_flatgeobuf, from_geodatabase, layer_cells
from fibreplan.reading.formats.osm import from_osm, is_osm
from fibreplan.reading.formats.parquet import read_parquet
from fibreplan.reading.formats.shapefile import read_shapefile
from fibreplan.reading.formats.workbook import read_workbook
from fibreplan.reading.request import Request
from fibreplan.storage.archives import ZIP, unpack
from fibreplan.storage.files import File
from fibreplan.storage.journals import SQLITE
from fibreplan.storage.parts import GEODATABASE_TABLE

_XLS, _SHAPES, _FLATGEOBUF = b"\xd0\xcf\x11\xe0", b"\0\0\x27\x0a", b"fgb\x03"
_JSON = rb'(\xef\xbb\xbf)?[\s\x1e]*(\[\s*)?\{\s*"[^"\n]*"\s*:'
_OTHER_FORMATS = {
    rb"\s*(```|//|/\*)[^\n]*\n[\s\[]*\{\s*\"": "is JSON below a comment or a code fence. Delete those lines",
    rb"%PDF": "is a PDF. Export the table as CSV or xlsx",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar": "is a 7z, rar or tar archive. Unpack it, or pack it as zip or gzip",
    rb"ARROW1\0|ORC\0?\n|Obj\x01": "is Arrow, ORC or Avro. Write it as Parquet",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "is a web page or XML. Export the table as CSV or xlsx",
}
_MOST_WRAPPINGS = 2


def read_cells(files: tuple[File, ...], request: Request, findings: Findings) -> Cells:
    if files[0].warning:
        findings.note("warning", files[0].warning)
    if "/" in files[0].name and not _is_geodatabase(files):
        return read_parquet(tuple(_unpacked_part(part, request) for part in files), request, findings)
    sheet, key = request.source.sheet, request.key("sheet")
    member, most = None, limits.most_unpacked(len(files[0].data), request.role)
    for _ in range(_MOST_WRAPPINGS):
        if unpacked := unpack(files[0], most, sheet, key):
            files, sheet, member = unpacked.files, unpacked.sheet, unpacked.member or member
    try:
        return _read_unpacked(files, sheet, request, findings)
    except InputError as error:
        if member and key in str(error):
            raise InputError(f"{error} Write it after the file's name, as in {member}/NAME.") from None
        raise


def _unpacked_part(part: File, request: Request) -> File:
    unpacked = unpack(part, limits.most_unpacked(len(part.data), request.role), None, request.key("sheet"))
    return replace(part, data=unpacked.files[0].data) if unpacked else part


def _is_geodatabase(files: tuple[File, ...]) -> bool:
    return re.search(GEODATABASE_TABLE, files[0].name) is not None


def _read_unpacked(files: tuple[File, ...], sheet: str | None, request: Request, findings: Findings) -> Cells:
    file, data = files[0], files[0].data
    if _is_geodatabase(files):
        whole = File(findings.file, b"")
        return layer_cells(whole, from_geodatabase(whole.name, files, sheet, request), request, findings)
    findings.file = file.name
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data):
        return read_parquet(files, request, findings)
    if data.startswith((ZIP, _XLS)):
        return read_workbook(file, sheet, request, findings)
    if data.startswith(_SHAPES) or file.name.lower().endswith(".dbf"):
        return read_shapefile(files, request, findings)
    if data.startswith(SQLITE) and data[68:70] == b"GP":
        return layer_cells(file, from_geopackage(file, sheet, request), request, findings)
    if data.startswith(_FLATGEOBUF):
        return layer_cells(file, from_flatgeobuf(file, request), request, findings)
    if is_osm(data):
        return read_parquet((from_osm(file, request, findings),), request, findings)
    if re.match(_JSON, data):
        return layer_cells(file, from_json(file, request, findings), request, findings)
    if data.startswith(SQLITE) or (data[8:12] == b"DUCK" and b"\0" in data[:64]):
        raise InputError(f"{file.name}: is a database. Say what to read in {request.key('query')}.")
    for start, problem in _OTHER_FORMATS.items():
        if re.match(start, data):
            raise InputError(f"{file.name}: {problem}.")
    if not data or data.isspace():
        raise InputError(f"{file.name}: is empty. Export it again.")
    return read_delimited(file, request, findings)
