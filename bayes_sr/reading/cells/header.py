"""Finding the row of column names among titles, comments and data."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from bayes_sr.reading import tools
from bayes_sr.reading.languages import key
from bayes_sr.reading.values.text import is_missing, is_value
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import units

_SAMPLE = 300  # cells of a row that are looked at
_TALLEST = 5  # lines of a header
_RULE = re.compile(r"[-=_+:|*~# ]{3,}|(```|~~~)\w*")
_LEGEND = re.compile(
    r"[#% ]*(?:(?:col(?:umn)?|field)\.? ?#?(\d\d?)|(\d\d?)(?:st|nd|rd|th) col(?:umn)?\.?)"
    r" ?(?:[:=.)-]+|\bis\b) ?(\S.*)",
    re.IGNORECASE,
)
_NOT_A_TIME_UNIT = re.compile(r"[(\[].*[)\]]|[-–#%1]|units?|counts?|number|failures|faults|pcs|n")
_BROKEN_VALUE = re.compile(r"[-+.<>~]?\d\S*|#[A-Z/0]+[!?]|[-+]?inf(inity)?", re.IGNORECASE)


class Head(NamedTuple):
    """Where a table starts. With no `names`, `caption` is the line just above the values.

    `lines` counts those that the names were put together from.
    """

    body: int
    names: list[str] | None = None
    score: int = 0
    caption: str = ""
    units: Sequence[str] = ()
    top: int = 0
    lines: int = 1


def locate(
    rows: Sequence[list[str]], wanted: Collection[str], *, named: bool = False, spaces: bool = False
) -> Head:
    """Find the header among the first non-blank rows.

    `wanted` are names that the user gave. `named` says that the first row is probably the header,
    and `spaces` that the rows were split at white space, which also splits a title into words.
    """
    values = [sum(map(is_value, row[:_SAMPLE])) for row in rows]
    head = _one_line(rows, values, wanted, named, spaces)
    if named:
        return head
    stacked = None if spaces else _stacked(rows, values, wanted, head)
    return _legend(rows, values, wanted) or stacked or head


def is_rule(row: Sequence[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in row if cell)


def _first_data(rows: Sequence[list[str]], values: list[int]) -> int | None:
    filled = (sum(map(bool, row[:_SAMPLE])) for row in rows)
    mostly = [2 * count >= cells for count, cells in zip(values, filled, strict=True)]
    return next((i for i, row in enumerate(rows) if mostly[i] and not _legend_line(row)), None)


def _legend_line(row: list[str]) -> re.Match[str] | None:
    return _LEGEND.fullmatch(" ".join(filter(None, row[:30])))


def _legend(rows: Sequence[list[str]], values: list[int], wanted: Collection[str]) -> Head | None:
    """Lines such as "Column 1: Week" name the columns of a table that has no header."""
    body = _first_data(rows, values)
    found = {i: line for i, row in enumerate(rows[: body or 0]) if (line := _legend_line(row))}
    if body is None or not found:
        return None
    below = rows[max(found) + 1 : body]
    if any(len(row) == len(rows[body]) and _score(row, wanted) for row in below):
        return None
    by_number = {int(line[1] or line[2]): line[3].strip(" .;") for line in found.values()}
    width = max(*by_number, sum(map(bool, rows[body])))
    names = [by_number.get(number + 1, "") for number in range(width)]
    return Head(body, names, max(_score(names, wanted), 1), top=min(found), lines=len(found))


def _stacked(
    rows: Sequence[list[str]], values: list[int], wanted: Collection[str], plain: Head
) -> Head | None:
    """A header of several lines, where it says more than the best of them does alone."""
    body = _first_data(rows, values) or 0
    top = body
    for index in range(body - 1, max(body - _TALLEST, 0) - 1, -1):
        if values[index] or rows[index][0].startswith("#"):
            break
        top = index if any(rows[index][1:]) else top  # a title fills the first cell alone
    if body - top < 2:
        return None
    names = [_joined(parts, wanted) for parts in zip_longest(*rows[top:body], fillvalue="")]
    score = _score(names, wanted)
    pairs = [
        (meaning(a), meaning(b)) for a, b in zip_longest(names, plain.names or [], fillvalue="")
    ]
    says_more = any(a.role != b.role or (a.unit != b.unit and not plain.units) for a, b in pairs)
    if score < plain.score or (plain.body == body and not (says_more and score)):
        return None
    return Head(body, names, score, top=top, lines=body - top)


def _joined(parts: Sequence[str], wanted: Collection[str]) -> str:
    """One column's lines, without any at the top that spoil its name."""
    parts = [part for part in parts if part]
    tails = [" ".join(parts[start:]) for start in range(len(parts))]
    if units.within(rest := " ".join(parts[1:])):
        tails.insert(1, f"{parts[0]} ({rest.strip('()')})")
    known = [tail for tail in tails if key(tail) in wanted] or [t for t in tails if meaning(t).role]
    return next(iter(known or tails), "")


def _one_line(
    rows: Sequence[list[str]], values: list[int], wanted: Collection[str], named: bool, spaces: bool
) -> Head:
    best, best_rank, run = None, (0, 0), 0
    for index, row in enumerate(rows):
        filled = sum(map(bool, row[:_SAMPLE]))
        run = run + 1 if values[index] == filled and not (named and index == 0) else 0
        if run == 2:
            break
        score = _score(row, wanted)
        if not score or (values[index] and not (score > 1 + values[index] or named > index)):
            continue
        if best is not None and (row == rows[best] or _is_units(rows, best, index)):
            continue
        # A later row must be wider to win once data have begun: it may be a row of the data.
        begun = best is not None and any(values[best + 1 : index])
        if best is None or (score, filled) >= best_rank:
            if begun and (score, filled) == best_rank and len(rows[best or 0]) > 1:
                continue
            best, best_rank = index, (score, filled)
        if named and index == 0:
            break
    if best is None:
        return Head(1, rows[0]) if named and rows else _unknown(rows, values)
    has_units = best + 1 < len(rows) and _is_units(rows, best, best + 1)
    body = best + 1 + has_units
    below = values[body : body + 20]
    if best_rank[1] == 1 == len(rows[best]) and below and min(below[:2]) > 1 and not named:
        return Head(body, caption=rows[best][0], top=best)
    line = " ".join(rows[best])
    a_title = meaning(line).role or 2 * best_rank[0] <= best_rank[1]
    only_values = below and all(values[i] == len(rows[i]) for i in range(body, len(rows)))
    if spaces and a_title and only_values:
        ragged = len({len(row) for row in rows[body:]}) > 1 and meaning(line).role
        if ragged or not any(fits(row, rows[best]) for row in rows[body:]):
            return Head(body, caption=line, top=best)
    return Head(body, rows[best], best_rank[0], units=rows[best + 1] if has_units else (), top=best)


def fits(row: list[str], names: list[str]) -> bool:
    """Whether a row that was split at white space can stand under a header."""
    if len(row) > len(names) and not is_value(row[len(names) - 1]):
        return True  # free text at the end of the line
    numbered_by_r = len(row) == len(names) + 1 and row[0].isdecimal()
    return len(row) in (len(names), len(names) - (names[0] == "#")) or numbered_by_r


def _score(row: list[str], wanted: Collection[str]) -> int:
    if row[0].startswith("#") and (
        ":" in row[0] or (row[0] == "#" and "".join(row[1:2]).endswith(":"))
    ):
        return 0
    if tools.with_header(row):
        return 2
    roles = {key(cell) if key(cell) in wanted else meaning(cell).role for cell in row if cell}
    return len(roles - {None})


def _is_units(rows: Sequence[list[str]], header: int, index: int) -> bool:
    cells = [cell for cell in rows[index] if cell]
    dashes = len(rows[header]) > 1 and set(cells) == {"-"}
    return (
        index == header + 1
        and len(rows[index]) <= len(rows[header])
        and (dashes or not all(is_value(cell) or is_missing(cell) for cell in cells))
        and all(units.named(cell) or _NOT_A_TIME_UNIT.fullmatch(cell.lower()) for cell in cells)
    )


def _unknown(rows: Sequence[list[str]], values: list[int]) -> Head:
    """No name is known, so the header is the row of words just above the first values."""
    first = next(
        (
            index
            for index, row in enumerate(rows)
            if not row[0].startswith("# ")
            and (
                values[index] * 2 >= sum(map(bool, row[:_SAMPLE]))
                or (values[index] and index + 1 < len(rows) and len(row) == len(rows[index + 1]))
                or (len(row) == 1 and (is_missing(row[0]) or _BROKEN_VALUE.fullmatch(row[0])))
            )
        ),
        None,
    )
    if first is None:
        return Head(1, rows[0]) if rows else Head(0)
    if first == 0:
        return Head(0)
    above = rows[first - 1]
    lone_title = len(rows[first]) == 1 < len(above)
    if len(above) >= len(rows[first]) and not (lone_title or above[0].startswith("#")):
        return Head(first, above, top=first - 1)
    return Head(first, caption=" ".join(above), top=first - 1)
