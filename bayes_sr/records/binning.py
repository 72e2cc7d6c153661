"""A few equal stretches of a test, for the checks and the models that count bugs in them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_sr.records import FailureCounts, FailureTimes, Record

#: Failure times are counted in this many equal bins, and longer series of counts are merged to
#: about as many. Bursts outlast a day or a week, so finer bins would understate them.
BINS = 20


def coarse_counts(whole: Record) -> FailureCounts:
    """The new bugs in at most `BINS` intervals of about equal length."""
    record = whole.detections()
    if isinstance(record, FailureTimes):
        # A failure on an edge stays in the earlier bin, however the time unit rounds the two.
        ends = np.linspace(0, record.end, BINS + 1)[1:]
        counts = record.binned(ends * (1 + 1e-9)).counts
        return FailureCounts(ends, counts, **record.labels_to_keep)
    if record.times.size <= BINS:
        return record
    marks = np.linspace(0, record.end, BINS + 1)[1:] * (1 - 1e-9)
    last = np.union1d(np.searchsorted(record.times, marks), [record.times.size - 1])
    counts = np.diff(np.cumsum(record.counts)[last], prepend=0)
    return FailureCounts(record.times[last], counts, **record.labels_to_keep)


def sum_by_stretch(
    terms: NDArray[Any], times: NDArray[Any], stretches: FailureCounts
) -> NDArray[Any]:
    """Terms that have a time each, on the last axis, summed within each stretch."""
    which = np.searchsorted(stretches.times * (1 + 1e-9), times)
    return terms @ (which[:, None] == np.arange(stretches.times.size))
