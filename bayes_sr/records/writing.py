"""Writes records and tables as CSV, and converts a record to plain arrays and back."""

import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, TypeAlias
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from bayes_sr.errors import DataError
from bayes_sr.files import atomic_path
from bayes_sr.records import BugLists, Record
from bayes_sr.records.base import zone_name
from bayes_sr.records.origin import to_saved
from bayes_sr.records.timed import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents
from bayes_sr.records.tracker import OPEN, UNDATED, Tracker

if TYPE_CHECKING:
    import pandas as pd

Destination: TypeAlias = str | os.PathLike[str] | IO[str]

#: The first line of a saved record. The number changes when older readers would misread a file.
#: The first is still written for a record that was built in Python, and has no notes.
FORMATS = ("bayes-sr record 1", "bayes-sr record 2", "bayes-sr record 3")
#: What stands in the column of fix times where there is none.
FIX_WORDS = {"open": OPEN, "closed": UNDATED, "unclear": np.nan}

# Text that a spreadsheet or GitHub Actions would run gets an apostrophe in front. So does text that
# already starts with one, so that reading can always take exactly one off.
_FORMULA = re.compile(r"\s*(?:[=+\-@＝＋－＠]|::)|[\t\r\n']")


def write_record(record: Record, target: Destination) -> None:
    """Save a record as CSV that `read` gives back equal, with no options.

    Comment lines above the plain columns hold what the rows cannot: the unit, the start, the end of
    observation, the debugging times, the ledger and the findings that shut a gate. A tracker's
    export keeps a row for each report, with its fix time, severity, component, type,
    resolution and version. Other columns are written only if `read` was told to `keep` them.

    Args:
        record: a record of any kind, such as `read` or `simulate` gives.
        target: a path, "-" for standard output, or an open text stream.

    Returns:
        None.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.write_record(sr.FailureTimes([3, 8, 19], end=25), "failures.csv")
        >>> sr.read("failures.csv").end
        25.0
    """
    if not isinstance(record, Record):
        raise DataError(f"Pass a record, such as `read` gives, not a {type(record).__name__}.")
    frame = record.to_frame()
    stated = {"format": FORMATS[0], "kind": record.kind, "end": repr(record.end)}
    if record.unit and record.timed:
        stated["unit"] = re.sub(r'[\s,;"]+', " ", record.unit).strip()
    if record.start:
        stated["start"] = record.start.replace(tzinfo=None).isoformat(" ")
        stated |= {"timezone": zone_name(record.start)} if record.start.tzinfo else {}
    if isinstance(record, PeriodicEvents):
        stated["debug_times"] = " ".join(map(repr, record.debug_times.tolist()))
        scheduled = record.debug_times[record.debug_times.searchsorted(record.first_times)]
        if (scheduled == record.fix_times).all():
            frame = frame.drop(columns="fix_time")  # so that --debug-times can still change them
    if (tracker := record.tracker) and not record.periodic:
        frame, stated = _reports(tracker.to_save()), stated | _about_the_reports(record, tracker)
    elif tracker and tracker.n_open is not None:
        stated["open_bugs"] = str(tracker.n_open + tracker.n_unclear)
    account = {
        "filters": record.origin.filters,
        "ledger": record.origin.ledger,
        "rows": len(frame) if record.origin.ledger else 0,
        "doubts": list(map(to_saved, record.doubts)),
        "unit_assumed": record.origin.unit_assumed,
    }
    if any(account.values()) or tracker:
        stated["format"] = FORMATS[-1]
    stated |= {name: _encoded(value) for name, value in account.items() if value}
    with _opened(target) as stream:
        stream.writelines(f"# {key}: {value}\n" for key, value in stated.items())
        _write(frame, stream, index=False)


def _encoded(value: Any) -> str:
    """Return JSON in which no character can be taken for a delimiter or a quotation mark."""
    return quote(json.dumps(value, separators=(",", ":")), safe="[]:")


def _reports(tracker: Tracker) -> "pd.DataFrame":
    """Return a row for each of a tracker's reports, with its time, its fix and its labels."""
    import pandas as pd

    every = tracker.with_earlier_versions
    every = every.take(np.argsort(every.reported, kind="stable"))
    columns: list[tuple[str, Any]] = [("time", every.reported)]
    if every.fixed is not None:
        cells = every.fixed.astype(object)
        for word, value in FIX_WORDS.items():
            cells[np.isclose(every.fixed, value, equal_nan=True)] = word
        columns.append(("fix_time", cells))
    columns += [(name, cells.astype(object)) for name, cells in every.labels.items()]
    return pd.concat([pd.Series(cells, name=name) for name, cells in columns], axis=1)


def _about_the_reports(record: Record, tracker: Tracker) -> dict[str, str]:
    """Return the comment lines that describe a table of reports.

    Users' text is percent-encoded, so that it holds no delimiter or line break.
    """
    stated = {"kind": "reports"}
    if isinstance(record, FailureCounts):
        stated["interval_ends"] = " ".join(map(repr, record.times.tolist()))
    if tracker.fixed is not None:
        stated["fixes"] = "dated" if tracker.dated else "undated"
    if release := tracker.release:
        stated |= {"release": quote(release.name), "versions": quote(release.column)}
        if starts := [f"{quote(name)}={start!r}" for name, start in release.starts.items()]:
            stated["earlier"] = " ".join(starts)
            stated["earlier_from"] = "release" if release.dated else "first report"
    return stated


def write_table(frame: "pd.DataFrame", destination: Destination) -> None:
    """Save a table as UTF-8 CSV in which no text can become a spreadsheet formula.

    Such text gets a leading apostrophe; numbers are untouched. The index is written unless it
    only numbers the rows.
    """
    index = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    with _opened(destination) as stream:
        _write(frame, stream, index=index)


def _write(frame: "pd.DataFrame", stream: IO[str], *, index: bool) -> None:
    """Write a table as CSV with LF line ends, and with no text that could run as a formula."""
    safe = frame.reset_index(allow_duplicates=True) if index else frame.copy(deep=False)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_guard))
    safe = safe.rename(columns=_guard).rename_axis(columns=[None] * safe.columns.nlevels)
    # The writer quotes only the characters of its own line end, so a lone CR needs CRLF here.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    stream.write(re.sub(r'("[^"]*")|\r\n', lambda match: match[1] or "\n", text))


def _guard(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


@contextmanager
def _opened(destination: Destination) -> Iterator[IO[str]]:
    """Yield a stream for a destination. A file is replaced only once it has been written whole."""
    if not isinstance(destination, str | os.PathLike):
        yield destination
    elif destination == "-":
        yield sys.stdout
    else:
        with atomic_path(destination) as path, path.open("w", encoding="utf-8", newline="") as file:
            yield file


def arrays_of(record: Record) -> list[Any]:
    """Return a record's observations as plain arrays, which `from_arrays` turns back into one."""
    if isinstance(record, FailureTimes):
        return [record.times, record.end]
    if isinstance(record, PeriodicEvents):
        return [record.times, record.bugs, record.debug_times, record.fix_times]
    if isinstance(record, BugLists):
        return [record.found]
    return list(record.columns().values())


def from_arrays(like: Record, arrays: Sequence[NDArray[Any]]) -> Record:
    """Return the record that has these arrays, and the kind and covariate names of `like`."""
    if isinstance(like, FailureTimes):
        return FailureTimes(arrays[0], float(arrays[1]))
    if isinstance(like, FailureCounts):
        covariates = dict(zip(like.covariates, arrays[2:], strict=False))
        return FailureCounts(arrays[0], arrays[1], covariates)
    if isinstance(like, BugLists):
        return BugLists({i: np.flatnonzero(own) for i, own in enumerate(arrays[0].T, start=1)})
    if isinstance(like, PeriodicCounts):
        return PeriodicCounts(*arrays)
    times, bugs, debug_times, fixes = arrays
    return PeriodicEvents(times, bugs.astype(int), debug_times, fix_times=fixes[bugs.astype(int)])
