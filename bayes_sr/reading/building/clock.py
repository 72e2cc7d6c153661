"""The test's clock: from the numbers and dates in a file to time since the start, in one unit."""

import copy
import datetime as dt
from dataclasses import replace

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.building import settings
from bayes_sr.reading.building.settings import Setting
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tools import plain_name
from bayes_sr.reading.values import dates, durations, numerals
from bayes_sr.reading.values.arrays import Floats, as_text
from bayes_sr.reading.values.dates import DAY, SECOND, Stamps
from bayes_sr.reading.values.vocabulary import meaning, multiple_in, zone_in
from bayes_sr.records import units
from bayes_sr.records.calendar import is_clock_unit
from bayes_sr.text import quote


class Clock:
    """Measures a table's times from the start of testing.

    Attributes:
        unit: the unit of the record.
        dated: whether the file places its rows by date.
        daily: whether those dates have no time of day.
        origin: the instant at which testing began, once known.
        offset: the reading of a numeric clock at which testing began.
        first_release: debugging times up to this one mark the start, and fix nothing.
    """

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.dated, self.daily = layout.reading == "dates", False
        self.origin: float | None = None
        self.offset = self.first_release = 0.0
        self.order: str | None = None
        zone = table.options.timezone or table.stated.get("timezone")
        self.zone: dt.tzinfo | None = None if zone is None else dates.zone_named(zone)
        self._zone_assumed = False

        own = self._unit_of(layout.axis) or self._unit_of(layout.columns.get("gap"))
        if layout.reading == "periods":  # as in "Failures per week"
            own = own or self._unit_of(layout.columns.get("count"))
        if self.dated:
            own = table.stated.get("unit")
            self._axis = self._stamps(layout.axis or 0, layout.columns.get("time_of_day"))
            self.order = self._axis.order
            wall = self._axis.wall[np.isfinite(self._axis.wall)]
            # A workbook cannot tell a date from its midnight, and some exports write it out.
            no_clock = wall.size > 2 or table.sheet.delimiter is None or not self._axis.timed.any()
            self.daily = bool(wall.size) and no_clock and not (wall % DAY).any()
            self._settle_zone()
        asked = str(table.options.unit or "").strip()
        self.unit = units.named(asked) or asked or own
        if self.dated:
            self.unit = self.unit or ("days" if self.daily else "hours")
            if not units.seconds_in(self.unit):
                raise table.error(
                    f"dates cannot be measured in {quote(self.unit)}. "
                    f"--unit can be {units.CLOCK_UNITS}."
                )
        self._own_unit = own or self.unit
        if own and own != self.unit and not self.dated:
            verb = "converted" if units.seconds_in(own) and units.seconds_in(self.unit) else None
            table.remarks.append(f"{verb or 'relabelled, not converted,'} from {own}")

        if start := settings.find(table, layout, "start"):
            if start.dated:
                self.origin = float(self._instants(start, closing=False)[0])
            elif self.dated:
                raise table.error(f"{start.origin} must be a date, not {quote(start.values[0])}.")
            else:
                self.offset = float(self.moments(start)[0])
        elif layout.tool and layout.tool.snapshots and not self.dated:
            readings = table.numbers(layout.axis or 0)
            if (found := dates.from_numbers(readings)) and found[1] == "Unix times":
                self.offset = float(self.scaled(readings, layout.axis or 0)[0])

    def setting(self, role: str) -> Floats | None:
        """The end or the debugging times, on this clock."""
        found = settings.find(self.table, self.layout, role)
        return None if found is None else self.moments(found)

    def moments(self, setting: Setting) -> Floats:
        """A date with no time of day stands for the end of that day."""
        if setting.dated:
            if self.origin is None or not units.seconds_in(self.unit):
                raise self.table.error(
                    f"{setting.origin} is a date, but the file's times are numbers. "
                    "Give a number, or add a --start date and a --unit such as hours."
                )
            return np.sort(self.elapsed(self._instants(setting, closing=True)))
        if self.dated and (compact := [v for v in setting.values if dates.COMPACT.fullmatch(v)]):
            day = compact[0]
            raise self.table.error(
                f"{setting.origin} has {day}, which could be a date or a length of time. "
                f"Write {day[:4]}-{day[4:6]}-{day[6:]} for the date, or {day}e0 for the length."
            )
        mark = "," if self.table.options.decimal == "," and not setting.in_file else "."
        values = []
        for text in setting.values:
            own = "," if "," in text else "."
            values.append(numerals.number(text, own) if own in (".", mark) else np.nan)
            if not np.isfinite(values[-1]):
                raise self.table.error(
                    f"{setting.origin} has {quote(text)}. Give plain numbers such as 1250.5, or "
                    "dates such as 2025-03-31 or '2025-03-31 17:00', and do not mix the two."
                )
        unit = setting.unit or (self._own_unit if setting.in_file else self.unit)
        return self._convert(np.array(values, dtype=float), unit) - self.offset

    def lengths(self, column: int, expect: str = "") -> Floats:
        """A column of numbers or durations in this clock's unit, with NaN where it has neither."""
        sample = self.table.sample(column)
        if sample and all(durations.is_clock(cell) and cell.count(":") == 1 for cell in sample):
            self.table.notes.append(
                f"{quote(sample[0])} was read as hours and minutes. Write h:mm:ss if that is wrong."
            )
        return self.scaled(self.table.lengths(column, expect), column)

    def scaled(self, values: Floats, column: int | None) -> Floats:
        multiple = column is not None and multiple_in(self.table.names[column])
        if multiple and self.table.options.unit and units.seconds_in(self.unit):
            return self._convert(values * multiple[0], multiple[1])
        return self._convert(values, self._unit_of(column) or self._own_unit)

    def readings(self, column: int) -> Floats:
        """A column of numbers or dates beside the axis, as time since the start."""
        if not self.table.mostly(column, dates.is_date):
            return self.lengths(column) - self.offset
        if self.origin is None or not units.seconds_in(self.unit):
            raise self.table.error("dates here need a --start date and a --unit.", None, column)
        return self._closing(self._stamps(column, None, self.order), column)

    def later_times(self, column: int) -> Floats:
        """The same, with NaN for the numbers in a file of dates, unless they stand for dates."""
        if not self.dated or self.table.mostly(column, dates.is_date):
            return self.readings(column)
        if found := dates.from_numbers(self.table.rough_numbers(column)):
            return self._closing(found[0], column)
        return np.full(len(self.table), np.nan)

    def _closing(self, stamps: Stamps, column: int) -> Floats:
        if not np.nan_to_num(stamps.wall % DAY).any():
            stamps = replace(stamps, wall=stamps.wall + DAY)
        return self.elapsed(self._utc(stamps, column))

    def opening(self, date: str) -> float:
        """Unlike in `moments`, a day stands for its start."""
        instants = self._instants(Setting([date], "--releases", False), closing=False)
        return float(self.elapsed(instants)[0])

    def instants(self) -> Floats:
        """The dates that place the rows, with NaN where there is none."""
        stamps, table = self._axis, self.table
        if self.daily:
            return stamps.wall
        untimed = np.isfinite(stamps.wall) & ~stamps.timed
        if untimed.any():
            table.notes.append(
                f"Dates with no time of day, first on {table.at(int(np.argmax(untimed)))}, "
                "were taken as midnight."
            )
        return self._utc(stamps, self.layout.axis)

    def assume_start(self, first: float, what: str) -> None:
        """Testing began with the day of `what`, which came at `first`, or at an earlier release."""
        wall = dates.wall_of(first, self.zone)
        midnight = (wall if self.daily else wall - 1) // DAY * DAY
        self.origin, reason = first - (wall - midnight), f"the midnight before {what}"
        if self.zone is not None:
            self.origin = midnight - dates.offsets_in(np.array([midnight]), self.zone)[0][0]
        releases = settings.find(self.table, self.layout, "debug_time")
        if releases and releases.dated and self._instants(releases, closing=True).min() <= first:
            self.origin = float(self._instants(releases, closing=False).min())
            self.first_release, reason = float(self.moments(releases)[0]), "the first release"
        self.note_start(reason)

    def note_start(self, reason: str) -> None:
        self.table.notes.append(
            f"Testing was assumed to start at {self.show(0)}, {reason}. "
            "The results depend on it: give the real start with --start."
        )

    def elapsed(self, instants: Floats) -> Floats:
        return (instants - (self.origin or 0.0)) / self._tick

    def day_ends(self, end: float) -> Floats:
        """Each midnight between the start and `end`, and then `end`."""
        first = (self.origin or 0.0) // DAY + 1
        days = end / self.day + 1
        limits.check(self.table.place, int(days), limits.ROWS, "days")
        midnights = self.elapsed((first + np.arange(days)) * DAY)
        return np.append(midnights[midnights < end * (1 - 1e-12)], end)

    def on(self, rows: Table) -> "Clock":
        """This clock, for reading the columns of some of its table's rows."""
        other = copy.copy(self)
        other.table = rows
        return other

    @property
    def start(self) -> dt.datetime | None:
        """When testing began, if the record's times are on the calendar."""
        if self.origin is None or not is_clock_unit(self.unit):
            return None
        moment = dates.moment_of(round(self.origin))
        return moment.replace(tzinfo=dt.UTC).astimezone(self.zone) if self.zone else moment

    def show(self, time: float) -> str:
        return dates.show(round((self.origin or 0.0) + time * self._tick), self.zone)

    @property
    def day(self) -> float:
        return DAY / self._tick

    @property
    def _tick(self) -> float:
        return (units.seconds_in(self.unit) or 1.0) * SECOND

    def _unit_of(self, column: int | None) -> str | None:
        table, tool, stated = self.table, self.layout.tool, self.table.stated.get("unit")
        if column is None or (self.dated and column == self.layout.axis):
            return stated
        named = tool and tool.units.get(plain_name(table.names[column]))
        named = table.units.get(column) or named or meaning(table.names[column]).unit
        return table.unit_in_cells(column) or named or stated

    def _convert(self, values: Floats, unit: str | None) -> Floats:
        source, target = units.seconds_in(unit), units.seconds_in(self.unit)
        if not source or not target or source == target:
            return values
        return values.clip(-1e200, 1e200) * source / target

    def _stamps(self, column: int, clock: int | None, order: str | None = None) -> Stamps:
        table = self.table
        numeric = table.mostly(column, numerals.is_number)
        if numeric and (found := dates.from_numbers(table.numbers(column))):
            table.notes.append(f"The numbers in {table.label(column)} were read as {found[1]}.")
            return found[0]
        stamps = table.stamps(column, clock, order)
        if (zone := zone_in(table.names[column])) is None or not stamps.timed.any():
            return stamps
        offsets = dates.offsets_in(stamps.wall, dates.zone_named(zone))[0]
        return replace(stamps, offset=np.where(np.isnan(stamps.offset), offsets, stamps.offset))

    def _settle_zone(self) -> None:
        stamps = self._axis
        zoned = np.isfinite(stamps.offset) & np.isfinite(stamps.wall)
        if self.daily:
            self.zone = None  # calendar days are the same length everywhere
        elif self.zone is None and zoned.any():
            self.table.reject(
                np.isfinite(stamps.wall) & ~zoned,
                self.layout.axis,
                lambda _: (
                    "this date has no time zone, but others do. Give its zone with --timezone."
                ),
            )
            self.zone = dates.fixed_zone(stamps.offset[np.nanargmin(stamps.wall)])
            self._zone_assumed = True

    def _instants(self, setting: Setting, *, closing: bool) -> Floats:
        table = self.table
        try:
            stamps = dates.parse(as_text(setting.values), table.options.date_order or self.order)
        except DataError as error:
            raise table.error(f"{setting.origin}: {error.problem}") from None
        if np.isnan(stamps.wall).any():
            raise table.error(
                f"{setting.origin} has day and month in another order than the file. "
                "Write it as YYYY-MM-DD."
            )
        whole_days = ~stamps.timed | (setting.in_file and not (stamps.wall % DAY).any())
        stamps = replace(stamps, wall=stamps.wall + DAY * (closing & whole_days))
        zoned = np.isfinite(stamps.offset)
        if self.daily:
            return stamps.wall
        if self.zone is None and zoned.any():
            if self.dated and np.isfinite(self._axis.wall).any():
                raise table.error(
                    f"{setting.origin} has a time zone, but the file's dates have none. "
                    "Give theirs with --timezone."
                )
            self.zone, self._zone_assumed = dates.fixed_zone(stamps.offset[zoned][0]), True
        if self._zone_assumed and not zoned.all():
            table.notes.append(
                f"Dates given without a time zone were taken as {self.zone}, like the first that "
                "has one. Pass --timezone for another."
            )
        return self._utc(stamps, None)

    def _utc(self, stamps: Stamps, column: int | None) -> Floats:
        table, local = self.table, np.isnan(stamps.offset) & np.isfinite(stamps.wall)
        if self.zone is None:
            return stamps.wall
        if not local.any():
            return stamps.wall - stamps.offset
        before, after = dates.offsets_in(stamps.wall, self.zone)
        if column is not None:
            table.reject(
                local & (before < after) & (stamps.wall % DAY > 0),
                column,
                lambda i: (
                    f"{quote(table.cell(i, column))} never happened in {self.zone}, whose clocks "
                    "skipped that hour. Check --timezone."
                ),
            )
        if (twice := local & (before > after)).any():
            table.notes.append(
                f"{dates.show(stamps.wall[np.argmax(twice)], None)} happened twice in {self.zone}, "
                "when clocks went back. Times in such an hour were taken as the first."
            )
        return stamps.wall - np.where(local, before, stamps.offset)
