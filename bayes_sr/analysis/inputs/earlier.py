"""The earlier versions in a tracker's export, each as it stood at the end of the test."""

from collections.abc import Iterator

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.values import rows_by_label
from bayes_sr.reading.words import key
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.tracker import Release
from bayes_sr.text import listed, quote

EARLIER = "earlier"
#: So many of the latest are used, since a project's habits change and each takes a fit.
MOST_VERSIONS = 6
#: A version with fewer reports shows little of a pace, and is used only if there is no other.
FEWEST_REPORTS = 5
#: A history looks no further ahead than so many lengths of the test, so later reports add nothing.
_REACH = 8.0


def earlier_versions(record: Record) -> tuple[dict[str, Record], list[str]]:
    """The records by name, and a note if any was left out or had its start assumed."""
    if not (record.tracker and (release := record.tracker.release)):
        raise DataError(
            f"--history {EARLIER} takes the versions before the one that --release names, from the "
            "same export. Give --release (in Python, to `read`), or name the earlier files."
        )
    every = dict(_each(record, release))
    enough = [name for name, each in every.items() if each.n_failures >= FEWEST_REPORTS]
    names = (enough or list(every))[:MOST_VERSIONS]
    if not names:
        raise DataError(
            f"The export has no report of a version before {quote(release.name)}, after that "
            "version's start. Export those too, or use --history public-releases or public-tests."
        )
    start = "release date" if release.dated else "first report, for want of --releases"
    said = f"The history is {listed(names)}, each from its {start}."
    if others := len(every) - len(names):
        said += f" Left out, as older or with under {FEWEST_REPORTS} reports: {others:,} more."
    return {name: every[name] for name in names}, [said] if others or not release.dated else []


def _each(record: Record, release: Release) -> Iterator[tuple[str, Record]]:
    """The latest first."""
    assert record.tracker
    reports = record.tracker.with_earlier_versions
    rows = {key(name): own for name, own in rows_by_label(reports.labels[release.column]).items()}
    seen = record.detections()
    for name, start in sorted(release.starts.items(), key=lambda item: -item[1]):
        end = min(record.end - start, _REACH * record.end)
        times = np.sort(reports.reported[rows.get(key(name), [])]) - start
        if end > 0 and (times := times[(times > 0) & (times <= end)]).size:
            version = FailureTimes(times, end, name=name, unit=record.unit)
            if isinstance(seen, FailureCounts):  # dates with no time of day
                day = float(np.max(seen.times - seen.starts))
                yield name, version.binned([*np.arange(day, end - day / 2, day), end])
            else:
                yield name, version
