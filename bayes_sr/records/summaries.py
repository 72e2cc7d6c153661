"""Summaries of how a record's bugs are spread over its test.

One is the count of bugs in a few equal stretches, which checks and some models use. The other is a
finding that failures stop far more abruptly than the earlier ones predict, as they do when an
export is cut short.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.origin import Note
from bayes_sr.text import number

#: Failure times are counted in this many equal bins, and longer series of counts are merged to
#: about as many. Bursts outlast a day or a week, so finer bins would understate them.
BINS = 20

#: The prediction rests on the last three quarters of the failures, within these bounds.
_FEWEST, _MOST = 20, 100
#: A silence is abrupt if its chance is below this.
_CHANCE = 3e-3
#: Failures come in bursts, so it must also be this many times as long as any recent gap.
_GAPS = 3.0
#: The decay rates to average over, in factors of e across the span of the recent failures.
_DECAYS = np.linspace(0.01, 30, 600)


def coarse_counts(whole: Record) -> FailureCounts:
    """Return the counts of new bugs in at most `BINS` intervals of about equal length."""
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
    """Sum `terms` within each stretch of the test. `times` places those along their last axis."""
    which = np.searchsorted(stretches.times * (1 + 1e-9), times)
    return terms @ (which[:, None] == np.arange(stretches.times.size))


def doubts_about(record: Record, tested: Record | None = None) -> tuple[Note, ...]:
    """Return every finding about a record that keeps a gate shut.

    If the effort of testing varied, `tested` is the same record with effort in place of time.
    """
    if any(note.code == "abrupt-stop" for note in record.doubts):
        return record.doubts
    return (*record.doubts, *_abrupt_stop(tested or record))


def _abrupt_stop(record: Record) -> Iterator[Note]:
    """Yield a finding if the record's new bugs stop abruptly."""
    if not record.timed:
        return
    seen = record.detections()
    if not isinstance(seen, FailureCounts):
        yield from abrupt_stop_of(seen.times, seen.end)
        return
    # The latest failures are spread evenly over their intervals, up to each interval's end.
    totals = np.cumsum(seen.counts)
    ranks = np.arange(max(seen.n_failures - 2 * _MOST, 0), seen.n_failures) + 1
    at = np.searchsorted(totals, ranks)
    widths = (seen.times - seen.starts)[at]
    times = seen.times[at] - widths * (totals[at] - ranks) / seen.counts[at]
    yield from abrupt_stop_of(times, seen.end, widths.max(initial=0.0))


def abrupt_stop_of(times: NDArray[np.float64], end: float, step: float = 0.0) -> Iterator[Note]:
    """Yield a finding if the silence after the sorted `times` is too long to be chance.

    The recent failures are fitted by a rate that decays exponentially, with flat priors on the
    decay and on the log of the rate. The chance of the silence is then that of no further failure
    before `end`. `step` is the resolution of the times.
    """
    count = min(max(_FEWEST, 3 * times.size // 4), _MOST, times.size - 1)
    if count < 1 or (span := times[-1] - times[-count - 1]) <= 0:
        return
    recent, silence = times[-count - 1 :], end - times[-1]
    if silence <= _GAPS * max(np.diff(recent).max(), step):
        return
    position = np.mean(recent[1:] - recent[0]) / span

    def evidence(length: float) -> float:
        each = _DECAYS * np.exp(-_DECAYS * position) / -np.expm1(-_DECAYS * length)
        return float(np.logaddexp.reduce(count * np.log(each)))

    if evidence(1 + silence / span) - evidence(1) < np.log(_CHANCE):
        yield Note(
            "abrupt-stop",
            f"The failures stop abruptly: at the pace of the last {count}, about "
            f"{number(count * silence / span, 2)} more would have come by the end, and none did.",
            "Check that the export is complete, and that testing went on until --end.",
        )
