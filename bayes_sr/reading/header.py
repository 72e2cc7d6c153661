"""Finds a sheet's header among its titles, comments and data, and recognises the tool behind it."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from bayes_sr.reading.values import is_missing, is_value
from bayes_sr.reading.words import declared, is_term, key, meaning, pattern
from bayes_sr.records import base

_FIELDS = ("title", "prose", "status", "verdict", "type", "resolved", "component", "version")


class Tool(NamedTuple):
    """A tool whose files are known by their header, as `formats.toml` declares it.

    Attributes:
        headers: sets of names that mark a file as this tool's, with the role of each.
        snapshots: whether its rows are readings of counters, written as it runs. They can repeat a
            time, the last can be cut short, and the other columns are no covariates.
        units: the units of its columns, by name.
        runs: the columns that tell its runs apart, where one table has several.
        caps: the totals at which it stops counting, by their column.
        lengths: whether the tool itself takes its times for the lengths of intervals.
        finding: what to warn of in every file of its own.
    """

    headers: Sequence[Mapping[str, str]] = ()
    snapshots: bool = False
    units: Mapping[str, str] = {}
    runs: Sequence[str] = ()
    caps: Mapping[str, Sequence[int]] = {}
    lengths: bool = False
    finding: str = ""


TOOLS = {name: Tool(**own) for name, own in declared("formats")["tools"].items()}


def plain_name(name: str) -> str:
    """Return a name with no mark of a comment before it, and no unit after it."""
    return re.sub(r"^#\s*| (\(|in ).*", "", name[:200]).lower().replace(" ", "_")


def tool_of(header: Sequence[str]) -> tuple[Tool, dict[str, int]]:
    """Return the tool whose header this is, or an empty one, and the position of each role."""
    names = list(map(plain_name, header[:50]))
    own = ((tool, each) for tool in TOOLS.values() for each in tool.headers)
    tool, roles = next((pair for pair in own if pair[1].keys() <= set(names)), (Tool(), {}))
    return tool, {role: names.index(name) for name, role in roles.items() if role != "run"}


class Head(NamedTuple):
    """The header of a table, and where the table starts.

    Attributes:
        top: the position of the header's first row.
        body: the position of the first row of data.
        names: the names of the columns, which are empty if there is no header.
        score: how many different things the names are known to mean.
        caption: the line just above values that have no names.
        units: the cells of a row of units under the names.
        lines: the number of lines that the names were put together from.
    """

    top: int
    body: int
    names: Sequence[str] = ()
    score: int = 0
    caption: str = ""
    units: Sequence[str] = ()
    lines: int = 1


def is_rule(row: Sequence[str]) -> bool:
    """Return whether a row is only a ruled line, such as "-----"."""
    return all(pattern("rule").fullmatch(cell) for cell in row if cell)


def fits(row: list[str], names: Sequence[str]) -> bool:
    """Return whether a row that was split at white space can stand under a header."""
    if len(row) > len(names) and not is_value(row[len(names) - 1]):
        return True  # free text at the end of the line
    numbered_by_r = len(row) == len(names) + 1 and row[0].isdecimal()
    return len(row) in (len(names), len(names) - (names[0] == "#")) or numbered_by_r


class Search:
    """A search for the header among a sheet's first rows.

    Attributes:
        wanted: the column names that the user's options mention.
        values: the number of cells in each row that hold a number, a date or a duration.
        filled: the number of cells in each row that are not empty.
    """

    def __init__(self, rows: Sequence[list[str]], wanted: Collection[str]) -> None:
        self.rows, self.wanted = rows, wanted
        self.values = [sum(map(is_value, row[:300])) for row in rows]
        self.filled = [sum(map(bool, row[:300])) for row in rows]

    def head(self, *, named: bool = False, spaces: bool = False) -> Head:
        """Return where the table starts.

        `named` says that the first row is probably the header, and `spaces` that the rows were
        split at white space, which also splits a title into words.
        """
        rows, plain = self.rows, self._one_line(named, spaces)
        lines = (pattern("legend").fullmatch(" ".join(filter(None, row[:30]))) for row in rows)
        legend = {index: line for index, line in enumerate(lines) if line}
        data = (i for i, n in enumerate(self.values) if 2 * n >= self.filled[i] and i not in legend)
        if named or not (body := next(data, 0)):
            return plain
        legend = {index: line for index, line in legend.items() if index < body}
        below = rows[max(legend, default=0) + 1 : body]
        if not legend or any(len(row) == len(rows[body]) and self._score(row) for row in below):
            return plain if spaces else self._stacked(body, plain)
        said = {int(line[1] or line[2]): line[3].strip(" .;") for line in legend.values()}
        names = [said.get(i + 1, "") for i in range(max(*said, self.filled[body]))]
        return Head(min(legend), body, names, max(self._score(names), 1), lines=len(legend))

    def _score(self, row: Sequence[str]) -> int:
        """Return how many different things a row's cells would mean as the names of columns."""
        if re.match(r"#[^\0]*:|#\0[^\0]*:$", "\0".join(row[:2])):
            return 0  # a comment, such as "# end: 400"
        own = {cell for cell in row[:300] if key(cell) in self.wanted or is_term(cell, *_FIELDS)}
        roles = {meaning(cell).role for cell in row[:300] if cell not in own} - {None}
        return 2 if tool_of(row)[1] else len(own) + len(roles)

    def _one_line(self, named: bool, spaces: bool) -> Head:
        """Return the row with the most known names, above where the rows of values begin."""
        rows, values, best, rank, run = self.rows, self.values, -1, (0, 0), 0
        for index, row in enumerate(rows):
            run = run + 1 if values[index] == self.filled[index] and (index or not named) else 0
            if run == 2 or (named and best == 0):
                break
            own = self._score(row), self.filled[index]
            worded = not values[index] or own[0] > 1 + values[index] or named > index
            again = best >= 0 and (row == rows[best] or (index == best + 1 and self._units(best)))
            # Once data have begun, a row that is only as good as the header may be one of theirs.
            begun = best >= 0 and any(values[best + 1 : index]) and len(rows[best]) > 1
            if own[0] and worded and not again and (own > rank or (own == rank and not begun)):
                best, rank = index, own
        if best < 0:
            return Head(0, 1, rows[0]) if named and rows else self._unknown()
        names, body = rows[best], best + 1 + self._units(best)
        below, role = rows[body:], meaning(" ".join(names)).role
        is_caption = len(names) == 1 and min(values[body : body + 2], default=0) > 1 and not named
        if spaces and below and values[body:] == list(map(len, below)):
            ragged = role and len(set(values[body:])) > 1
            is_title = (role or 2 * rank[0] <= rank[1]) and not any(fits(r, names) for r in below)
            is_caption = bool(is_caption or ragged or is_title)
        if is_caption:
            return Head(best, body, caption=" ".join(names))
        return Head(best, body, names, rank[0], units=rows[best + 1] if body > best + 1 else ())

    def _units(self, header: int) -> bool:
        """Return whether the row under a header gives the units of its columns."""
        names, under = [*self.rows[header : header + 2], []][:2]
        cells = set(under) - {""}
        worded = not all(is_value(cell) or is_missing(cell) for cell in cells)
        named = all(base.named(cell) or pattern("other_unit").fullmatch(cell) for cell in cells)
        dashes = cells == {"-"} and len(names) > 1
        return len(under) <= len(names) and named and (worded or dashes)

    def _unknown(self) -> Head:
        """Return the row of words just above the first values, for a sheet with no known name."""
        rows, values = self.rows, self.values
        for first, row in enumerate(rows):
            as_next = values[first] and [len(row)] == list(map(len, rows[first + 1 : first + 2]))
            broken = not row[1:] and (is_missing(row[0]) or pattern("broken").fullmatch(row[0]))
            valued = 2 * values[first] >= self.filled[first]
            if row[0].startswith("# ") or not (valued or as_next or broken):
                continue
            above = rows[first - 1] if first else []
            if len(above) < len(row) or len(row) == 1 < len(above) or above[0].startswith("#"):
                return Head(max(first - 1, 0), first, caption=" ".join(above))
            return Head(first - 1, first, above)
        return Head(0, 1, rows[0]) if rows else Head(0, 0)

    def _stacked(self, body: int, plain: Head) -> Head:
        """Return a header of up to five lines, where it says more than the `plain` one does."""
        top = body
        for index in reversed(range(max(body - 5, 0), body)):
            if self.values[index] or self.rows[index][0].startswith("#"):
                break
            top = index if any(self.rows[index][1:]) else top  # a title fills the first cell alone
        names = list(map(self._joined, zip_longest(*self.rows[top:body], fillvalue="")))
        pairs = [(meaning(a), meaning(b)) for a, b in zip_longest(names, plain.names, fillvalue="")]
        more = any(a.role != b.role or (a.unit != b.unit and not plain.units) for a, b in pairs)
        score = self._score(names)
        if body - top < 2 or score < plain.score or (plain.body == body and not (more and score)):
            return plain
        return Head(top, body, names, score, lines=body - top)

    def _joined(self, parts: Sequence[str]) -> str:
        """Return one column's lines as a name, without any at the top that spoil it."""
        parts = [part for part in parts if part]
        tails = [" ".join(parts[start:]) for start in range(len(parts))]
        if base.within(rest := " ".join(parts[1:])):
            tails.insert(1, f"{parts[0]} ({rest.strip('()')})")
        known = [t for t in tails if key(t) in self.wanted] or [t for t in tails if meaning(t).role]
        return next(iter(known or tails), "")
