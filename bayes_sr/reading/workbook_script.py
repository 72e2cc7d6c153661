"""A script that reads a workbook from standard input, and prints its sheets as JSON.

Its arguments are the largest number of cells, the text for a formula with no result, and the import
path. It imports nothing from the package, so that it starts quickly.
"""

import datetime as dt
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

# An xlsx cell that holds an error, or a formula with no result. calamine gives both as empty.
_UNREADABLE = re.compile(
    rb'<c (?=[^>]*?r="([A-Z]+)(\d+)")(?:(?=[^>]*t="e")[^>]*>(?:<f.*?>)?<v>([^<]*)'
    rb'|(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)


def _text(value: Any) -> str:
    """Return the value of a cell as text."""
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return f"{value} 00:00:00" if type(value) is dt.date else str(value).strip()


def _unreadable(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, column and text of each xlsx cell that holds an error or has no result."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(data)) as file:
        book = ElementTree.fromstring(file.read("xl/workbook.xml"))
        links = ElementTree.fromstring(file.read("xl/_rels/workbook.xml.rels"))
        entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
        [link] = (value for name, value in entry.items() if name.endswith("}id"))
        target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
        xml = file.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for letters, row, shown in _UNREADABLE.findall(xml) if re.search(b'<f|t="e"', xml) else ():
            column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            yield int(row), column - 1, shown.decode() or sys.argv[2]


def _main() -> None:
    data, sys.path[:], room = sys.stdin.buffer.read(), sys.argv[3:], int(sys.argv[1])
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
    book, found = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for about in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(about.name)
        if (room := room - sheet.height * sheet.width) < 0:
            raise MemoryError
        top, left = sheet.start or (0, 0)
        rows = {n: list(map(_text, row)) for n, row in enumerate(sheet.to_python(), top + 1)}
        for row, column, shown in _unreadable(data, about.name):
            if 0 <= column - left < sheet.width:
                rows.setdefault(row, [""] * sheet.width)[column - left] = shown
        found[about.name] = about.visible == SheetVisibleEnum.Visible, sorted(rows.items())
    print(json.dumps(found))


if __name__ == "__main__":
    _main()
