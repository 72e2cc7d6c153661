"""A record as arrays, and the rest of it as JSON data."""

import datetime as dt
from typing import Any

import numpy as np

from bayes_sr.reading.values.dates import zone_named
from bayes_sr.records import (
    BugLists,
    FailureCounts,
    FailureTimes,
    PeriodicCounts,
    PeriodicEvents,
    Record,
)
from bayes_sr.records.base import Slip
from bayes_sr.records.calendar import zone_name


def record_parts(record: Record) -> tuple[dict[str, Any], dict[str, Any]]:
    """A record's arrays, and the rest of it. Users' text goes in the JSON, which escapes it."""
    about = {
        key: getattr(record, key) for key in ("kind", "end", "name", "unit", "source", "notes")
    }
    if record.slips:
        about["slips"] = record.slips
    if record.start:
        about |= {"start": record.start.isoformat(), "zone": zone_name(record.start)}
    arrays = {k: v for k, v in vars(record).items() if k in _ARRAYS[record.kind]}
    if isinstance(record, BugLists):
        about["lists"] = record.lists
    if isinstance(record, PeriodicEvents):
        about["labels"] = record.labels
    if isinstance(record, FailureCounts):
        about["covariates"] = list(record.covariates)
        arrays |= {f"covariate_{i}": v for i, v in enumerate(record.covariates.values())}
    return arrays, about


_ARRAYS = {
    BugLists.kind: (),
    FailureTimes.kind: ("times",),
    FailureCounts.kind: ("times", "counts"),
    PeriodicCounts.kind: ("debug_times", "failures", "distinct"),
    PeriodicEvents.kind: ("times", "bugs", "debug_times", "fix_times"),
}


def record_from(arrays: dict[str, Any], about: dict[str, Any]) -> Record:
    labels = {key: about[key] for key in ("name", "unit", "source")}
    labels["notes"] = tuple(Slip(n) if n in about.get("slips", ()) else n for n in about["notes"])
    if "start" in about:
        start = dt.datetime.fromisoformat(about["start"])
        labels["start"] = start.astimezone(zone_named(about["zone"])) if about["zone"] else start
    columns = [arrays[name] for name in _ARRAYS[about["kind"]]]
    if about["kind"] == BugLists.kind:
        return BugLists(about["lists"], **labels)
    if about["kind"] == FailureTimes.kind:
        return FailureTimes(columns[0], about["end"], **labels)
    if about["kind"] == FailureCounts.kind:
        covariates = {name: arrays[f"covariate_{i}"] for i, name in enumerate(about["covariates"])}
        return FailureCounts(columns[0], columns[1], covariates, **labels)
    if about["kind"] == PeriodicCounts.kind:
        return PeriodicCounts(*columns, **labels)
    times, bugs, schedule, fixes = columns
    names = np.array(about["labels"], dtype=object)[bugs]
    return PeriodicEvents(times, names, schedule, fix_times=fixes[bugs], **labels)
