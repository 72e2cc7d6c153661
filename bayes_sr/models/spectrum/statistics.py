"""Each kind of record, reduced to a few dozen statistics whatever its size.

New bugs are counted in bins that stretch with the test, so the bins' edges sweep over the failures.
To keep the likelihood smooth, a failure near an edge is *dealt* at random to one side or the other,
and the log-likelihood is averaged over those deals. The dealt counts are again those of a Poisson
process in bins.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from bayes_sr.models.parameters import Stats, statistics_of
from bayes_sr.models.spectrum import curve
from bayes_sr.models.spectrum.curve import STEPS, found_by, in_spans, steps_until, time_in
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record
from bayes_sr.records.summaries import coarse_counts

#: If a record has at most this many intervals of counts, they serve as the bins themselves.
MOST_INTERVALS = 24
_EVEN_BINS, _MOST_EARLY_BINS = 16, 6
_EVEN_ENDS = np.arange(1, _EVEN_BINS + 1) / _EVEN_BINS
#: Times that agree to so many bits are dealt alike, which keeps a long record cheap.
COARSE_BITS = 12


def dealt_bins(seen: FailureTimes | FailureCounts, span: float, end: float) -> dict[str, Array]:
    """Return the statistics of the bins with soft edges.

    Returns:
        ends: where sharp edges would give each bin as much of the test, in spans.
        occupied: the probability that a bin is dealt any bug.
        dealt, dealt_variance: the mean and variance of its count, given that it is.
        intact: the share of a burst's variance that stays within one bin.
    """
    times = in_spans(seen.times, span)
    if isinstance(seen, FailureTimes):
        ends = _bin_ends(max(_halvings(times) - 0.5, 0.0), end)
        moments, counts = np.unique(in_spans(times, 1.0, bits=COARSE_BITS), return_counts=True)
        all_through = chances_of_bins(ends, np.linspace(0, 1, 2000))
        intact = (all_through**2).sum(axis=1).mean()
        return _bin_statistics(chances_of_bins(ends, moments), counts, ends, intact)
    if times.size <= MOST_INTERVALS:
        return _bin_statistics(np.eye(times.size), seen.counts, times, 1.0)
    last = np.flatnonzero(np.diff(in_spans(times, 1.0, bits=COARSE_BITS), append=np.inf))
    times, counts = times[last], np.diff(np.cumsum(seen.counts)[last], prepend=0)
    lengths = np.diff(times, prepend=0.0)
    chances = chances_of_bins(np.union1d(STEPS[1:], end), times - lengths / 2, lengths)
    chances = chances[:, lengths @ chances > 0]
    intact = np.average((chances**2).sum(axis=1), weights=lengths * (times - lengths < 1))
    return _bin_statistics(chances, counts, np.cumsum(lengths @ chances), intact)


def _halvings(times: Array) -> float:
    """Return how often the first even bin must be halved to resolve an early rush of failures."""
    rush = max(float(np.quantile(times, 0.1)), 1e-7) if times.size else 1.0
    return max(math.log2(1.5 / (_EVEN_BINS * rush)), 0.0)


def _bin_ends(halvings: float, end: float) -> Array:
    """Return the bins' ends. A further early bin grows out of nothing as `halvings` rises."""
    stride = max((halvings - 1) / (_MOST_EARLY_BINS - 1), 1.0)
    powers = np.minimum(1 + stride * np.arange(_MOST_EARLY_BINS), halvings)
    return np.unique(np.concatenate([_EVEN_ENDS[0] / 2**powers, _EVEN_ENDS, [end]]))


def chances_of_bins(ends: Array, middles: Array, lengths: Array | float = 0.0) -> Array:
    """Return the probability that a failure in each moment or interval (row) is dealt to each bin.

    The probability changes evenly across a margin around each edge. An interval that is longer than
    that margin stays whole.
    """
    edges = ends[:-1]
    margins = np.minimum(1 / _EVEN_BINS, edges * 2 / 3)
    before = np.clip(0.5 + (edges - middles[:, None]) / margins, 0.0, 1.0)
    before = np.where(NUMPY.column(lengths) > margins, np.round(before), before)
    return np.maximum(np.diff(before, prepend=0.0, append=1.0), 0.0)


def _bin_statistics(chances: Array, counts: Array, ends: Array, intact: float) -> dict[str, Array]:
    """Return what `dealt_bins` does, from the `counts` of failures with each row of `chances`."""
    occupied = -np.expm1(counts @ np.log1p(-np.minimum(chances, 1 - 1e-16)))
    mean, variance = counts @ chances, counts @ (chances * (1 - chances))
    given = np.maximum(occupied, 1e-12)
    return {
        "ends": ends,
        "occupied": occupied,
        "dealt": np.maximum(mean / given, 1.0),
        "dealt_variance": np.maximum(variance / given - (1 - given) * (mean / given) ** 2, 0.0),
        "intact": np.array(intact),
    }


def mean_gammaln(xp: Namespace[T], mean: T, variance: T) -> T:
    """Return E log Γ(x) to second order, for x ≥ 1. The curvature is about 1 / (x − ⅓)."""
    return xp.gammaln(mean) + variance / (2 * mean - 2 / 3)


#: No real test is so steady that it tells the rates better than this many bugs would.
MOST_EVIDENCE = 2000.0

#: After a failure that counts, a bug's repeats are ignored for this share of a usual open time.
_PAUSE = 0.05
#: Bugs with more counted failures than this show at once, and so together, by chance alone.
_BUSY = 15
#: New bugs within this many spans of each other show "together".
_MOMENT = 0.002


def summarise(
    record: Record, effort: Workload | None = None, rare_bugs: curve.RareBugs = "beside"
) -> Stats:
    """Return the statistics that the likelihood of `spectrum` takes of a record."""
    tested = effort.tested if effort else record
    failures = tested if isinstance(tested, PeriodicEvents) else tested.detections()
    span = curve.span_of(tested.end, failures.last_failure)
    end = float(in_spans(tested.end, span))
    steps, values = _by_effort(effort, span, end) if effort else (steps_until(end), {})
    values |= curve.step_statistics(steps) | {"spans": end, "step_in_test": np.diff(steps)}
    values |= {"log_span": math.log(span), "group_size": 1.0}
    values["tempering"] = max(record.faults_found / MOST_EVIDENCE, 1.0)
    values |= curve.floor_statistics(record.faults_found, record.periodic, rare_bugs)
    if isinstance(record, PeriodicEvents):
        values |= _events(record, span, end)
        values["tempering"] = max(values["tempering"], values["group_size"])
        return statistics_of(record, (), **values)
    stretches = coarse_counts(record)
    edges = np.append(0.0, effort.tested_by(stretches.times) if effort else stretches.times)
    values["step_by_edge"] = time_in(steps, in_spans(edges, span))
    values["floor_by_edge"] = np.diff(found_by(in_spans(edges, span), end))
    values["counts"] = stretches.counts.astype(float)
    if isinstance(record, PeriodicCounts):
        stops = in_spans(record.debug_times, span)
        if stops.size > MOST_INTERVALS:
            stops = stops[np.union1d(np.searchsorted(stops, STEPS[1:]), [stops.size - 1])]
        values |= by_period(record, span, stops)
    soft = dealt_bins(tested.detections(), span, end)
    soft_edges = np.append(0.0, soft.pop("ends"))
    values["step_by_soft_edge"] = time_in(steps, soft_edges)
    values["floor_by_soft_edge"] = np.diff(found_by(soft_edges, soft_edges[-1]))
    constant = -mean_gammaln(NUMPY, soft["dealt"] + 1, soft["dealt_variance"]) @ soft["occupied"]
    notes = effort.notes if effort else ()
    return statistics_of(record, notes, constant=float(constant), **values, **soft)


def _by_effort(effort: Workload, span: float, end: float) -> tuple[Array, dict[str, Any]]:
    """Return the steps, and the mean log pace of effort in each.

    If the intervals of effort are few, no step crosses the edge of one.
    """
    steps, edges = steps_until(end), np.append(0.0, in_spans(effort.tested.times, span))
    if effort.tested.times.size <= MOST_INTERVALS:
        steps = np.union1d(steps, edges)
    shared = np.diff(time_in(steps, edges))
    return steps, {"step_effort": shared @ effort.log_paces / np.diff(steps)}


def by_period(record: PeriodicCounts, span: float, ends: Array) -> dict[str, Array]:
    """Return the repeats in each bin that has a bug, with when its period starts and ends.

    A bin of several periods takes their mean start and end.
    """
    stops = in_spans(record.debug_times, span)
    which, starts = np.searchsorted(ends, stops), np.append(0.0, stops[:-1])
    distinct = np.bincount(which, record.distinct, ends.size)
    failures = np.bincount(which, record.failures, ends.size)
    used = distinct > 0 if distinct.any() else ends == ends[0]  # PyTensor needs one entry

    def step_by(times: Array) -> Array:
        weights = record.distinct + 1e-9
        sums, totals = (np.bincount(which, v, ends.size)[used] for v in (times * weights, weights))
        return time_in(steps_until(stops[-1]), sums / totals)

    return {
        "step_by_start": step_by(starts),
        "step_by_fix": step_by(stops),
        "distinct": distinct[used],
        "repeats": (failures - distinct)[used],
    }


def _events(record: PeriodicEvents, span: float, end: float) -> dict[str, Array | float]:
    """Group the bugs into classes that failed about as often, and were watched about as long.

    Real crashes come in runs, which say little about a bug's rate. So each counted failure starts a
    pause in which the bug is not watched. If failures are Poisson, the likelihood keeps its form.
    """
    steps = steps_until(end)
    if not record.n_failures:
        watched, one = time_in(steps, [end]), np.ones(1)
        return {"bugs": 0 * one, "hits": one, "watched": watched, "step_hits": 0 * watched[:, 0]}
    times, fixes = in_spans(record.times, span), in_spans(record.fix_times, span)
    tick = float(in_spans(record.resolution, span))
    firsts = in_spans(record.first_times, span)
    wanted = max(_PAUSE * np.mean(np.minimum(fixes, 1.0) - firsts), 1e-4)
    pause = (math.floor(wanted / tick) + 0.5) * tick
    counted = _counted(times, record.bugs, pause)
    times, bugs = times[counted], record.bugs[counted]
    resumed, hits = np.minimum(times + pause, fixes[bugs]), np.bincount(bugs)

    watched = fixes - np.bincount(bugs, resumed - times)
    likeness = np.round(4 * np.log(hits)) + 1j * np.round(3 * np.log(watched + 0.01))
    _, classes, sizes = np.unique(likeness, return_inverse=True, return_counts=True)

    def passed(moments: Array, of: Array) -> Array:
        """Return the time spent in each step up to these moments, summed by the class `of` each."""
        by_step = (np.clip(moments, low, high) - low for low, high in pairwise(steps))
        return np.array([np.bincount(of, each, sizes.size) for each in by_step])

    paused = passed(resumed, classes[bugs]) - passed(times, classes[bugs])
    moments, counts = np.unique(in_spans(times, 1.0, bits=COARSE_BITS), return_counts=True)
    quiet = hits <= max(_BUSY, int(np.sort(hits)[:5].max()))
    return {
        "bugs": sizes.astype(float),
        "hits": np.bincount(classes, hits) / sizes,
        "watched": np.maximum(passed(fixes, classes) - paused, 0.0) / sizes,
        "step_hits": counts @ chances_of_bins(steps[1:], moments),
        "group_size": _group_size(firsts[quiet], tick),
    }


def _counted(times: Array, bugs: Array, pause: float) -> Array:
    """Return the indices of the failures that are a bug's first, or come after its last pause."""
    order = np.argsort(bugs, kind="stable")
    keys, stops = 4.0 * bugs[order] + times[order], np.cumsum(np.bincount(bugs))
    at, kept = np.append(0, stops[:-1]), []
    while at.size:
        kept.append(order[at])
        at = np.searchsorted(keys, keys[at] + pause, side="right")
        at, stops = at[at < stops], stops[at < stops]
    return np.concatenate(kept)


def _group_size(firsts: Array, tick: float) -> float:
    """Return how many bugs show together with a typical one, itself included, beyond chance.

    This is the variance over the mean of the new bugs in a moment, by successive differences.
    """
    width = math.ceil(_MOMENT / tick - 1e-3) * tick
    counts = np.bincount((np.maximum(firsts - tick / 2, 0.0) // width).astype(int))
    size = float((np.diff(counts, prepend=0, append=0) ** 2).sum() / (2 * firsts.size))
    return float(np.clip(2 * size - 2, 1.0, max(size, 1.0)))  # up to 1.5 it may well be chance
