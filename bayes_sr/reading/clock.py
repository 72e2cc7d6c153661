"""Converts the numbers and dates in a file to time since the start of testing, in one unit.

An "instant" is a point on the calendar, in microseconds since 1970. A "time" is a reading of the
test's own clock, in the record's unit.
"""

import datetime as dt
import os
import re
import time
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import header, sources, tidying, values, words
from bayes_sr.reading.layouts import Layout
from bayes_sr.reading.options import Options, flag_of, items_of
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import DAY, SECOND, Floats, Stamps, text_of
from bayes_sr.reading.words import refusal
from bayes_sr.records import base


class Setting(NamedTuple):
    """The text of a start, an end or some debugging times, from a flag or from the file.

    Attributes:
        cells: the text of each time or date.
        origin: what messages call the setting, such as "--end".
        in_file: whether the numbers are in the file's unit, which may differ from that of --unit.
        unit: the unit that the setting's own column names, if any.
    """

    cells: list[str]
    origin: str
    in_file: bool = True
    unit: str | None = None

    @property
    def dated(self) -> bool:
        """Whether every cell is a date."""
        return bool(self.cells) and all(map(values.is_date, self.cells))


def side_table(source: Any, **options: Any) -> Table:
    """Return a small table that goes with the data, such as the dates of releases."""
    return tidying.tidy(sources.load(source, own := Options(**options))[0][0], own)


def _listed(value: Any) -> list[str]:
    """Split a list of times or dates into the text of each."""
    if not isinstance(value, str) or values.is_date(value.strip()):
        return list(map(text_of, items_of(value)))
    items = [item.strip() for item in re.split(";" if ";" in value else ",", value)]
    return [word for item in items for word in ([item] if values.is_date(item) else item.split())]


def _schedule(given: Any, options: Options) -> tuple[list[str], str | None]:
    """Return the times of --debug-times, which may name a file that lists them, and their unit."""
    if not (isinstance(given, os.PathLike) or sources.is_file(given)):
        if not _listed(given):
            raise refusal("empty-schedule")
        return _listed(given), None
    table = side_table(given, decimal=options.decimal)
    if not table.headed and len(table) == 1:
        return [table.text(column)[0] for column in table.columns], None
    dated = [column for column in table.columns if column.kind == "date"]
    timed = table.with_role("fix_time", "plain_time", "time", "open_time")
    valued = [column for column in table.columns if column.kind in ("number", "date")]
    likeliest = table.with_role("debug_time"), dated, timed, valued
    for [column] in (columns for columns in likeliest if len(columns) == 1):
        if column.kind == "date":
            return list(table.text(column)), None
        numbers = np.unique(table.require(column, table.numbers(column)))
        return list(map(text_of, numbers)), column.named_unit
    raise table.error("which-schedule")


class Clock:
    """Measures a table's times from the start of testing.

    Attributes:
        table: the rows that belong to this test.
        whole: the table before any filter, whose other rows may still give the end or the schedule.
        unit: the record's unit of time.
        day: the length of a day in that unit.
        dated: whether the file places its rows by date.
        daily: whether those dates have no time of day.
        origin: the instant at which testing began, once that is known.
        offset: the reading of a numeric clock at which testing began.
        first_release: debugging times up to this one only mark the start, and fix nothing.
    """

    def __init__(self, table: Table, whole: Table, layout: Layout) -> None:
        self.table, self.whole, self.layout, axis = table, whole, layout, layout.axis
        self.dated, self.daily, self._zone_assumed = layout.reading == "dates", False, False
        self.origin: float | None = None
        self.offset = self.first_release = 0.0
        zone = table.options.timezone or table.stated.get("timezone")
        self.zone: dt.tzinfo | None = None if zone is None else values.zone_named(zone)
        self._axis = self._settle_dates() if self.dated else values.parse([], None)
        # With numbered periods the counts can name the unit, as "Failures per week" does.
        named = [axis, layout.roles.get("gap"), *[layout.counts] * (layout.reading == "periods")]
        found = [self._unit_of(column) for column in named if column and not self.dated]
        own = next(filter(None, [*found, text_of(table.stated.get("unit"))]), None)
        asked = str(table.options.unit or "").strip()
        self.unit_assumed = self.dated and not (asked or own)
        usual = ("days" if self.daily else "hours") if self.dated else None
        self.unit = base.named(asked) or asked or own or usual
        seconds = base.seconds_in(self.unit)
        table.reject(self.dated and not seconds, None, "bad-unit", self.unit, base.CLOCK_UNITS)
        self._own_unit, self._tick = own or self.unit, (seconds or 1) * SECOND
        self.day = DAY / self._tick
        if own and own != self.unit and not self.dated:
            how = "converted" if seconds and base.seconds_in(own) else "relabelled, not converted,"
            table.remark(f"{how} from {own}")
        if (start := self.find("start")) and start.dated:
            self.origin = float(self._instants(start, closing=False)[0])
        elif start:
            table.reject(self.dated, None, "not-a-date", start.origin, start.cells[0])
            self.offset = float(self.moments(start)[0])
        elif axis and layout.tool.snapshots and _are_unix_times(table.rough(axis)):
            self.offset = float(self.scaled(table.numbers(axis), axis)[0])

    def find(self, role: str, *, flags: bool = True) -> Setting | None:
        """Return the setting for "start", "end" or "debug_time", or None if nothing gives it.

        A flag overrides a column, and a column overrides a comment line in the file.
        """
        options, column = self.table.options, self.layout.roles.get(role)
        many = role == "debug_time"
        if (given := getattr(options, name := role + "s" * many)) is not None and flags:
            cells, unit = _schedule(given, options) if many else ([text_of(given)], None)
            return Setting(cells, flag_of(name), False, unit)
        for table in (self.table, self.whole):
            if column and (cells := self._in_column(table, column, role)):
                return Setting(cells, column.label, True, column.named_unit)
        if (stated := self.table.stated.get(name)) is None:
            return None
        return Setting(_listed(stated) if many else [text_of(stated)], f"the file's {name}")

    def _in_column(self, table: Table, column: Column, role: str) -> list[str]:
        """Return the values that a column gives for a setting. Only debugging times may differ."""
        cells, numbers, found = table.text(column), table.numbers(column), list[str]()
        for cell in (cell for cell in dict.fromkeys(cells) if cell in column.filled):
            rows, own = cells == cell, _listed(cell)
            if values.is_number(cell) and not (role == "debug_time" and len(own) > 2):
                own = [text_of(numbers[rows][0])]
            unreadable = not all(map(values.is_value, own))
            table.reject(rows & unreadable, column, "not-a", column, "a time", 0)
            if found and role == "start" and self.layout.counts:
                break  # each interval has its start, and the first is the test's
            if role != "debug_time" and len({*found, *own}) > 1:
                first = table.at(np.argmax(~table.missing(column)))
                table.reject(rows, column, "one-setting", role, first)
            found += own
        return found

    def setting(self, role: str) -> Floats | None:
        """Return the end or the debugging times as times on this clock, if they are given."""
        return self.moments(found) if (found := self.find(role)) else None

    def end(self, last: float) -> float | None:
        """Return the stated end, or the `last` time if the two differ only by rounding."""
        if (end := self.setting("end")) is None:
            return None
        return last if np.isclose(end[0], last, rtol=1e-12, atol=0) else float(end[0])

    def moments(self, setting: Setting) -> Floats:
        """Return a setting as times on this clock. A plain date means the end of that day."""
        table, origin, found = self.table, setting.origin, []
        if setting.dated:
            self._require_a_calendar(origin)
            return np.sort(self.elapsed(self._instants(setting, closing=True)))
        for text in setting.cells:
            compact = bool(values.COMPACT.fullmatch(text)) and not setting.in_file
            table.reject(compact and self.dated, None, "date-or-length", origin, text)
            table.note(compact, "date-as-length", origin, text)
            comma = "," in text and table.options.decimal == "," and not setting.in_file
            found.append(values.number(text if comma else text.replace(",", "?"), ".,"[comma]))
            table.reject(np.isnan(found[-1]), None, "bad-moment", origin, text)
        unit = setting.unit or (self._own_unit if setting.in_file else self.unit)
        return self._convert(np.array(found, dtype=float), unit) - self.offset

    def lengths(self, table: Table, column: Column, expect: str = "") -> Floats:
        """Return a column of numbers or durations in this clock's unit, or NaN for other cells."""
        if column.kind == "duration" and all(re.fullmatch(r"\d+:\d\d", c) for c in column.filled):
            table.note(True, "hours-and-minutes", min(column.filled))
        return self.scaled(table.lengths(column, expect)[0], column)

    def scaled(self, found: Floats, column: Column | None) -> Floats:
        """Convert numbers from the unit of their column, or of the file, to this clock's unit."""
        multiple = column and words.meaning(column.name).multiple
        if multiple and self.table.options.unit and base.seconds_in(self.unit):
            return self._convert(found * multiple[0], multiple[1])
        return self._convert(found, (self._unit_of(column) if column else None) or self._own_unit)

    def readings(self, table: Table, column: Column) -> Floats:
        """Return a further column of numbers or dates, such as fix times, as times on this clock.

        In a file of dates, a number gives NaN unless it stands for a date.
        """
        if not (self.dated or "date" in column.kinds):
            return self.lengths(table, column) - self.offset
        self._require_a_calendar(column.label)
        stamps = self._stamps(table, column, self._axis.order)
        whole_days = not np.nan_to_num(stamps.wall % DAY).any()
        return self.elapsed(self._utc(stamps._replace(wall=stamps.wall + DAY * whole_days)))

    def opening(self, date: str) -> float:
        """Return the time at which a day begins. `moments` gives the time at which it ends."""
        return float(self.elapsed(self._instants(Setting([date], "--releases"), closing=False))[0])

    def instants(self) -> Floats:
        """Return the instant of each row's date, with NaN where there is none."""
        stamps, table, axis = self._axis, self.table, self.layout.clock
        table.note(np.isfinite(stamps.wall) & ~stamps.timed & (not self.daily), "midnight")
        if self.zone and (local := np.isnan(stamps.offset) & (stamps.wall % DAY > 0)).any():
            before, after = (values.offsets_in(stamps.wall, self.zone, fold) for fold in (0, 1))
            table.reject(local & (before < after), axis, "skipped-hour", axis, str(self.zone))
            table.note(local & (before > after), "hour-twice", axis, str(self.zone))
        return self._utc(stamps)

    def assume_start(self, first: float, what: str) -> None:
        """Start the clock at the midnight before the instant `first`, or at an earlier release.

        `what` describes the row that came at `first`, for the finding.
        """
        day = values.moment_of(first - (not self.daily), self.zone).date().isoformat()
        midnight, reason = values.parse([day], None), f"the midnight before {what}"
        self.origin, releases = float(self._utc(midnight)[0]), self.find("debug_time")
        if releases and releases.dated and self._instants(releases, closing=True).min() <= first:
            self.origin = float(self._instants(releases, closing=False).min())
            self.first_release, reason = float(self.moments(releases)[0]), "the first release"
        self.table.note(True, "assumed-start", self.show(0), reason)

    def elapsed(self, instants: Any) -> Any:
        """Convert instants to times since the start of testing."""
        return (instants - (self.origin or 0.0)) / self._tick

    @property
    def today(self) -> float:
        """The time at which today ends, allowing for the zones that are furthest ahead of UTC."""
        return self.elapsed((time.time() + 38 * 3600) * SECOND) if self.start else np.inf

    @property
    def start(self) -> dt.datetime | None:
        """The date and time at which testing began, or None if the record has no calendar."""
        known = self.origin is not None and base.is_clock_unit(self.unit)
        return values.moment_of(self.origin or 0.0, self.zone) if known else None

    def show(self, time: float) -> str:
        """Return a time as the file would have it: as a date, or as a reading of its clock."""
        if self.origin is None:
            return f"{time + self.offset:.10g}"
        return values.show(min(self.origin + time * self._tick, 2e17), self.zone)

    def times_along(self, table: Table, found: Floats) -> Floats:
        """Return each row's time since the start, from the gaps or times `found` in the axis."""
        layout, axis, times = self.layout, self.layout.clock, found - self.offset
        if layout.reading == "gaps":
            table.reject(bool(self.offset), None, "start-of-gaps")
            with table.blaming(axis):
                return _running_sum(base.durations(found, "gaps"))
        table.reject(times < 0, axis, "before-start", found, self.offset)
        late = times.size > 1 and _are_unix_times(times) and times.min() > 0.9 * times.max()
        table.note(late and table.options.start is None and not table.saved, "unix-times", axis)
        steps = np.diff(times, prepend=0.0)
        if (column := layout.roles.get("gap")) and not layout.has("bug"):
            # Gaps have to agree with the times, to the digits that were printed.
            gaps, given = self.lengths(table, column).copy(), table.lengths(axis, "rising")[0]
            gaps[:1] = np.where(table.missing(column), steps, gaps)[:1]  # differences have no first
            slack = self.scaled(values.rounding(given), axis)
            slack = slack + np.roll(slack, 1)
            slack += self.scaled(values.rounding(table.lengths(column)[0]), column)
            differ = ~(np.abs(gaps - steps) <= slack)
            table.reject(differ, column, "gaps-differ", column, axis, steps)
            table.remark(f"checked against {column}")
        falling = layout.reading == "periods" or (times.size > 4 and (steps[1:] <= 0).all())
        back = (steps < 0) & (not layout.has("bug"))
        table.reject(back, axis, "goes-back", np.roll(found, 1), found, not falling)
        return times

    def settle(self, table: Table, found: Floats) -> None:
        """Decide whether a column whose name leaves it open holds gaps or cumulative times."""
        layout, steps = self.layout, np.diff(found)
        if layout.reading != "open":
            return
        drops = (steps <= 0 if layout.counts else steps < 0) | (found[1:] < 0)
        # Among eight values or more, a single step down looks more like a slip than like chance.
        slip = drops.sum() == 1 and found.size >= 8 and found[-1] >= 0
        numbered = layout.counts and found.size > 2 and found[0] == 1 and (steps == 1).all()
        layout.reading = "cumulative" if found.size < 2 or numbered else "gaps"
        if layout.reading == "gaps" and (slip or not drops.any()):
            where = table.at(np.argmax(drops) + 1)
            rise = f"rise everywhere but on {where}" if slip else "never fall"
            others = len(table.columns) > 1 and not layout.counts
            raise table.error("times-or-gaps", rise, others, at=layout.axis)
        like_counts = np.isin(found, range(31)).all() and np.unique(found).size < found.size
        table.note(table.names_guessed and like_counts, "list-of-gaps")

    def _require_a_calendar(self, what: str) -> None:
        known = self.origin is not None and base.seconds_in(self.unit)
        self.table.reject(not known, None, "needs-a-start", what)

    def _unit_of(self, column: Column) -> str | None:
        """Return a column's unit. Its cells come first, then its row of units, tool and name."""
        in_cells = self.table.lengths(column, "rising")[1] if column.kind != "text" else None
        of_the_tool = self.layout.tool.units.get(header.plain_name(column.name))
        return in_cells or column.unit or of_the_tool or column.named_unit

    def _convert(self, found: Floats, unit: str | None) -> Floats:
        source, target = base.seconds_in(unit), base.seconds_in(self.unit)
        differ = source and target and source != target
        return found.clip(-1e200, 1e200) * (source or 1) / (target or 1) if differ else found

    def _stamps(self, table: Table, column: Column, order: str | None, clock: Any = None) -> Stamps:
        """Return a column's dates, in the time zone that its name gives, if any."""
        if column.kind == "number" and (found := values.from_numbers(table.numbers(column))):
            table.note(column is self.layout.axis, "numeric-dates", column, found[1])
            return found[0]
        stamps = table.stamps(column, order, clock)
        if (zone := words.zone_in(column.name)) is None or not stamps.timed.any():
            return stamps
        offsets = values.offsets_in(stamps.wall, values.zone_named(zone))
        return stamps._replace(offset=np.where(np.isnan(stamps.offset), offsets, stamps.offset))

    def _settle_dates(self) -> Stamps:
        """Return the dates that place the rows, and set `daily` and the time zone from them."""
        table, axis = self.table, self.layout.clock
        stamps = self._stamps(table, axis, None, self.layout.roles.get("time_of_day"))
        known, zoned = np.isfinite(stamps.wall), np.isfinite(stamps.wall + stamps.offset)
        # A workbook cannot tell a date from its midnight, and some exports write that out.
        no_clock = known.sum() > 2 or table.sheet.delimiter is None or not stamps.timed.any()
        self.daily = bool(known.any() and no_clock and not (stamps.wall[known] % DAY).any())
        if self.daily:
            self.zone = None  # calendar days are the same length everywhere
        elif self.zone is None and zoned.any():
            table.reject(known & ~zoned, axis, "no-zone")
            self.zone = values.fixed_zone(stamps.offset[np.nanargmin(stamps.wall)])
            self._zone_assumed = True
        return stamps

    def _instants(self, setting: Setting, *, closing: bool) -> Floats:
        """Return a setting's dates as instants. With `closing`, a whole day means its end."""
        table, origin = self.table, setting.origin
        try:
            stamps = values.parse(setting.cells, table.options.date_order or self._axis.order)
        except DataError:
            raise table.error("setting-order", origin) from None
        table.reject(np.isnan(stamps.wall).any(), None, "setting-order", origin)
        whole_days = ~stamps.timed | (setting.in_file and not (stamps.wall % DAY).any())
        if (zoned := np.isfinite(stamps.offset)).any() and self.zone is None and not self.daily:
            table.reject(np.isfinite(self._axis.wall).any(), None, "only-setting-zoned", origin)
            self.zone, self._zone_assumed = values.fixed_zone(stamps.offset[zoned][0]), True
        table.note(self._zone_assumed and not zoned.all(), "assumed-zone", str(self.zone))
        return self._utc(stamps._replace(wall=stamps.wall + DAY * (closing & whole_days)))

    def _utc(self, stamps: Stamps) -> Floats:
        """Return dates as instants in UTC. A date that names no zone is in the clock's zone."""
        if self.zone is None:
            return stamps.wall
        local = np.isnan(stamps.offset)
        own = values.offsets_in(np.where(local, stamps.wall, 0), self.zone)
        return stamps.wall - np.where(local, own, stamps.offset)


def _are_unix_times(found: Floats) -> bool:
    return (values.from_numbers(found) or ("", ""))[1] == "Unix times"


def _running_sum(gaps: Floats) -> Floats:
    """Return the running sum of gaps, free of the rounding errors of adding decimals in binary."""
    for digits in range(10):
        scaled = np.rint(gaps * 10.0**digits)
        if scaled.sum() < 2**53 and np.array_equal(scaled / 10.0**digits, gaps):
            return np.cumsum(scaled) / 10.0**digits
    return np.cumsum(gaps)
