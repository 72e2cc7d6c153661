"""A record as arrays, and the rest of it as JSON data."""

import datetime as dt
from collections.abc import Collection
from typing import Any

import numpy as np

from bayes_sr.reading.dates import zone_named
from bayes_sr.reading.values import as_text
from bayes_sr.records import (
    BugLists,
    FailureCounts,
    FailureTimes,
    PeriodicCounts,
    PeriodicEvents,
    Record,
)
from bayes_sr.records.calendar import zone_name
from bayes_sr.records.notes import from_saved, to_saved
from bayes_sr.records.origin import Origin
from bayes_sr.records.tracker import Release, Tracker


def record_parts(record: Record, by: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A record's arrays, and the rest of it. Users' text goes in the JSON, which escapes it.

    Of a tracker's private labels, only those that the result is split `by` are among them.
    """
    about = {key: getattr(record, key) for key in ("kind", "end", "name", "unit", "source")}
    about |= {"origin": vars(record.origin), "notes": list(map(to_saved, record.notes))}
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
    if record.tracker:
        about["tracker"] = _put_tracker(record.tracker.to_save(by), "tracker", arrays)
    return arrays, about


def _put_tracker(tracker: Tracker, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    arrays[f"{prefix}_reported"] = tracker.reported
    if tracker.fixed is not None:
        arrays[f"{prefix}_fixed"] = tracker.fixed
    labels = {}
    for i, (column, cells) in enumerate(tracker.labels.items()):
        names, arrays[f"{prefix}_label_{i}"] = np.unique(cells, return_inverse=True)
        labels[column] = names.tolist()
    about: dict[str, Any] = {"dated": tracker.dated, "labels": labels, "release": None}
    if release := tracker.release:
        about["release"] = vars(release) | {
            name: _put_tracker(getattr(release, name), name, arrays)
            for name in ("others", "unsure")
        }
    return about


def _tracker_from(about: dict[str, Any], prefix: str, arrays: dict[str, Any]) -> Tracker:
    labels = {
        column: as_text(names)[arrays[f"{prefix}_label_{i}"]]
        for i, (column, names) in enumerate(about["labels"].items())
    }
    if release := about["release"]:
        others = _tracker_from(release["others"], "others", arrays)
        unsure = others.take(np.arange(0))  # up to format 6, such reports were not kept
        if "unsure" in release:
            unsure = _tracker_from(release["unsure"], "unsure", arrays)
        release = Release(**release | {"others": others, "unsure": unsure})
    times = arrays[f"{prefix}_reported"], arrays.get(f"{prefix}_fixed")
    return Tracker(*times, about["dated"], labels, release)


_ARRAYS = {
    BugLists.kind: (),
    FailureTimes.kind: ("times",),
    FailureCounts.kind: ("times", "counts"),
    PeriodicCounts.kind: ("debug_times", "failures", "distinct"),
    PeriodicEvents.kind: ("times", "bugs", "debug_times", "fix_times"),
}


def record_from(arrays: dict[str, Any], about: dict[str, Any]) -> Record:
    labels = {key: about[key] for key in ("name", "unit", "source")}
    labels["notes"] = tuple(map(from_saved, about["notes"]))
    if "start" in about:
        start = dt.datetime.fromisoformat(about["start"])
        labels["start"] = start.astimezone(zone_named(about["zone"])) if about["zone"] else start
    if "origin" in about:
        labels["origin"] = Origin.from_dict(about["origin"])
    if "tracker" in about:
        labels["tracker"] = _tracker_from(about["tracker"], "tracker", arrays)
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
