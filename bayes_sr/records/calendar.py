"""Between a dated record's times and the calendar."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass

from bayes_sr.errors import DataError
from bayes_sr.records import units

#: A test shorter than this is told by the minute, and not by the day.
_SHORT = dt.timedelta(days=3)


def checked_start(start: object, unit: str | None) -> dt.datetime | None:
    """A record's `start`, from a date, a date and time, or either as ISO text."""
    if start is None:
        return None
    if not is_clock_unit(unit):
        raise DataError(f"A start date needs a unit of the calendar: {units.CLOCK_UNITS}.")
    if isinstance(start, dt.datetime):
        return dt.datetime.combine(start.date(), start.timetz())
    try:
        return dt.datetime.fromisoformat(str(start))
    except ValueError:
        raise DataError(f"start is a date such as 2025-01-13, not {start!r}.") from None


def is_clock_unit(unit: str | None) -> bool:
    """Hours are, and CPU hours are not."""
    return bool(units.seconds_in(units.named(unit or "")))


def zone_name(moment: dt.datetime) -> str:
    """Such as Europe/Berlin or +0200, as --timezone takes it."""
    return getattr(moment.tzinfo, "key", None) or f"{moment:%z}"


@dataclass(frozen=True)
class Calendar:
    """`tick` is the record's time unit, and `end` that of its test."""

    start: dt.datetime
    tick: dt.timedelta
    end: float

    def moment(self, time: float) -> dt.datetime | None:
        """None if no calendar reaches that far."""
        with suppress(OverflowError, ValueError):
            if self.start.tzinfo is None:
                return self.start + time * self.tick
            return (self.start.astimezone(dt.UTC) + time * self.tick).astimezone(self.start.tzinfo)
        return None

    def time_at(self, moment: dt.datetime) -> float:
        """The inverse. A moment with no zone is in that of the start."""
        if self.start.tzinfo is None:
            return (moment.replace(tzinfo=None) - self.start) / self.tick
        moment = moment.replace(tzinfo=moment.tzinfo or self.start.tzinfo)
        return (moment.astimezone(dt.UTC) - self.start.astimezone(dt.UTC)) / self.tick

    def date(self, time: float) -> str | None:
        """As a user would type it. A day includes the midnight that ends it."""
        if (moment := self.moment(time)) is None:
            return None
        if self.end * self.tick < _SHORT:
            return f"{moment:%Y-%m-%d %H:%M}"
        # Whole days from a midnight end an hour after one, once the clocks have gone forward.
        slack = dt.timedelta(seconds=3601 if moment.tzinfo else 1)
        return f"{max(moment - slack, self.start):%Y-%m-%d}"
