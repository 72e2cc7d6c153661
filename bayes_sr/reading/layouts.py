"""Gives each column a role, and finds the first layout of `formats.toml` that the roles fit.

It also lists the other ways in which the columns could be read, so that an error offers only flags
that can work.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from bayes_sr.reading import header, trackers, values, words
from bayes_sr.reading.options import ROLES, flag_of, items_of
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, Mask
from bayes_sr.reading.words import count_role, meaning, of_failures, squeezed, words_of

#: A column that rises this many times, and never falls, is a running total.
_SURE_RISES = 4

#: The roles of the columns that can place a row in time, and of those that count failures.
TIMES = ("time", "plain_time", "gap", "open_time", "date", "period")
COUNTS = ("count", "open_count", "total")
_LAYOUTS = words.declared("formats")["layouts"]


@dataclass
class Layout:
    """The role that each column of a table plays.

    Attributes:
        name: the layout's name in `formats.toml`.
        roles: the columns by role, apart from the axis.
        tool: the tool that wrote the file, which is an empty one if none is recognised.
        given: whether the user said what places the rows in time.
        axis: the column that places each row in time, if any.
        reading: what the axis holds: "cumulative", "gaps", "dates", "periods", or "open" if it
            could be either of the first two. A column of gaps that is not the axis is checked
            against it.
    """

    name: str
    roles: dict[str, Column]
    tool: header.Tool
    given: bool = False
    axis: Column | None = None
    reading: str = "periods"

    @property
    def counts(self) -> Column | None:
        """The column that counts failures, or None if each row is one failure."""
        return next((self.roles[role] for role in COUNTS if role in self.roles), None)

    @property
    def clock(self) -> Column:
        """The axis, in a layout that always has one."""
        assert self.axis
        return self.axis

    def has(self, *roles: str) -> bool:
        """Return whether any of these roles has a column."""
        return any(role in self.roles for role in roles)

    def unused(self, table: Table) -> list[Column]:
        """Return the columns that play no part in the record."""
        used = {self.axis, *table.grouped_by, *(c for r, c in self.roles.items() if r != "tester")}
        return [column for column in table.columns if column not in used]


def assign(table: Table, keep: Mask) -> Layout | None:
    """Return the first layout that fits a table, or None. `keep` marks the rows that count."""
    options, asked = table.options, table.options.chosen
    tool, places = header.tool_of(table.names)
    own = {role: column for role in asked if (column := table.chosen(role))}
    taken = {*own.values(), *named_by(table, "covariates"), *table.grouped_by}
    if saved := table.saved and words.declared("formats")["saved"].get(table.stated.get("kind")):
        places = {role: position for position, role in enumerate(saved)}
    found = {} if saved or tool.snapshots else _candidates(table, taken, keep)
    if places and not tool.lengths:
        found |= {role: table.columns[i : i + 1] for role, i in places.items()} | {"plain_time": []}
    # Choosing one of the columns that say the same thing sets the others aside.
    aside = {*asked, *TIMES * bool(own.keys() & set(TIMES))}
    aside |= {*COUNTS * bool({"count", "total"} & own.keys() or asked.get("count", "") is None)}
    free = {role: c for role, c in found.items() if c and role not in aside and c[0] not in taken}
    roles = {role: _only_column(table, role, columns) for role, columns in free.items()} | own
    timed = any(roles[role].has_values for role in (*TIMES, "debug_time") if role in roles)
    if "tester" in own or ("tester" in roles and not timed and not asked.keys() - {"bug"}):
        finds = (column for column in table.columns if column.role == "id" or column.about("finds"))
        bugs = roles.get("bug") or next(finds, None)
        roles = {"tester": roles["tester"], "bug": bugs} if bugs else roles
    elif options.debug_times is not None and "id" in roles and not roles.keys() & set(COUNTS):
        roles.setdefault("bug", roles["id"])
    marks, counts = roles.get("indicator"), roles.get("count")
    marked = marks and any(map(values.truth, marks.filled or ["1"]))
    if marked and counts and not table.rough(counts).any():
        roles["zeros"] = roles.pop("count")  # SRATS keeps counts and exact failures in one table
    for name in (k for k, v in _LAYOUTS.items() if all(roles.keys() & set(n) for n in v["needs"])):
        layout = Layout(name, roles, tool, bool(own.keys() & {"time", "gap"} or options.times))
        _choose_axis(table, layout)
        _refuse_unusable(table, layout, own)
        return layout
    return None


def named_by(table: Table, keyword: str) -> list[Column]:
    """Return the columns that an option names, as a list or with commas between them."""
    given = items_of(getattr(table.options, keyword))
    names = [part for n in given for part in ([n] if n in table.names else str(n).split(","))]
    names = [name for name in names if name in table.names or name.strip() not in ("", "none")]
    return [table.matching(name, flag_of(keyword))[0] for name in names]


def _candidates(table: Table, taken: set[Column], keep: Mask) -> dict[str, list[Column]]:
    """Return the columns that could play each role, by their names and then by what they hold."""
    found, free = defaultdict(list), [c for c in table.columns if c.name and c not in taken]
    for column in sorted(free, key=lambda column: meaning(column.name).rank):
        found[_role(table, column, keep) or ""].append(column)
    for family in (TIMES, COUNTS):  # an empty or wordy column yields to one with values
        usable = {role: [c for c in found[role] if c.has_values] for role in family}
        found |= usable if any(usable.values()) else {}
    unknown, timed = [c for c in free if not c.role], table.options.chosen.keys() & {"time", "gap"}
    own_dates = timed and any(c.kind == "date" for c in taken) and trackers.is_export(table)
    if own_dates or any(column.role == "created" for column in [*found["date"], *taken]):
        # A tracker has many fields, and those named like our columns mean something else.
        ignored = {*TIMES, "indicator", "distinct"} - {"date"}
        ignored |= set() if table.group else {"start", "end"}
        vague = not any(of_failures(c.name) for c in found["open_count"] + found["total"])
        if found["id"] or (vague and any(map(words.is_id, table.names))):
            ignored |= {"total", "open_count"}
        found |= {role: [] for role in [*ignored, *COUNTS * trackers.lists_bugs(table)]}
    elif not any(found[role] for role in (*COUNTS, "bug")) and not trackers.lists_issues(table):
        # Counts under free words, such as "R2 defects". Those with the user's clock come first.
        counts = [c for c in unknown if count_role(c.name) and _is_whole(table, c)]
        counts *= not any(of_failures(column.name) for role in TIMES for column in found[role])
        for column in [c for c in counts if clock_of(table, c, counts) in taken] or counts:
            found[str(count_role(column.name))].append(column)
    if not (counted := any(found[role] for role in COUNTS)):  # a sprint's name is no failure's time
        found["period"] = [column for column in found["period"] if column.kind != "text"]
    clocks = any(column.has_values for role in TIMES for column in found[role])
    if len(table.columns) > 1 and not (timed or clocks or found["debug_time"]):
        # With no name to go by, the earliest of each row's dates is when its failure was seen.
        starts = [c for c in found["start"] if len(c.filled) > 1 and not (counted or table.group)]
        any_name = counted and not (names_bugs(table) or table.named("title"))
        dated = trackers.creation_dates(table, unknown + starts, any_name=any_name)
        if len(dated) == 1 and (dated == starts or not found["end"]):
            found |= {role: [] for role in (*TIMES, *["start", "end"] * (dated == starts))}
            found["date"] = dated
            table.note(True, "guessed-dates", *dated)
    if found["plain_time"] and [words.key(c.name) for c in found["count"]] == ["fault"]:  # SRATS
        found["indicator"] += [c for c in free if words.key(c.name) == "type" and c.is_flags]
    return {role: columns for role, columns in found.items() if role}


def _role(table: Table, column: Column, keep: Mask) -> str | None:
    """Return the role that a column's name gives it, corrected by what the column holds."""
    name, role = squeezed(column.name), column.role
    if column.about("marks") and column.is_flags:
        both = name in ("event", "status") and len(column.filled) == 2
        if both or "censor" in name or not any(map(str.isdecimal, column.filled)):
            return "indicator"
    if name in ("groupid", "issueid") and "eventid" in map(squeezed, table.names):
        return "bug"
    numeric = role in ("created", "date") and column.kind == "number"
    if numeric and not values.from_numbers(table.rough(column)):
        # "Opened" or "Reported" can be a number for each week or date.
        clock = table.with_role("period") or any(c.kind == "date" for c in table.columns)
        reports = role == "created" or name in ("reported", "submitted")
        counts = reports and clock and _is_whole(table, column)
        return "count" if counts and not trackers.lists_issues(table) else "open_time"
    if role == "created" or (role in (*TIMES, "open_count") and column.kind == "date"):
        return "date"
    if role in COUNTS and column.kind == "text" and name in ("fault", "defect"):
        return "bug"
    if role in COUNTS and _numbers_failures(table, column, keep):
        return "number"
    if role == "open_count" and not column.has_values and not name.endswith("s"):
        return None  # such as "error", with each failure's message
    may_be_empty = role in (*TIMES, *COUNTS, "bug", "distinct", "indicator")
    return role if may_be_empty or column.filled else None


def _is_whole(table: Table, column: Column) -> bool:
    return column.kind == "number" and np.nanmax(table.rough(column) % 1, initial=0) == 0


def _numbers_failures(table: Table, column: Column, keep: Mask) -> bool:
    """Return whether a column such as "Failure" only counts the rows from 1."""
    runs = table.rough(column), table.rough(column)[keep]
    numbered = any(own.size > 1 and np.array_equal(own, np.arange(own.size) + 1) for own in runs)
    if not numbered or table.options.counts:
        return False
    clocks = [*table.with_role("time", "plain_time"), *filter(None, [table.chosen("time")])]
    uneven = any(len(set(np.diff(table.rough(c)[keep]).round(9))) > 2 for c in clocks)
    said = any(of_failures(c.name) for c in clocks + table.with_role("gap"))
    said = said or column.about("finds") or squeezed(column.name) == "failure"
    return (said and column.role != "count") or (uneven and column.role != "total")


def _only_column(table: Table, role: str, candidates: list[Column]) -> Column:
    """Return the column for a role, and refuse the table if two are equally good."""
    first, *others = candidates
    for other in () if role in ("number", "id", "severity", "period", "tester") else others:
        ranked = meaning(other.name).rank != meaning(first.name).rank
        same = (table.text(first) == table.text(other)).all()
        if same or (ranked and role in ("date", "bug", "open_time")):
            continue
        ways = for_series(table, candidates) if role in COUNTS else []
        table.reject(len(ways) > 1, None, "several-series", len(candidates), ways)
        role = "count" if role == "open_count" else role if role in ROLES else "time"
        flags = table.flag(role, first), table.flag(role, other)
        raise table.error("either-column", first, other, role, *flags)
    return first


def _choose_axis(table: Table, layout: Layout) -> None:
    """Set the layout's `axis`, and its `reading` of that column."""
    roles, override, counts = layout.roles, table.options.times, layout.counts
    for role in roles.keys() & {"plain_time", "open_time"} if "date" in roles else ():
        column, of_testing = roles[role], roles[role].about("execution")
        of_a_day = not of_testing and column.mostly(values.CLOCK.fullmatch)
        if of_a_day and np.nanmax(table.lengths(column)[0]) < 25:
            roles["time_of_day"] = roles.pop(role)
        elif role == "open_time" and not counts:
            # Beside dates, the running sum of the time spent testing is the better clock.
            del roles[role]
            steps = np.diff(table.lengths(column)[0] if of_testing else [0])
            if (steps >= 0).all() and (steps > 0).sum() >= 3:
                roles.setdefault("time", column)
    order = ["debug_time"] * ("distinct" in roles) + ["gap"] * (override == "gaps") + list(TIMES)
    order += ["debug_time", "end", "start"] * bool(counts)
    if counts and "end" in roles and len(roles["end"].filled) > 1:
        order.insert(order.index("gap"), "end")
    if not (role := next((each for each in order if each in roles), "")):
        layout.given = bool(table.options.counts)
        return
    axis = layout.axis = roles.pop(role)
    table.reject(role == "debug_time" and "distinct" not in roles, None, "no-distinct", axis)
    # Large numbers are dates if a date is the start, or if the column's name says so.
    from_a_date, numbers = values.is_date(str(table.options.start)), None
    of_calendar = role == "period" and axis.named_unit in ("days", "weeks", "months")
    if axis.kind == "number" and (from_a_date or of_calendar or axis.role in ("created", "date")):
        numbers = values.from_numbers(table.rough(axis))
    stamps = numbers and (numbers[1] == "Unix times" or of_calendar or not from_a_date)
    mixed = "zeros" in roles or (counts and words.key(counts.name) == "fault")  # as SRATS has them
    unsure = squeezed(axis.name) == "time" and (mixed or "indicator" in roles)
    if role == "date" or axis.kind == "date" or stamps:
        layout.reading = "dates"
    elif override or role == "gap" or (role == "plain_time" and mixed and "indicator" in roles):
        layout.reading = override or "gaps"
    elif role != "period" or not counts:
        unsure = unsure and role == "plain_time" and "gap" not in roles
        vague = role in ("open_time", "period") and "bug" not in roles
        layout.reading = "open" if vague or unsure else "cumulative"
    table.reject(role == "start" and layout.reading != "dates", None, "only-starts")


def _refuse_unusable(table: Table, layout: Layout, own: dict[str, Column]) -> None:
    """Refuse an option that this layout cannot use, so that none is silently ignored."""
    options, takes = table.options, [*_LAYOUTS[layout.name]["takes"].split(), "type"]
    given = {k for k, value in vars(options).items() if value is not None and value is not False}
    given -= set() if named_by(table, "covariates") else {"covariates"}
    limited = {name for each in _LAYOUTS.values() for name in each["takes"].split()}
    flags = [flag_of(name) for name in sorted(given & limited) if name not in takes]
    for flag in flags + [f"--column {role}" for role in own if role not in takes]:
        needed = "count" if flag in ("--counts", "--covariates", "--column distinct") else "bug"
        raise table.error("unusable", flag, layout.name, needed if layout.axis else "time")
    spare, dated = own.keys() & layout.roles.keys(), layout.reading == "dates"
    checkable = not (dated or layout.has("bug") or options.times)
    both = {"count", "total"} <= spare
    conflicts = {
        ("--times gaps", "dates"): options.times == "gaps" and dated,
        ("--times", "a table that has no times"): options.times and not layout.axis,
        ("--column gap", "these times"): "gap" in spare and not checkable,
        ("--column time", "--times gaps here"): "time" in spare,
        ("--column number", "dates"): "number" in own and dated,
        ("--counts", "both --column count and total"): options.counts and both,
    }
    for role, name in (("start", "start"), ("end", "end"), ("debug_time", "debug_times")):
        conflicts[f"--column {role}", flag_of(name)] = role in spare and name in given
    for pair, holds in conflicts.items():
        table.reject(bool(holds), None, "conflict", *pair)


def names_bugs(table: Table) -> bool:
    """Return whether a column such as "Exception" has different text in every row."""
    return any(of_failures(c.name) and c.kind == "text" and c.all_differ for c in table.columns)


# The readings that a message can offer


def is_other_quantity(column: Column) -> bool:
    """Return whether a column measures something that is neither failures nor time."""
    topics = ["repair"] if column.named_unit else ["module", "effort", "quantity"]
    return column.about(*topics) and not count_role(column.name)


def siblings(table: Table, column: Column) -> list[Column]:
    """Return the columns that hold the same thing for other series, as "B hrs" does for "A hrs"."""
    own, kind = words_of(column.name), (count_role(column.name), meaning(column.name))
    alike = [c for c in table.columns if (count_role(c.name), meaning(c.name)) == kind]
    alike = [c for c in alike if c is not column and len(words_of(c.name)) == len(own)]
    return [c for c in alike if sum(map(str.__ne__, own, words_of(c.name))) < min(len(own), 2)]


def can_end_early(table: Table, column: Column) -> bool:
    """Return whether a column may be one of several series, which can differ in length."""
    return (len(table.columns) > 1 and column.role is None) or bool(siblings(table, column))


def clock_of(table: Table, column: Column, counts: Sequence[Column]) -> Column | None:
    """Return the column of times for one of several series of counts, if it has its own.

    That column shares the words that set the series apart, as "A hrs" does with "A failures".
    """
    own = set(words_of(column.name)) - set.intersection(*(set(words_of(c.name)) for c in counts))
    clocks = (c for c in table.columns if own and c not in counts and own <= set(words_of(c.name)))
    return next((c for c in clocks if _values(table, c) is not None), None)


def numbers_rows(found: Floats) -> bool:
    """Return whether values only number the rows, from 0 or from 1."""
    return found.size > 2 and found[0] in (0, 1) and bool((np.diff(found) == 1).all())


def _values(table: Table, column: Column) -> Floats | None:
    """Return a column's numbers, if they can be times or counts."""
    found = table.series(column)
    if found is None or found.min() < 0 or is_other_quantity(column):
        return None
    whole = found.size == len(table) or can_end_early(table, column)
    return found if whole and not trackers.identifies(table, column) else None


def as_counts(table: Table, column: Column) -> list[str]:
    """Return the flags that would read a column as counts by interval, with the likeliest first."""
    found, not_found = _values(table, column), column.about("not_found") and not column.role
    other = not_found if of_failures(column.name) else column.named_unit
    if found is None or (found % 1).any() or other:
        return []
    each = f"{table.flag('count', column)} for {found.sum():,.0f} failures counted by interval"
    if (steps := np.diff(found)).min(initial=0) < 0 or not steps.any():
        return [each]
    total = f"{table.flag('total', column)} for a running total of {found[-1]:,.0f} failures"
    beside = np.diff([table.rough(c) for c in [column, *siblings(table, column)]])
    rises = (steps > 0).sum() if (beside < 0).any() else (beside > 0).sum()
    return [total] if rises >= _SURE_RISES else [total, each]


def as_times(table: Table, column: Column) -> list[str]:
    """Return the flags that would read a column as the time of one failure in each row."""
    time, gap = (table.flag(role, column) for role in ("time", "gap"))
    if column.kind == "date":
        return [f"{time} for the date of each failure"]
    ways = [f"{time} for cumulative failure times", f"{gap} for gaps between failures"]
    if (found := _values(table, column)) is None or numbers_rows(found) or count_role(column.name):
        return ways * (column.kind == "duration")
    steps = np.diff(found)
    return ways[1:] if steps.min(initial=0) < 0 else ways[: 1 if (steps > 0).sum() >= 7 else 2]


def for_series(table: Table, counts: Sequence[Column]) -> list[str]:
    """Return the flags that would read each of several series of counts."""
    found = []
    for column in counts:
        clock = clock_of(table, column, counts)
        falls = clock and (np.diff(table.rough(clock)) <= 0).any()
        flag = f"{table.flag('gap' if falls else 'time', clock)} " if clock else ""
        found += [f"{flag}{way} in {column}" for way in as_counts(table, column)]
    return found


def for_table(table: Table) -> str:
    """Return a sentence that offers flags, for a table in which no column has a role."""
    numbers = {c: found for c in table.columns[:8] if (found := _values(table, c)) is not None}
    measures = [c for c, found in numbers.items() if not numbers_rows(found)]
    clocks = [c for c, found in numbers.items() if (np.diff(found, prepend=0) > 0).all()]
    pairs = [(a, b) for a, b in permutations(numbers, 2) if a in clocks and b in measures]
    ways = [f"{table.flag('time', a)} {way}" for a, b in pairs for way in as_counts(table, b)]
    # Any column of numbers could be gaps. Among many, only one with a unit is worth offering.
    few = len(measures) <= 2 and len(table.columns) <= 4
    likely = [c for c in table.columns[:8] if c.kind == "duration" or (c in numbers and few)]
    likely = likely or [column for column in numbers if column in clocks or column.named_unit]
    dated = trackers.creation_dates(table, table.columns)
    ways = ways * (not dated) + [way for c in dated or likely for way in as_times(table, c)]
    return words.Wording().format("{0:ways}" if 0 < len(ways) <= 8 else "{name-it}", ways)
