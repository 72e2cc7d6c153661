"""Lengths of time as users give them, and the effort that they plan for the time to come.

A length is a number in the unit of the data, words such as "3 months", a date, or an amount of
effort.
"""

import datetime as dt
import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.arguments import positive
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.models.predictive import Planned
from bayes_sr.models.workload import Workload
from bayes_sr.reading import values
from bayes_sr.reading.groups import read_columns
from bayes_sr.reading.words import squeezed
from bayes_sr.records import FailureCounts, Record, base
from bayes_sr.text import listed

Length: TypeAlias = float | str | dt.date | dt.timedelta

_MOST_AHEAD = 1e6
_DAY = 86400.0
#: How often people do things, in seconds.
_HABITS = np.array([1, 60, 600, 3600, 6 * 3600, _DAY, 7 * _DAY, 14 * _DAY, 30 * _DAY, 91 * _DAY])
_ONE = re.compile(r"^(?:an? |one )?(?=[a-z])")
#: The words that make "100 hours" into "100 test hours" or "100 hours of testing".
_OF_TESTING = re.compile(r"\b(?:test|testing|cpu)[ -]| of (?:testing|effort)$", re.IGNORECASE)


@dataclass(frozen=True)
class Ruler:
    """Turns the lengths that a user gives into the time unit of a record.

    A length in the unit of the effort is an amount of effort. Use takes it up at the usual pace.
    Further testing takes it up as `planned`, and `pace` times as fast.
    """

    record: Record
    effort: Workload | None = None
    planned: Planned | None = None
    pace: float = 1.0

    def of_use(self, name: str, given: Length) -> float:
        """Return a length of use, such as a mission or an MTBF."""
        if self.effort and (amount := self._as_effort(name, given)):
            return amount / self.effort.usual
        return self._as_time(name, given)

    def of_testing(self, name: str, given: Length) -> float:
        """Return a length of further testing, such as a horizon or a budget."""
        if not (self.effort and (amount := self._as_effort(name, given))):
            return self.within_reach(name, self._as_time(name, given))
        if math.isinf(length := self.effort.time_for(amount, self.planned) / self.pace):
            raise BayesSRError(f"{name} is {given}, and the planned effort never adds up to that.")
        return self.within_reach(name, length)

    def within_reach(self, name: str, length: float) -> float:
        """Return a look ahead, once it is checked to be at most a million times the test."""
        if length > _MOST_AHEAD * self.record.end:
            raise BayesSRError(
                f"{name} is {length:g}, over a million times the test's length of "
                f"{self.record.end:g}. Give it in the data's time unit."
            )
        return length

    def require_a_unit(self, what: str, remedy: str) -> None:
        """Refuse a bare number beside dates, where 14 might mean days and be taken for hours."""
        if self.record.origin.unit_assumed:
            raise BayesSRError(
                f"{what}, but the data are dates and no unit of time was chosen. {remedy} days "
                "(in Python, to `read`)."
            )

    def _as_effort(self, name: str, given: Length) -> float | None:
        if not (self.effort and isinstance(given, str)):
            return None
        amount = _amount_of(self.effort.column, given, self.record)
        return None if amount is None else positive(name, amount)

    def _as_time(self, name: str, given: Length) -> float:
        """A date stands for the time from the end of the test to the end of that day."""
        record = self.record
        if isinstance(given, np.timedelta64 | np.datetime64):
            given = given.astype(f"{given.dtype.kind}8[us]").item()
        if isinstance(given, dt.timedelta):
            return positive(name, _converted(name, given.total_seconds(), "seconds", record))
        if isinstance(given, dt.date) or (isinstance(given, str) and _is_a_date(given)):
            return _until(name, given, record)
        if isinstance(given, str) and record.calendar and values.COMPACT.fullmatch(given.strip()):
            raise BayesSRError(
                f"{name} could be a date or a length. Write YYYY-MM-DD, or add a unit."
            )
        with suppress(ValueError):
            given = float(given) if isinstance(given, str) else given
        if not isinstance(given, str):
            length = positive(name, given)
            self.require_a_unit(f"{name} is {length:g}", f"Write '{length:g} days', or give --unit")
            return length
        if not (found := _duration(given, record.unit)):
            raise BayesSRError(
                f"{name} is a number such as 90, words such as '3 months', or a date such as "
                f"2025-06-30. It cannot be {given!r}."
            )
        self._refuse_if_it_may_be_effort(name, given, found.unit)
        return positive(name, _converted(name, *found, record))

    def _refuse_if_it_may_be_effort(self, name: str, given: str, unit: str) -> None:
        """Taking hours of testing for hours of the calendar would make any target far too easy."""
        record, columns = self.record, getattr(self.record, "covariates", ())
        hours = _under_a_day(unit) and not _under_a_day(record.unit)
        if unit == record.unit or not any(hours or _amount_of(c, given, record) for c in columns):
            return
        testing = "name the column that has it with --effort, or effort="
        if self.effort:
            testing = f"use the effort's unit, as in '100 {self.effort.column}'"
        raise BayesSRError(
            f"{name} is {given}, which could be time on the calendar or an amount of testing. For "
            f"testing, {testing}. For the calendar, give it in {record.unit or 'a bare number'}."
        )


def _duration(text: str, own_unit: str | None) -> values.Duration | None:
    """Return words as an amount and its unit, which is a unit of time or else `own_unit`."""
    words = _ONE.sub("1 ", text.strip().lower())
    in_months, quarters = re.subn("quarters?$", "months", words)
    if found := values.duration(in_months):
        return found._replace(amount=found.amount * 3**quarters)
    amount, _, unit = words.partition(" ")
    if own_unit and squeezed(unit).removesuffix("s") == squeezed(own_unit).removesuffix("s"):
        return None if math.isnan(n := values.number(amount)) else values.Duration(n, own_unit)
    return None


def _under_a_day(unit: str | None) -> bool:
    return (base.seconds_in(unit) or _DAY) < _DAY


def _amount_of(column: str, text: str, record: Record) -> float | None:
    """Return the amount of a column's effort that words give. None if they are in another unit.

    Minutes count as hours of effort do, unless the record's own time is in minutes.
    """
    own = (base.within(column) or column).removeprefix("CPU ")
    if not (found := _duration(_OF_TESTING.sub("", text), own) or _duration(text, column)):
        return None
    if found.unit in (own, column):
        return found.amount
    if found.unit != record.unit and _under_a_day(found.unit) and _under_a_day(own):
        return found.amount * (base.seconds_in(found.unit) or 1) / (base.seconds_in(own) or 1)
    return None


def round_step(record: Record, share: float) -> float:
    """Return a round length near a share of the test: whole intervals, a week, or 1, 2 or 5."""
    wanted, seen = share * record.end, record.detections()
    if isinstance(seen, FailureCounts):
        interval = float(np.median(seen.times - seen.starts))
        if wanted < 5 * interval or not np.isclose(interval, 1):
            return interval * max(round(wanted / interval), 1)
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(wanted))
    seconds = base.seconds_in(record.unit) or math.nan
    if (record.start or record.unit == "days") and 1 < wanted * seconds < 2 * _HABITS[-1]:
        steps = _HABITS / seconds
    return float(steps[np.abs(np.log(steps / wanted)).argmin()])


def _is_a_date(text: str) -> bool:
    return not text.strip().isdigit() and values.is_date(text.strip())


def _converted(name: str, amount: float, unit: str, record: Record) -> float:
    """Return an amount of some unit of time in the record's unit."""
    if unit == record.unit:
        return amount
    if (given := base.seconds_in(unit)) and (own := base.seconds_in(record.unit)):
        return amount * given / own
    if record.unit:
        raise BayesSRError(f"{name} is in {unit}, and the data in {record.unit}. Give it in those.")
    raise BayesSRError(
        f"{name} is in {unit}, but the data's unit is not known. Give a plain number, or say the "
        "unit with --unit."
    )


def _until(name: str, given: str | dt.date, record: Record) -> float:
    """Return the time from the end of the test to the end of a date."""
    if not (calendar := record.calendar):
        raise BayesSRError(
            f"{name} is a date, but the data have none, or are several groups. Give a length of "
            "time, or read one record with a --start date and a --unit."
        )
    try:
        stamps = values.parse([str(given).strip()], None)
    except DataError:
        raise BayesSRError(f"{name} could be read in two ways. Write it as YYYY-MM-DD.") from None
    moment = values.moment_of(stamps.wall[0] + values.DAY * (not stamps.timed[0]))
    if np.isfinite(stamps.offset[0]):
        moment = moment.replace(tzinfo=values.fixed_zone(stamps.offset[0]))
    if not (length := calendar.time_at(moment) - record.end) > 0:
        raise BayesSRError(
            f"{name} is {given}, which is not after the end of the test, "
            f"{calendar.date(record.end)}. Give a later date."
        )
    return length


_MOST_INTERVALS = 1000


def planned_effort(given: Any, record: Record, names: Sequence[str]) -> Planned | None:
    """Return the effort to come in the columns `names`, or None if none was given.

    One number holds for ever. A list has an amount for each coming interval. Several columns come
    as a mapping, a DataFrame or a file.
    """
    if given is None:
        return None
    if not (names and isinstance(record, FailureCounts)):
        raise BayesSRError(
            "planned is the effort to come, which means nothing without the effort so far. Name "
            "its column with --effort, or effort=, where the data are fitted."
        )
    if isinstance(given, str) and not os.path.isfile(os.path.expanduser(given)):
        given = _typed(given)
    is_file = isinstance(given, str | os.PathLike)
    if getattr(given, "ndim", None) == 1 and names[0] in getattr(given, "index", ()):
        given = dict(given)
    elif not (is_file or isinstance(given, Mapping) or hasattr(given, "columns")):
        given = {names[0]: given}
    plan = _intervals(given, record, names)
    if len(names) == 1 and plan.amounts[names[0]].min() < 0 <= record.covariates[names[0]].min():
        raise DataError(f"The planned {names[0]} go below 0. Effort is an amount of 0 or more.")
    constant = isinstance(given, dict) and not any(map(np.ndim, given.values()))
    return Planned(np.array([np.inf]), plan.amounts) if constant else plan


def _typed(text: str) -> float | list[float]:
    """Read typed effort: `40` is one number, and `40,40,20` or `40,` is a list."""
    with suppress(ValueError):
        if not re.search(r",0\d", text):
            amounts = [float(item) for item in text.removesuffix(",").split(",")]
            return amounts if "," in text else amounts[0]
    raise DataError(
        f"planned is one number, a list such as 40,40,20, or a file, and {text!r} is none of them. "
        "Write thousands with no comma."
    )


def _intervals(plan: Any, record: FailureCounts, names: Sequence[str]) -> Planned:
    """Return the plan in a mapping, DataFrame or file, where `time` may give the intervals'
    ends.
    """
    if isinstance(plan, str | os.PathLike):
        plan = read_columns(plan, names, "time")
    given = {str(name): value for name, value in plan.items()}
    if missing := [name for name in names if name not in given]:
        raise DataError(f"The plan has no values for {listed(missing)}. Give every covariate's.")
    if unknown := [name for name in given if name not in (*record.covariates, "time")]:
        raise DataError(
            f"The plan names {listed(unknown)}, but the covariates are {listed(names) or 'none'}. "
            "The ends of its intervals go under 'time'."
        )
    columns = {
        name: base.numbers(np.atleast_1d(value), name)
        for name, value in given.items()
        if name in (*names, "time")
    }
    lengths = {v.size for name, v in columns.items() if v.size != 1 or name == "time"}
    if len(lengths) > 1 or not 0 < (count := max(lengths, default=1)) <= _MOST_INTERVALS:
        raise DataError(
            f"The plan is for {' and '.join(map(str, sorted(lengths)))} intervals. Give one "
            f"number of them, from 1 to {_MOST_INTERVALS:,}; a single value holds for all."
        )
    usual = record.end + np.median(record.times - record.starts) * np.arange(1, count + 1)
    ends = columns.pop("time", usual)
    if np.any(np.diff(ends, prepend=record.end) <= 0):
        raise DataError(
            "The plan's times are the ends of its intervals on the test's clock, so they must "
            f"rise, and start after {record.end:.10g}."
        )
    return Planned(ends - record.end, {k: np.broadcast_to(columns[k], count) for k in names})
