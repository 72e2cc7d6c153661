"""The bins that new bugs are counted in.

They stretch with the test, so their edges sweep over the failures. To keep the likelihood smooth,
a failure near an edge is dealt at random to one side or the other, and the log-likelihood is
averaged over those deals. The dealt counts are again those of a Poisson process in bins.
"""

import math

import numpy as np

from bayes_sr.models.spectrum.clock import STEPS, in_spans
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.records import FailureCounts, FailureTimes

#: Up to so many intervals of counts serve as bins themselves.
MOST_INTERVALS = 24
_EVEN_BINS, _MOST_EARLY_BINS = 16, 6
_EVEN_ENDS = np.arange(1, _EVEN_BINS + 1) / _EVEN_BINS
#: Times that agree to so many bits are dealt alike, which keeps a long record cheap.
COARSE_BITS = 12


def dealt_bins(seen: FailureTimes | FailureCounts, span: float, end: float) -> dict[str, Array]:
    """What the likelihood takes of the bins with soft edges.

    ends: where sharp edges would give each bin as much of the test.
    occupied: the chance that a bin is dealt any bug.
    dealt, dealt_variance: the mean and variance of its count if it is.
    intact: the share of a burst's variance that stays within one bin.
    """
    times = in_spans(seen.times, span)
    if isinstance(seen, FailureTimes):
        ends = _ends(max(_halvings(times) - 0.5, 0.0), end)
        moments, counts = np.unique(in_spans(times, 1.0, bits=COARSE_BITS), return_counts=True)
        all_through = chances_of_bins(ends, np.linspace(0, 1, 2000))
        intact = (all_through**2).sum(axis=1).mean()
        return _summed(chances_of_bins(ends, moments), counts, ends, intact)
    if times.size <= MOST_INTERVALS:
        return _summed(np.eye(times.size), seen.counts, times, 1.0)
    last = np.flatnonzero(np.diff(in_spans(times, 1.0, bits=COARSE_BITS), append=np.inf))
    times, counts = times[last], np.diff(np.cumsum(seen.counts)[last], prepend=0)
    lengths = np.diff(times, prepend=0.0)
    chances = chances_of_bins(np.union1d(STEPS[1:], end), times - lengths / 2, lengths)
    chances = chances[:, lengths @ chances > 0]
    intact = np.average((chances**2).sum(axis=1), weights=lengths * (times - lengths < 1))
    return _summed(chances, counts, np.cumsum(lengths @ chances), intact)


def _halvings(times: Array) -> float:
    """How often the first even bin must be halved to resolve an early rush of failures."""
    rush = max(float(np.quantile(times, 0.1)), 1e-7) if times.size else 1.0
    return max(math.log2(1.5 / (_EVEN_BINS * rush)), 0.0)


def _ends(halvings: float, end: float) -> Array:
    """A further early bin grows out of nothing as `halvings` rises."""
    stride = max((halvings - 1) / (_MOST_EARLY_BINS - 1), 1.0)
    powers = np.minimum(1 + stride * np.arange(_MOST_EARLY_BINS), halvings)
    return np.unique(np.concatenate([_EVEN_ENDS[0] / 2**powers, _EVEN_ENDS, [end]]))


def chances_of_bins(ends: Array, middles: Array, lengths: Array | float = 0.0) -> Array:
    """Entry (i, j): the chance that a failure of moment or interval i is dealt to bin j.

    It changes evenly across a margin around each edge. An interval longer than that stays whole.
    """
    edges = ends[:-1]
    margins = np.minimum(1 / _EVEN_BINS, edges * 2 / 3)
    before = np.clip(0.5 + (edges - middles[:, None]) / margins, 0.0, 1.0)
    before = np.where(NUMPY.column(lengths) > margins, np.round(before), before)
    return np.maximum(np.diff(before, prepend=0.0, append=1.0), 0.0)


def _summed(chances: Array, counts: Array, ends: Array, intact: float) -> dict[str, Array]:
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
    """E log Γ(x) for an x of 1 or more, to second order. Its curvature is about 1 / (x − ⅓)."""
    return xp.gammaln(mean) + variance / (2 * mean - 2 / 3)
