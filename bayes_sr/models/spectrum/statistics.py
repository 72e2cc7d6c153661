"""Each kind of record, reduced to a few dozen numbers whatever its size."""

import math
from typing import Any

import numpy as np

from bayes_sr.models.spectrum.bins import (
    COARSE_BITS,
    MOST_INTERVALS,
    chances_of_bins,
    dealt_bins,
    mean_gammaln,
)
from bayes_sr.models.spectrum.clock import (
    STEPS,
    in_spans,
    span_of,
    step_statistics,
    steps_until,
    time_in,
)
from bayes_sr.models.spectrum.floor import RareBugs, floor_statistics, found_by
from bayes_sr.models.values import Stats, statistics_of
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import NUMPY, Array
from bayes_sr.records import PeriodicCounts, PeriodicEvents, Record
from bayes_sr.records.binning import coarse_counts

#: No real test is so steady that it tells the rates better than this many bugs would.
MOST_EVIDENCE = 2000.0

#: After a failure that counts, a bug's repeats are ignored for this share of a usual open time.
_PAUSE = 0.05
#: Bugs with more counted failures than this show at once, and so together, by chance alone.
_BUSY = 15
#: New bugs within this many spans of each other show "together".
_MOMENT = 0.002


def summarise(
    record: Record, effort: Workload | None = None, rare_bugs: RareBugs = "beside"
) -> Stats:
    tested = effort.tested if effort else record
    failures = tested if isinstance(tested, PeriodicEvents) else tested.detections()
    span = span_of(tested.end, failures.last_failure)
    end = float(in_spans(tested.end, span))
    steps, values = _by_effort(effort, span, end) if effort else (steps_until(end), {})
    values |= step_statistics(steps) | {"spans": end, "step_in_test": np.diff(steps)}
    values |= {"log_span": math.log(span), "group_size": 1.0}
    values["tempering"] = max(record.faults_found / MOST_EVIDENCE, 1.0)
    values |= floor_statistics(record.faults_found, record.periodic, rare_bugs)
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
    """The steps, and the mean log pace of effort in each. Few intervals each get their own."""
    steps, edges = steps_until(end), np.append(0.0, in_spans(effort.tested.times, span))
    if effort.tested.times.size <= MOST_INTERVALS:
        steps = np.union1d(steps, edges)
    shared = np.diff(time_in(steps, edges))
    return steps, {"step_effort": shared @ effort.log_paces / np.diff(steps)}


def by_period(record: PeriodicCounts, span: float, ends: Array) -> dict[str, Array]:
    """The repeats in each bin that has a bug. A bin of several periods takes their mean place."""
    stops = in_spans(record.debug_times, span)
    which, starts = np.searchsorted(ends, stops), np.append(0.0, stops[:-1])
    distinct, failures = (
        np.bincount(which, v, ends.size) for v in (record.distinct, record.failures)
    )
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
    """Classes of bugs that failed about as often, and were watched for about as long.

    Real crashes come in runs, which say little about a bug's rate. So each counted failure starts
    a pause in which the bug is not watched. For Poisson bugs the likelihood keeps its form.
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
        return np.array(
            [
                np.bincount(of, np.clip(moments - start, 0.0, width), sizes.size)
                for start, width in zip(steps[:-1], np.diff(steps), strict=True)
            ]
        )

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
    """Which failures come first, or after the pause that their bug's last counted one started."""
    order = np.argsort(bugs, kind="stable")
    keys, stops = 4.0 * bugs[order] + times[order], np.cumsum(np.bincount(bugs))
    at, kept = np.append(0, stops[:-1]), []
    while at.size:
        kept.append(order[at])
        at = np.searchsorted(keys, keys[at] + pause, side="right")
        at, stops = at[at < stops], stops[at < stops]
    return np.concatenate(kept)


def _group_size(firsts: Array, tick: float) -> float:
    """How many bugs come to light with a typical one, itself included, beyond what chance gives.

    It is the variance over the mean of the new bugs in a moment, by successive differences.
    """
    width = math.ceil(_MOMENT / tick - 1e-3) * tick
    counts = np.bincount((np.maximum(firsts - tick / 2, 0.0) // width).astype(int))
    size = float((np.diff(counts, prepend=0, append=0) ** 2).sum() / (2 * firsts.size))
    return float(np.clip(2 * size - 2, 1.0, max(size, 1.0)))  # up to 1.5 it may well be chance
