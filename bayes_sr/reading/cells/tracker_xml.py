"""The XML exports of Jira and Bugzilla. No entity is expanded, and no DTD is fetched."""

import html
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.cells import markup, pages
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.text import counted, listed

#: By the outermost element: the path to an item, and the names of its key and its date.
_EXPORTS = {
    "rss": (["rss", "channel", "item"], ["key", "created"]),
    "bugzilla": (["bugzilla", "bug"], ["bug_id", "creation_ts"]),
}
_CUSTOM = ["customfields", "customfield"]
_END = re.compile(rb"</(?:rss|bugzilla)\s*>")
_JIRA = re.compile(rb"(?i:jira)|<issue[ />]|<build-info|<key[ >]|<created>")
_REFERENCE = re.compile(r"&#?\w{1,30};")
_NO_CONTROLS = bytes(byte if byte > 31 or byte in b"\t\r\n" else 32 for byte in range(256))
_Item = tuple[int, Iterable[tuple[str, str]]]


def parse(data: bytes, place: str) -> Sheet | None:
    """None unless the text is XML or HTML. Any but a tracker's export is refused."""
    if not (opening := markup.root_of(data)):
        return None
    root = opening[0]
    if root not in _EXPORTS or (root == "rss" and not _JIRA.search(data, 0, limits.BLOCK)):
        raise markup.refusal(data, root, place)
    export = _Export(place, *_EXPORTS[root])
    data = data.replace("\ufffe".encode(), b" ").replace("\uffff".encode(), b" ")
    sheet = Sheet.of_items(export.items_in(data, root), place, "line")
    sheet.column_word = "field"
    if export.held and not (sheet.named and set(export.names) & set(sheet.row(0))):
        raise DataError(
            f"{place}: the items have no field {export.names[1]!r}, as in a news feed. "
            "Export the issues as XML or CSV, with the date when each was created."
        )
    if export.withheld:
        reasons = listed(dict.fromkeys(reason for _, reason in export.withheld), 3)
        said = (
            f"Bugzilla gave an error ({reasons}) in place of "
            f"{counted(len(export.withheld), 'bug')}: {listed((b for b, _ in export.withheld), 5)}."
        )
        remedy = "Check the numbers, and export again while logged in as someone who may see them."
        if not export.held:
            raise DataError(f"{place} holds no bug. {said} {remedy}")
        sheet.notes.append(f"{said} Those have no date, and were left out. {remedy}")
    if not export.held:
        sheet = Sheet.of([(1, export.names)], place, named=True)
        sheet.notes.append("The export holds no items. Check the search that it came from.")
    total = sum(size * max(searches, 1) for size, searches in export.totals.items())
    if total > export.held:
        sheet.notes.append(pages.shortfall(export.held, total))
    return sheet


class _Export:
    """Gathers each item's own fields as expat meets them.

    Attributes:
        open: the elements that are open, outermost first.
        text: the pieces of each open element's own text, or None where that is not wanted.
        totals: the sizes that Jira gives for its searches, and how many first pages have each.
        withheld: the bugs that Bugzilla would not show, and why.
    """

    def __init__(self, place: str, path: list[str], names: list[str]) -> None:
        self.place, self.path, self.names = place, path, names
        self.open: list[str] = []
        self.text: list[list[str] | None] = []
        self.fields: dict[str, list[str]] = {}
        self.ready: list[_Item] = []
        self.totals: Counter[int] = Counter()
        self.withheld: list[tuple[str, str]] = []
        self.held = self.elements = self.length = self.lines_before = self.item_line = 0
        self.error = self.custom = ""

    def items_in(self, data: bytes, root: str) -> Iterator[_Item]:
        """Those of each export, where several were joined."""
        position = counted_to = 0
        for _ in range(limits.FILES):
            opening = markup.root_of(data, position)
            rest = markup.PROLOG.match(data, position)
            start = rest.end() if rest else position
            if start == len(data):
                return
            self.lines_before += max(data.count(end, counted_to, start) for end in (b"\n", b"\r"))
            counted_to = start
            if not opening or opening[0] != root:
                where = f"{self.place}, line {self.lines_before + 1}: what follows the export"
                if opening and opening[0] not in _EXPORTS:
                    raise markup.refusal(data[start:], opening[0], where)
                raise DataError(f"{where} is no export of the same tracker. Remove it.")
            for position in self._feed(data, start):  # noqa: B007
                yield from self.ready
                self.ready.clear()
        raise limits.beyond(self.place, limits.FILES, "exports")

    def _feed(self, data: bytes, position: int) -> Iterator[int]:
        """Parse one document, and give the position after each block."""
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._entity
        fed, self.closed = 0, False
        while not self.closed:
            end = _END.search(data, position, position + limits.BLOCK + 100)
            block = data[position : end.end() if end else position + limits.BLOCK]
            position += len(block)
            # With every & escaped, expat meets no entity, stray ampersand or forbidden character.
            block = block.translate(_NO_CONTROLS).replace(b"&", b"&amp;")
            try:
                parser.Parse(block, not block)
            except expat.ExpatError as error:
                problem = (
                    f"this is not valid XML ({expat.ErrorString(error.code)}). Correct it, or"
                    if block
                    else f"the export is cut short, after {counted(self.held, 'item')}. To get all,"
                )
                raise DataError(f"{self._here()}: {problem} export the file again.") from None
            fed += len(block)
            unparsed = fed - parser.CurrentByteIndex
            limits.check(self._here(), unparsed, limits.CELL_LENGTH, "characters in a tag")
            yield position

    def _line(self) -> int:
        return self.lines_before + self.parser.CurrentLineNumber

    def _here(self) -> str:
        return f"{self.place}, line {self._line()}"

    def _entity(self, *_: object) -> NoReturn:
        raise DataError(
            f"{self._here()}: the XML declares an entity, which no tracker's export does and which "
            "is never expanded. Remove the <!ENTITY> lines and their uses, or export it again."
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.open.append(name)
        self.elements += 1
        if self.elements > limits.ELEMENTS:
            raise limits.beyond(self._here(), limits.ELEMENTS, "elements in an item")
        if len(self.open) > limits.DEPTH:
            raise limits.beyond(self._here(), limits.DEPTH, "nested levels")
        inner = self.open[len(self.path) :] if self.item_line else []
        wanted = len(inner) == 1 or inner == ["labels", "label"] or inner[:2] == _CUSTOM
        self.text.append([] if wanted else None)
        self.length = 0
        if self.open == self.path:
            self.item_line, self.error = self._line(), attributes.get("error", "")
            self.fields, self.elements = {}, 0
        elif self.open == ["rss", "channel", "issue"]:
            if re.fullmatch("[0-9]{1,12}", total := attributes.get("total", "")):
                self.totals[int(total)] += attributes.get("start") == "0"
        elif len(inner) == 1 and name == self.path[-1]:
            raise DataError(f"{self._here()}: an item opens inside another. Export the file again.")

    def _characters(self, text: str) -> None:
        if (pieces := self.text[-1]) is not None:
            pieces.append(text)
            self.length += len(text)
            if self.length > limits.CELL_LENGTH:
                raise limits.beyond(self._here(), limits.CELL_LENGTH, "characters in a cell")

    def _end(self, name: str) -> None:
        if (pieces := self.text.pop()) is not None:
            text = _REFERENCE.sub(lambda found: _character(found[0]), "".join(pieces)).strip()
            field = self.open[len(self.path)]
            if field != _CUSTOM[0]:
                self._add(field, text)
            elif name == "customfieldname":
                self.custom = f"Custom field ({text})"  # as in Jira's CSV
            elif name in ("customfieldvalue", "label") and self.custom:
                self._add(self.custom, text)
            elif name == _CUSTOM[1]:
                self.custom = ""
        elif self.open == self.path:
            self._finish_item()
        self.open.pop()
        self.closed = not self.open

    def _add(self, field: str, text: str) -> None:
        if field not in self.fields:
            self.fields[field] = []
            limits.check(self.place, len(self.fields), limits.COLUMNS, "columns")
        if text:
            self.fields[field].append(text)

    def _finish_item(self) -> None:
        cells = {name: "; ".join(values) for name, values in self.fields.items()}
        if self.error:
            self.withheld.append((cells.get(self.names[0], ""), self.error))
        else:
            self.ready.append((self.item_line, cells.items()))
            self.held += 1
        self.item_line = 0


_character = lru_cache(maxsize=1024)(html.unescape)
