"""Two small models for a tracker's reports: how soon bugs are fixed, and which labels they get.

`FixPosterior` gives the open bugs to come, and `draw_shares` each label's share of the new bugs.
Neither enters the posterior of the bugs remaining.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_sr.bayes.evidence import log_student
from bayes_sr.models.fixing import FixLaw, Waits
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.distributions import compress

#: The priors on the time to a fix: the shape and rate of a gamma on the cumulative hazard, and the
#: mean and standard deviation of normals on the log scale and on the decay.
CUMULATIVE, LOG_SCALE, DECAY = (0.5, 0.01), (math.log(0.02), 1.5), (1.0, 0.4)
#: The pace of fixes in this last share of the test has a gamma prior of this shape, and mean 1.
_LATELY, _PACE_SHAPE = 0.5, 10.0
#: The pace to come is that times a log-normal factor with this spread.
PACE_SD = 0.2
_NODES, _ZOOMS = 31, 2
#: Open bugs of about the same age are followed together, in so many cohorts at most.
_COHORTS = 16
#: A quadrature rule for a new bug's age at the end of the step that it came in. Its points crowd
#: near 0, because young bugs are fixed soonest.
_ROOTS, _WEIGHTS = special.roots_sh_legendre(4)
_AGES, _SHARES = _ROOTS**2, 2 * _ROOTS * _WEIGHTS


@dataclass(frozen=True, eq=False)
class FixPosterior:
    """The posterior of the time to a fix, as weighted nodes of the log scale and the decay.

    The gamma prior on the cumulative hazard is conjugate, so that parameter needs no grid. At each
    node it is gamma with this `shape` and `rate`.
    """

    waits: Waits
    log_scale: Array
    decay: Array
    weights: Array
    shape: float
    rate: Array

    @classmethod
    @quiet()
    def of(cls, waits: Waits) -> "FixPosterior":
        """Return the posterior, on a grid that zooms in twice on where its mass is."""
        shape = CUMULATIVE[0] + float(waits.fixed.sum())
        fixes, ties = _compressed(waits.age[waits.fixed])
        ranges = [(mean - 4 * sd, mean + 4 * sd) for mean, sd in (LOG_SCALE, DECAY)]
        for _ in range(_ZOOMS + 1):
            axes = [np.linspace(low, high, _NODES) for low, high in ranges]
            log_scale, decay = nodes = [axis.ravel() for axis in np.meshgrid(*axes)]
            law = FixLaw(NUMPY, np.ones(1), np.exp(log_scale)[:, None], decay[:, None])
            exposure = _total_hazard(law, waits.age) - _total_hazard(law, waits.entry)
            rate = CUMULATIVE[1] + np.maximum(exposure, 0.0)
            log_density = law.log_hazard(fixes) @ ties - shape * np.log(rate)
            for node, (mean, sd) in zip(nodes, (LOG_SCALE, DECAY), strict=True):
                log_density -= ((node - mean) / sd) ** 2 / 2
            near, steps = log_density > log_density.max() - 12, [np.ptp(a[:2]) for a in axes]
            ranges = [
                (node[near].min() - step, node[near].max() + step)
                for node, step in zip(nodes, steps, strict=True)
            ]
        return cls(waits, log_scale, decay, special.softmax(log_density), shape, rate)

    def draw(self, count: int, rng: np.random.Generator) -> FixLaw[Array]:
        """Return draws of the distribution of the time to a fix. Each parameter is a column."""
        picks = rng.choice(self.weights.size, (count, 1), p=self.weights)
        cumulative = rng.standard_gamma(self.shape, (count, 1)) / self.rate[picks]
        return FixLaw(NUMPY, cumulative, np.exp(self.log_scale[picks]), self.decay[picks])

    def _pace(self, law: FixLaw[Array], rng: np.random.Generator) -> Array:
        """Draw the pace of the fixes to come, relative to that of the whole test."""
        waits, since = self.waits, self.waits.limit - _LATELY
        lately = waits.age > since
        entries = np.maximum(since, waits.entry)[lately]
        expected = _total_hazard(law, waits.age[lately]) - _total_hazard(law, entries)
        fixes = rng.standard_gamma(_PACE_SHAPE + waits.fixed[lately].sum(), expected.shape)
        pace = fixes / (_PACE_SHAPE + expected) * rng.lognormal(0.0, PACE_SD, expected.shape)
        return pace[:, None]

    @quiet()
    def open_after(self, ahead: Array, new: Array, rng: np.random.Generator) -> Array:
        """Draw the open bugs at each time `ahead`, in test lengths, given the `new` ones by then.

        `new` has a row for each simulated future. Its bugs are taken to come evenly within each
        step.
        """
        law = self.draw(len(new), rng)
        law = FixLaw(NUMPY, law.cumulative * self._pace(law, rng), law.scale, law.decay)
        born, sizes = _cohorts(self.waits.age[~self.waits.fixed])
        still, summed = np.tile(sizes, (len(new), 1)), law.cumulative_hazard(-born)
        arrivals = np.diff(np.minimum(new, 1e15), prepend=0.0).clip(min=0).astype(np.int64)
        totals = np.empty(new.shape)
        for i, (time, step) in enumerate(zip(ahead, np.diff(ahead, prepend=0.0), strict=True)):
            born = np.append(born, time - step / 2)
            before, summed = summed, law.cumulative_hazard(time - born)
            older = np.exp(np.fmin(before - summed[:, :-1], 0.0))
            newest = np.minimum(np.exp(-law.cumulative_hazard(step * _AGES)) @ _SHARES, 1.0)
            sizes = np.column_stack([still, arrivals[:, i]])
            still = rng.binomial(sizes, np.column_stack([older, newest]))
            totals[:, i] = still.sum(axis=1)
        return totals


def _compressed(ages: Array) -> tuple[Array, Array]:
    """Return a few weighted ages with the same sums. An age of 0 counts as 10⁻⁹ tests."""
    logs, weights = compress(np.log(np.maximum(ages, 1e-9)), 300)
    return np.exp(logs), weights


def _total_hazard(law: FixLaw[Array], ages: Array) -> Array:
    """Return the sum of the cumulative hazards at these ages."""
    points, weights = _compressed(ages)
    return law.cumulative_hazard(points) @ weights


def _cohorts(ages: Array) -> tuple[Array, Array]:
    """Group the open bugs by age. Return each cohort's time of report from now, and its size."""
    parts = np.array_split(np.sort(ages), min(ages.size, _COHORTS)) if ages.size else []
    return -np.array([np.median(each) for each in parts]), np.array([*map(len, parts)], np.int64)


#: Future shares stray from today's by gamma factors of this shape.
_STEADINESS = 10.0
_STRETCHES = 12
#: A trend is the change in the log of a label's rate, from the first report to the last.
_TRENDS = np.linspace(-6, 6, 25)
_TREND_SPREADS = np.array([0.25, 0.5, 1.0, 2.0])
_SHAPES = np.geomspace(0.25, 32, 8)


class Shares(NamedTuple):
    """Draws of each label's share: at the first report, at the last, and in the time to come."""

    first: Array
    last: Array
    ahead: Array


def draw_shares(codes: Array, sizes: list[int], count: int, rng: np.random.Generator) -> Shares:
    """Draw each label's share of the bugs. Labels mark one process, so the shares sum to 1.

    A label's reports are Poisson, with a mean of what is expected of it times its own level and
    trend. Levels are gamma and trends are Student's t, each with a spread that all the labels
    share. So a label with few reports is pulled towards the rest. Time is counted in reports, whose
    pace cancels.

    `codes` has a row for each report in order, and its value in each of one or two columns. For
    two, the labels are their pairs, row by row. A pair is expected to have the product of its two
    values' shares, so that one with no report yet has a share too.
    """
    stretch = np.arange(len(codes)) * _STRETCHES // max(len(codes), 1)
    totals = np.bincount(stretch, minlength=_STRETCHES)
    times = (totals.cumsum() - totals / 2) / max(len(codes), 1) - 0.5

    def tallied(labels: Array, size: int) -> Array:
        cells = np.bincount(labels * _STRETCHES + stretch, minlength=size * _STRETCHES)
        return cells.reshape(size, _STRETCHES)

    margins = [
        _rates(tallied(own, size), np.tile(totals / size, (size, 1)), times, count, rng)
        for own, size in zip(codes.T, sizes, strict=True)
    ]
    level, trend = margins[0]
    if margins[1:]:
        rows, columns = (_fitted(*each, times) for each in margins)
        expected = (rows[:, None] * columns * totals).reshape(-1, _STRETCHES)
        pairs = tallied(np.ravel_multi_index(tuple(codes.T), sizes), len(expected))
        other, its_trend = margins[1]
        own, own_trend = _rates(pairs, expected, times, count, rng)
        level = (level[:, :, None] * other[:, None]).reshape(count, -1) * own
        trend = (trend[:, :, None] + its_trend[:, None]).reshape(count, -1) + own_trend
    first, last = level * np.exp(-trend / 2), level * np.exp(trend / 2)
    ahead = last * rng.standard_gamma(_STEADINESS, last.shape)
    return Shares(*(each / each.sum(axis=1, keepdims=True) for each in (first, last, ahead)))


def _rates(
    tally: Array, expected: Array, times: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw each label's level and trend, given its reports in each stretch."""
    found, shapes = tally.sum(axis=1)[:, None], _SHAPES[:, None, None]
    exposure = expected @ np.exp(np.outer(times, _TRENDS))
    ways = special.gammaln(found + shapes) - special.gammaln(shapes) + shapes * np.log(shapes)
    levels_out = ways - (found + shapes) * np.log(exposure + shapes)
    log_likelihood = np.outer(tally @ times, _TRENDS) + levels_out
    priors = special.log_softmax(log_student(NUMPY, _TRENDS, _TREND_SPREADS[:, None]), axis=1)
    joint = log_likelihood[:, None] + priors[:, None]  # by shape, spread, label and trend
    evidence = special.logsumexp(joint, axis=-1).sum(axis=-1)
    picks = rng.choice(evidence.size, count, p=special.softmax(evidence).ravel())
    labels, (levels, trends) = np.arange(len(tally)), np.empty((2, count, len(tally)))
    for pick in np.unique(picks):
        (i, j), draws = np.unravel_index(pick, evidence.shape), picks == pick
        below = special.softmax(joint[i, j], axis=-1).cumsum(axis=-1)[:, :-1]
        which = (rng.random((draws.sum(), len(tally), 1)) > below).sum(axis=-1)
        gammas = rng.standard_gamma(found.T + _SHAPES[i], which.shape)
        levels[draws] = np.maximum(gammas, 1e-100) / (exposure[labels, which] + _SHAPES[i])
        trends[draws] = _TRENDS[which]
    return levels, trends


def _fitted(levels: Array, trends: Array, times: Array) -> Array:
    """Return each label's mean share in each stretch."""
    rates = levels[:200, :, None] * np.exp(trends[:200, :, None] * times)
    return (rates / rates.sum(axis=1, keepdims=True)).mean(axis=0)
