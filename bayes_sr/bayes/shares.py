"""Each label's share of the bugs to come. Labels are marks on one process, so the shares sum to 1.

A label's reports are Poisson, with a mean of what is expected of it times its own level and trend.
Levels are gamma and trends are Student's, each with a spread that all the labels share. So a label
with few reports is pulled towards the rest. Time is counted in reports, whose pace then cancels.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_sr.bayes.evidence.heavy_tails import log_student
from bayes_sr.numerics.arrays import NUMPY, Array

#: Future shares stray from today's by gamma factors of this shape.
_STEADINESS = 10.0
_STRETCHES = 12
#: A trend is the change in the log of a label's rate, from the first report to the last.
_TRENDS = np.linspace(-6, 6, 25)
_TREND_SPREADS = np.array([0.25, 0.5, 1.0, 2.0])
_SHAPES = np.geomspace(0.25, 32, 8)


class Shares(NamedTuple):
    """Draws by labels: at the first report, at the last, and in the time to come."""

    first: Array
    last: Array
    ahead: Array


def draw_shares(codes: Array, sizes: list[int], count: int, rng: np.random.Generator) -> Shares:
    """`codes` has a row for each report in order, and its value in each of one or two columns.

    For two, the labels are their pairs, row by row. A pair is expected to have the product of its
    two values' shares, so that one with no report yet has a share too.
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
        (other, its_trend), (own, own_trend) = (
            margins[1],
            _rates(pairs, expected, times, count, rng),
        )
        level = (level[:, :, None] * other[:, None]).reshape(count, -1) * own
        trend = (trend[:, :, None] + its_trend[:, None]).reshape(count, -1) + own_trend
    first, last = level * np.exp(-trend / 2), level * np.exp(trend / 2)
    ahead = last * rng.standard_gamma(_STEADINESS, last.shape)
    return Shares(*(each / each.sum(axis=1, keepdims=True) for each in (first, last, ahead)))


def _rates(
    tally: Array, expected: Array, times: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draws of each label's level and trend, from its reports in each stretch."""
    found, shapes = tally.sum(axis=1)[:, None], _SHAPES[:, None, None]
    exposure = expected @ np.exp(np.outer(times, _TRENDS))
    log_likelihood = (
        np.outer(tally @ times, _TRENDS)
        + special.gammaln(found + shapes)
        - special.gammaln(shapes)
        + shapes * np.log(shapes)
        - (found + shapes) * np.log(exposure + shapes)
    )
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
    """Each label's mean share in each stretch."""
    rates = levels[:200, :, None] * np.exp(trends[:200, :, None] * times)
    return (rates / rates.sum(axis=1, keepdims=True)).mean(axis=0)
