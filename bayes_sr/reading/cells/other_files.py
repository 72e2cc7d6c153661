"""Files that hold no table for us, named for what they are."""

import re

from bayes_sr.errors import DataError
from bayes_sr.reading.cells.archives import names_in_zip

_COPY = "Copy its table into a spreadsheet, and save that as CSV or xlsx"
_EXPORT = "Export its table as CSV"
_UNPACK = "Unpack it first"
_OLE, _HDF = rb"\xd0\xcf\x11\xe0", rb"\x89HDF"


def _wide(name: str) -> bytes:
    return re.escape(name.encode("utf-16-le"))


#: How a file starts, something else that it holds, what it is, and the remedy.
_BY_CONTENT = (
    (_HDF, b"bayes_sr_study_format", "a saved study", "Open it with `bayes-sr study show`"),
    (_HDF, b"bayes_sr_format", "a saved result", "Open it with `bayes-sr show`"),
    (_HDF + rb"|CDF[\x01\x02]", b"", "an HDF5 or netCDF file", _EXPORT),
    (rb"\s*\{", rb'"bayes_sr": "prior"', "a saved prior", "Give it as --history"),
    (_OLE, _wide("WordDocument"), "a Word file", _COPY),
    (_OLE, _wide("PowerPoint Document"), "a PowerPoint file", _COPY),
    (rb"PK", b"mimetypeapplication/vnd.oasis.opendocument.text", "a text document", _COPY),
    (rb"\{\\rtf", b"", "a Word file in Rich Text", _COPY),
    (rb"%PDF", b"", "a PDF file", _COPY),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", b"", "an image", "Type its table into a CSV file"),
    (rb"PAR1\x15", b"", "a Parquet file", _EXPORT),
    (rb"SQLite format 3", b"", "an SQLite database", _EXPORT),
    (rb"(RDX\d\n)?X\n\0\0", b"", "an R data file", _EXPORT),
    (rb"7z\xbc\xaf", b"", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", b"", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", b"", "packed with Zstandard", _UNPACK),
)
_BY_MEMBER = {"word/document.xml": "a Word file", "ppt/presentation.xml": "a PowerPoint file"}


def refuse(data: bytes, place: str) -> None:
    # A workbook can have a document embedded in it.
    if re.match(_OLE, data) and re.search(_wide("Workbook") + b"\0\0", data):
        return
    for start, inside, what, remedy in _BY_CONTENT:
        if re.match(start, data) and re.search(inside, data):
            raise DataError(f"{place} is {what}, and not a file of failure data. {remedy}.")
    for member in _BY_MEMBER.keys() & names_in_zip(data):
        raise DataError(f"{place} is {_BY_MEMBER[member]}, and not a workbook. {_COPY}.")
