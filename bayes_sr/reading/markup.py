"""The XML exports of Jira and Bugzilla. No entity is expanded, and no DTD is fetched."""

import html
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from bayes_sr.errors import DataError
from bayes_sr.reading import documents, limits
from bayes_sr.reading.messages import declared, finding, refusal
from bayes_sr.reading.sheet import Sheet
from bayes_sr.records.origin import Fate

_EXPORTS, _OTHERS = (declared("formats")["xml"][name] for name in ("exports", "others"))
#: What may stand before a document, with the line that a browser adds to XML that it shows.
_PROLOG = r"<\?.*?\?>|<!DOCTYPE[^>]*>|This XML file does not appear[^<]*"
_ROOT = re.compile(rf"(?s)((?:\s+|<!--.*?-->|{_PROLOG})*+)<(?:[\w.-]+:)?([a-z_][\w.-]*)", re.I)


def parse_xml(text: str, place: str) -> Sheet | None:
    """Return None unless the text is XML or HTML. Any but a tracker's export is refused."""
    if entity := text.lstrip().startswith("<") and re.search(r"<!DOCTYPE[^>]*<!ENTITY", text):
        raise refusal("entity", place, text.count("\n", 0, entity.end()) + 1)
    if not (opening := _ROOT.match(text)):
        return None
    root, stated = opening[2].lower(), re.search(r"<\?xml|<!doctype", opening[1], re.I)
    if root not in (*_EXPORTS, "html", "table") and not (stated or text.endswith(">")):
        return None  # such as a table whose names are in angle brackets
    if root not in _EXPORTS or (root == "rss" and not re.search("<(issue|key|created)\\b", text)):
        raise _refusal(root, text, place)
    items, withheld, totals = [], {}, Counter[int]()
    for element in _elements(text, place, _EXPORTS[root][0]):
        if element.tag == "issue" and element.get("total", "").isdecimal():
            totals[int(element.attrib["total"][:12])] += element.get("start") == "0"
        elif error := element.get("error"):
            withheld[element.findtext("bug_id", "")] = error
        elif element.tag != "issue":
            items.append(_xml_fields(element))
    if withheld and not items:
        raise refusal("all-withheld", place)
    sheet = documents.of_objects(items, place, "item")
    sheet = sheet if items else Sheet.of([(0, _EXPORTS[root][1])], place, named=True)
    sheet.column_word = "field"
    if count := len(withheld):
        sheet.notes.append(finding("withheld", sorted(set(withheld.values())), count, withheld))
        sheet.lost.append(Fate("withheld by the tracker", count, "", count))
    if (total := sum(size * max(searches, 1) for size, searches in totals.items())) > len(items):
        sheet.notes.append(finding("pages-short", len(items), total))
    sheet.stated |= {"last_page": None} if totals else {}
    return sheet


def _refusal(root: str, text: str, place: str) -> DataError:
    known = (what for pattern, what in _OTHERS.items() if re.fullmatch(pattern, root))
    what = next(known, f"XML with the outer element <{root[:60]}>")
    what += " that asks to log in" * bool(re.search("type=.?password", text[: 2**20]))
    return refusal("other-markup", place, what)


def _elements(text: str, place: str, path: list[str]) -> Iterator[ElementTree.Element]:
    """Yield the items of one export or of several joined ones, and what each says of its size."""
    limits.check(place, text.count("<") - text.count("</"), limits.ROWS, "elements")
    # Jira's opening comment can hold the -- that XML forbids there.
    prologs = rf"(?s){_PROLOG}|<!--(?:(?!-->).)*+-->(?=\s*<(?:rss|[!?]))"
    text = re.sub(prologs, lambda found: "\n" * found[0].count("\n"), text)
    # With every & escaped, the parser meets no entity and no stray ampersand.
    text = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text).replace("&", "&amp;")
    stream = io.BytesIO(f"<all>{text}\n</all>".encode(errors="replace"))
    opened: list[str] = []
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if event == "start":
                opened.append(element.tag)
                limits.check(place, len(opened), limits.DEPTH, "nested levels")
                if len(opened) == 2 and element.tag != path[0]:
                    raise _refusal(element.tag, "", f"{place}: what follows the export")
                continue
            if opened[1:] in (path, ["rss", "channel", "issue"]):
                yield element
                element.clear()
            opened.pop()
    except ElementTree.ParseError as error:
        line, last = error.position[0], text.count("\n") + 1
        name = "cut-xml" if line > last else "bad-xml"
        raise refusal(name, place, min(line, last), ErrorString(error.code)) from None


def _xml_fields(item: ElementTree.Element) -> dict[str, str]:
    """Return an item's own fields. Comments, attachments and links are not among them."""
    found = defaultdict[str, list[str | None]](list)
    for field in item:
        text = field.get("key") if field.tag == "statusCategory" else field.text
        found[field.tag] += [text, *(label.text for label in field.findall("label"))]
    for field in item.iterfind("customfields/customfield"):
        name = f"Custom field ({field.findtext('customfieldname')})"  # as in Jira's CSV
        found[name] += [value.text for value in field.iterfind("customfieldvalues/*")]
    cells = {k: "; ".join(filter(None, (t and t.strip() for t in own))) for k, own in found.items()}
    return {k: re.sub(r"&#?\w{1,30};", lambda m: html.unescape(m[0]), v) for k, v in cells.items()}
