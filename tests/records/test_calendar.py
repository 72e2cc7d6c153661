"""Lengths of time as words and dates, and the calendar of a record."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.analysis.inputs.lengths import Ruler

DAYS = sr.FailureTimes([1, 5, 20], 31, unit="days", start="2025-01-01")


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("90", 90),
        ("2 weeks", 14),
        ("a week", 7),
        ("36 hours", 1.5),
        ("3 months", 365.25 / 4),
        ("a quarter", 365.25 / 4),
        ("2025-02-28", 28),
        ("2025-02-01 12:00", 0.5),
        (dt.date(2025, 2, 28), 28),
        (dt.timedelta(hours=12), 0.5),
        (np.timedelta64(14, "D"), 14),
    ],
)
def test_lengths(typed, days):
    assert Ruler(DAYS).of_use("life", typed) == pytest.approx(days)


@pytest.mark.parametrize(
    ("typed", "record", "words"),
    [
        ("soon", DAYS, "words such as '3 months'"),
        ("2025-01-31", DAYS, "not after the end of the test, 2025-01-31"),
        ("03/04/2025", DAYS, "YYYY-MM-DD"),
        ("20250701", DAYS, "YYYY-MM-DD"),
        ("-2 days", DAYS, "life"),
        ("2025-02-28", sr.FailureTimes([1], 2, unit="days"), "--start"),
        ("2 days", sr.FailureTimes([1], 2), "--unit"),
        ("2 days", sr.FailureTimes([1], 2, unit="runs"), "the data in runs"),
    ],
)
def test_lengths_that_cannot_be_used(typed, record, words):
    with pytest.raises(sr.BayesSRError, match=words):
        Ruler(record).of_use("life", typed)


@given(
    st.dates(dt.date(2025, 2, 2), dt.date(2030, 1, 1)),
    st.sampled_from([None, ZoneInfo("Europe/Berlin"), ZoneInfo("Australia/Sydney")]),
    st.sampled_from(["hours", "days", "weeks"]),
)
def test_a_date_that_is_typed_is_the_date_that_is_shown(date, zone, unit):
    end = {"hours": 744, "days": 31, "weeks": 4}[unit]
    record = sr.FailureTimes([1], end, unit=unit, start=dt.datetime(2025, 1, 1, tzinfo=zone))
    assert record.date_after(Ruler(record).of_testing("budget", str(date))) == str(date)


def test_the_start_and_its_zone_survive_a_file(tmp_path):
    start = dt.datetime(2025, 1, 1, 9, tzinfo=ZoneInfo("Europe/Berlin"))
    record = sr.FailureTimes([1, 5, 20], 31, unit="days", start=start)
    sr.write_record(record, tmp_path / "a.csv")
    sr.forecast(record, "go").save(tmp_path / "a.nc")
    for again in (sr.read(tmp_path / "a.csv"), sr.load(tmp_path / "a.nc").data):
        assert (again.start, again.start.tzinfo) == (start, start.tzinfo)
    assert record.until(10).start == start


def test_sentences_use_the_words_and_dates_that_were_typed():
    said = " ".join(str(sr.forecast(DAYS, "go", horizon="3 months")).split())
    assert "in the next 3 months, until 2025-05-03" in said
    assert "chance of no failure" not in said.partition("Based on")[0]
