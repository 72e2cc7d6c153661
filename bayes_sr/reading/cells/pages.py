"""An API's answers: the items that each page wraps, and whether any page is missing."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bayes_sr.errors import DataError
from bayes_sr.reading.tools import TOOLS
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import counted, listed

WRAPPERS = (
    *(name for tool in TOOLS for name in tool.wrappers),
    *("data", "records", "rows", "results", "events"),
)
_TOTALS = ("total", "total_count", "totalCount", "issueCount", "@odata.count")
_NEXT = ("nextPageToken", "nextPage", "next", "next_page", "@odata.nextLink", "continuationToken")
_MORE = ("hasNextPage", "has_more", "hasMore", "incomplete_results", "errors", *_NEXT)
_DEEPEST = 6


class Page(NamedTuple):
    """`about` is what stands beside the items, and around them."""

    items: list[Any]
    about: Mapping[str, Any]

    @classmethod
    def of(cls, items: list[Any], about: Mapping[str, Any]) -> "Page":
        paging = (about.get(name) for name in ("pageInfo", "paging", "meta", "links"))
        more = {k: v for each in paging if isinstance(each, Mapping) for k, v in each.items()}
        return cls(items, {**about, **more})


def _is_row(value: Mapping[Any, Any]) -> bool:
    """Whether an object has a time of its own, so that any list in it is one of its fields."""
    return any(
        name == "firstSeen" or meaning(str(name)).role in ("date", "time", "plain_time", "gap")
        for name, inner in value.items()
        if not isinstance(inner, list | Mapping)
    )


def is_issue(value: Mapping[Any, Any]) -> bool:
    """Whether an object is one issue of a tracker, and no wrapper or set of columns."""
    lists = (str(name) for name, inner in value.items() if isinstance(inner, list) and inner)
    return (
        {"id", "title"} <= value.keys()
        and _is_row(value)
        and ("shortId" in value or not any(n in WRAPPERS or meaning(n).role for n in lists))
    )


def pages_in(value: Any, place: str) -> list[Page]:
    """A page is a list of objects, or an object that wraps one. Pages can come in a list."""
    if isinstance(value, Mapping):
        return [] if _is_row(value) else _wrapped(value, place)
    if not isinstance(value, list):
        return []
    first: Any = next((each for each in value if each != []), {})
    if not isinstance(first, list | Mapping):
        return []
    if not pages_in(first, place):
        return [Page(value, {})] if isinstance(first, Mapping) else []
    return [page for each in value for page in required(each, place)]


def required(value: Any, place: str) -> list[Page]:
    """For what follows a first page."""
    if pages := pages_in(value, place):
        return pages
    shown = f"has the keys {listed(value, 5)}" if isinstance(value, Mapping) else "is no list"
    raise DataError(
        f"{place}: one page {shown}, and holds no items. It may be an error from the server. "
        "Fetch that page again, or remove it."
    )


def _wrapped(value: Mapping[Any, Any], place: str) -> list[Page]:
    found = dict(_search(value, {}, ()))
    if len(found) > 1:
        found = {path: page for path, page in found.items() if "issues" in path} or found
    if len(found) > 1:
        paths = listed(".".join(path) for path in found)
        raise DataError(f"{place} holds several lists: {paths}. Export only the one with the bugs.")
    return list(found.values())


def _search(
    value: Mapping[Any, Any], around: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Page]]:
    about = {**around, **value}
    for name in WRAPPERS:
        items = value.get(name)
        if isinstance(items, list) and all(isinstance(each, Mapping) for each in items[:1]):
            yield path, Page.of(items, about)
            return
    for name, inner in value.items():
        if isinstance(inner, Mapping) and len(path) < _DEEPEST and len(value) < 50:
            yield from _search(inner, about, (*path, str(name)))


def shortfall(held: int, total: int) -> str:
    return f"The export holds only {counted(held, 'item')} of {total:,}. Export every page."


def gaps(pages: list[Page]) -> list[str]:
    """A warning, if the pages say that there are others."""
    held, first, last = sum(len(page.items) for page in pages), pages[0].about, pages[-1].about
    totals = (last.get(name) for name in _TOTALS)
    totals = (each.get("value") if isinstance(each, Mapping) else each for each in totals)
    total = next((each for each in totals if isinstance(each, int)), 0)
    if total > held:
        return [shortfall(held, total)]
    signs = [name for name in _MORE if last.get(name)]
    signs += ["isLast"] if last.get("isLast") is False else []
    signs += ["hasPreviousPage"] if first.get("hasPreviousPage") else []
    if signs and total != held:
        return [
            f"The export is incomplete: by its {listed(signs)}, more pages exist than the "
            f"{len(pages)} here. Export every page, one after another in one file."
        ]
    return []
