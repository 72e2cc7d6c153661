"""Telling what a file of XML or HTML is, by how it opens."""

import re

from bayes_sr.errors import DataError
from bayes_sr.reading import limits

#: What may stand before a document, with the line that a browser adds to XML that it shows.
PROLOG = re.compile(
    rb"(?:\s+|\xef\xbb\xbf|<!--.*?-->|<\?.*?\?>|This XML file does not appear[^<]*)*+", re.DOTALL
)
_ROOT = re.compile(rb"<(!doctype\s+)?(?:[\w.-]+:)?([a-z_][\w.-]*)(?=[\s/>\[]|\Z)", re.IGNORECASE)
_LOGIN = re.compile(rb"""type=["']?password|<title>[^<]{0,200}(log|sign)[ -]?(in|on)\b""", re.I)
_EXPORT = "Export the data as CSV, JSON or xlsx, or as the XML of Jira or Bugzilla"
_REPORT = "It holds one run's results. List the failures of all runs with their times, as CSV"
_PAGE = ("a web page", "Copy its table into a spreadsheet, and save that as CSV or xlsx")
#: By the outermost element: what a file is, and the remedy.
_KINDS = {
    **dict.fromkeys(["html", "head", "body", "table", "div", "meta", "script"], _PAGE),
    **dict.fromkeys(["testsuite", "testsuites"], ("a JUnit test report", _REPORT)),
    **dict.fromkeys(
        ["test-run", "test-results", "testrun", "testng-results", "assemblies", "robot"],
        ("a test report", _REPORT),
    ),
    **dict.fromkeys(["feed", "rss", "rdf"], ("a news feed", _EXPORT)),
    "coverage": ("a coverage report", _EXPORT),
    "workbook": ("a workbook in Excel's XML format", "Open it, and save it as xlsx or CSV"),
    "entity-engine-xml": (
        "a backup of Jira",
        "Search for the bugs, and export those as XML or CSV",
    ),
    "svg": ("an image", "Type its table into a CSV file"),
}


def root_of(data: bytes, start: int = 0) -> tuple[str, int] | None:
    """The outermost element's name in lower case, and where it or its DOCTYPE starts.

    None for other text, such as a table whose names are in angle brackets.
    """
    prolog = PROLOG.match(data, start)
    found = _ROOT.match(data, prolog.end()) if prolog else None
    if not found:
        return None
    name = found[2].decode().lower()
    declared = found[1] or data.find(b"<?xml", start, found.start()) >= 0
    closed = re.search(rb"(</[\w:.-]+|/|--)>\s*\Z", data[-200:])
    known = name in ("html", "table", "rss", "bugzilla", "testsuite", "testsuites")
    return (name, found.start()) if declared or closed or known else None


def refusal(data: bytes, root: str, place: str) -> DataError:
    what, remedy = _KINDS.get(root, (f"XML with the outer element <{root[:60]}>", _EXPORT))
    if (what, remedy) == _PAGE and _LOGIN.search(data, 0, limits.BLOCK):
        what, remedy = "a web page that asks to log in", "Log in, and download the export again"
    return DataError(f"{place} seems to be {what}, and not a file of failure data. {remedy}.")
