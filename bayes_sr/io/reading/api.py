"""The entry points of reading."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import DataError
from ...records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record
from .options import Options


def read(source: Any, **options: Any) -> Record:
    """Read failure data in the plain layouts."""
    return read_stated(source, Options(**options), {})


def read_groups(sources: Any, *, group: str | None = None, **options: Any) -> dict[str, Record]:
    """Read one record from each file."""
    return {Path(source).stem: read(source, **options) for source in sources}


def read_stated(source: Any, options: Options, stated: Mapping[str, Any]) -> Record:
    import pandas as pd

    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, comment="#")
    end: Any = options.end or stated.get("end")
    schedule: Any = options.debug_times or stated.get("debug_times")
    if isinstance(schedule, str):
        schedule = [float(time) for time in schedule.split(",")]
    labels: dict[str, Any] = {
        "name": Path(source).stem if isinstance(source, str | Path) else None,
        "unit": options.unit or stated.get("unit"),
        "source": f"Read columns {', '.join(frame)}.",
    }
    if "distinct" in frame:
        return PeriodicCounts(frame.debug_time, frame.failures, frame.distinct, **labels)
    if "bug" in frame:
        return PeriodicEvents(
            frame.time, frame.bug, schedule, end=end, keep_open=options.keep_open, **labels
        )
    if "count" in frame:
        return FailureCounts(frame.time, frame["count"], **labels)
    if "interfailure_time" in frame:
        return FailureTimes.from_gaps(frame.interfailure_time, end and float(end), **labels)
    if "time" in frame:
        return FailureTimes(frame.time, end, **labels)
    raise DataError("No column of times was found.")
