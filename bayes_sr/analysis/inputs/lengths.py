"""A length of time, as a number in the data's unit, as words such as "3 months", or as a date."""

import datetime as dt
import math
import re
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from bayes_sr.arguments import positive
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.reading.values import dates, durations
from bayes_sr.reading.values.arrays import as_text
from bayes_sr.records import FailureCounts, Record, units

Length: TypeAlias = float | str | dt.date | dt.timedelta

_MOST_AHEAD = 1e6
_DAY = 86400.0
#: How often people do things, in seconds.
_HABITS = np.array([1, 60, 600, 3600, 6 * 3600, _DAY, 7 * _DAY, 14 * _DAY, 30 * _DAY, 91 * _DAY])
_ONE = re.compile(r"^(?:an? |one )?(?=[a-z])")


def length_of(name: str, given: Length, record: Record) -> float:
    """In the record's unit. A date stands for the time from the end of the test to that day's."""
    if isinstance(given, np.timedelta64 | np.datetime64):
        given = given.astype(f"{given.dtype.kind}8[us]").item()
    if isinstance(given, dt.timedelta):
        return positive(name, _converted(name, given.total_seconds(), "seconds", record))
    if isinstance(given, dt.date) or (isinstance(given, str) and _is_a_date(given)):
        return _until(name, given, record)
    if not isinstance(given, str):
        return positive(name, given)
    if record.calendar and dates.COMPACT.fullmatch(given.strip()):
        raise BayesSRError(f"{name} could be a date or a length. Write YYYY-MM-DD, or add a unit.")
    with suppress(ValueError):
        given = float(given)
    if isinstance(given, float):
        return positive(name, given)
    words, quarters = re.subn("quarters?$", "months", _ONE.sub("1 ", given.strip().lower()))
    if not (found := durations.parse(words) or _in_its_own_unit(words, record)):
        raise BayesSRError(
            f"{name} is a number such as 90, words such as '3 months', or a date such as "
            f"2025-06-30. It cannot be {given!r}."
        )
    return positive(name, _converted(name, found.amount * 3**quarters, found.unit, record))


def length_ahead(name: str, given: Length | None, record: Record) -> float:
    """The same for a look ahead, which by default is as long as the test so far."""
    length = record.end if given is None else length_of(name, given, record)
    if length > _MOST_AHEAD * record.end:
        raise BayesSRError(
            f"{name} is {length:g}, over a million times the test's length of {record.end:g}. "
            "Give it in the data's time unit."
        )
    return length


def round_step(record: Record, share: float) -> float:
    """About that share of the test: whole intervals of counts, a week or so, or a round number."""
    wanted, seen = share * record.end, record.detections()
    if isinstance(seen, FailureCounts):
        interval = float(np.median(seen.times - seen.starts))
        if wanted < 5 * interval or not np.isclose(interval, 1):
            return interval * max(round(wanted / interval), 1)
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(wanted))
    seconds = units.seconds_in(record.unit) or math.nan
    if (record.start or record.unit == "days") and 1 < wanted * seconds < 2 * _HABITS[-1]:
        steps = _HABITS / seconds
    return float(steps[np.abs(np.log(steps / wanted)).argmin()])


def _is_a_date(text: str) -> bool:
    return not text.strip().isdigit() and dates.is_date(text.strip())


def _in_its_own_unit(words: str, record: Record) -> durations.Duration | None:
    amount, _, unit = words.partition(" ")
    with suppress(ValueError):
        if record.unit and unit.removesuffix("s") == record.unit.lower().removesuffix("s"):
            return durations.Duration(float(amount), record.unit)
    return None


def _converted(name: str, amount: float, unit: str, record: Record) -> float:
    if unit == record.unit:
        return amount
    if (given := units.seconds_in(unit)) and (own := units.seconds_in(record.unit)):
        return amount * given / own
    if record.unit:
        raise BayesSRError(f"{name} is in {unit}, and the data in {record.unit}. Give it in those.")
    raise BayesSRError(
        f"{name} is in {unit}, but the data's unit is not known. Give a plain number, or say the "
        "unit with --unit."
    )


def _until(name: str, given: str | dt.date, record: Record) -> float:
    if not (calendar := record.calendar):
        raise BayesSRError(
            f"{name} is a date, but the data have none, or are several groups. Give a length of "
            "time, or read one record with a --start date and a --unit."
        )
    try:
        stamps = dates.parse(as_text([str(given).strip()]), None)
    except DataError:
        raise BayesSRError(f"{name} could be read in two ways. Write it as YYYY-MM-DD.") from None
    moment = dates.moment_of(stamps.wall[0] + dates.DAY * (not stamps.timed[0]))
    if np.isfinite(stamps.offset[0]):
        moment = moment.replace(tzinfo=dates.fixed_zone(stamps.offset[0]))
    if not (length := calendar.time_at(moment) - record.end) > 0:
        raise BayesSRError(
            f"{name} is {given}, which is not after the end of the test, "
            f"{calendar.date(record.end)}. Give a later date."
        )
    return length
