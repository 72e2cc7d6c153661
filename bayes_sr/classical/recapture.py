"""What the repeats of each bug say without a model of their rates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.numerics.arrays import Array
from bayes_sr.records import BugLists, PeriodicEvents

_SIMULATIONS = 1999


@dataclass(frozen=True)
class RateCheck:
    """`dispersion` is about 1 when all bugs share one rate, and larger when they do not."""

    dispersion: float
    p_value: float


@dataclass(frozen=True)
class Bound:
    """An estimate with its interval."""

    estimate: float
    interval: tuple[float, float]


def one_period(record: PeriodicEvents) -> bool:
    """Whether no bug was fixed before the end."""
    return bool(np.all(record.fix_times == record.end))


def unequal_rates(record: PeriodicEvents) -> RateCheck | None:
    """Test whether the repeats are shared out in proportion to how long each bug stayed open.

    Under one rate they are multinomial, whatever ν and the rate are. The statistic is the score
    for a random rate, Σ [(r − e)² − r], which Pearson's χ² would swamp with bugs that were open
    only briefly. Its p-value is simulated with a fixed seed, or is normal for very long logs.
    None when there are too few repeats to tell.
    """
    exposure = record.fix_times - record.first_times
    repeats, exposure = record.hits[exposure > 0] - 1, exposure[exposure > 0]
    count = int(repeats.sum())
    if count < 2 or repeats.size < 2:
        return None
    expected = count * exposure / exposure.sum()

    def score(counts: Array) -> Array:
        return ((counts - expected) ** 2 - counts).sum(axis=-1)

    observed = float(score(repeats))
    if repeats.size <= 2000:
        again = np.random.default_rng(0).multinomial(count, expected / count, _SIMULATIONS)
        p_value = (1 + np.count_nonzero(score(again) >= observed - 1e-9)) / (1 + _SIMULATIONS)
    else:
        squares = float(expected @ expected)
        p_value = special.ndtr(-(observed + squares / count) / math.sqrt(2 * squares))
    return RateCheck(1 + observed / count, float(p_value))


def _chao(hits: Array, share: float) -> tuple[float, float]:
    """The bugs not seen, and their variance. With k testers `share` is (k − 1)/k, and else 1."""
    once, twice = int((hits == 1).sum()), int((hits == 2).sum())
    if twice:
        ratio = once / twice
        variance = twice * (share * ratio**2 / 2 + share**2 * (ratio**3 + ratio**4 / 4))
        return share * once * ratio / 2, variance
    unseen = share * once * (once - 1) / 2
    excess = once * (2 * once - 1) ** 2 - once**4 / (hits.size + unseen)
    return unseen, unseen + share**2 * excess / 4


def chao1(hits: Array, level: float) -> Bound:
    """Chao's lower bound on the total, from the bugs seen once and twice.

    With no bug seen twice it takes the bias-corrected form. The interval is log-normal in the
    bugs not seen, and covers the bound, not the total. With none seen once the bound is M, and
    the interval comes from the bugs that such counts would be expected to miss.
    """
    found, z = hits.size, float(special.ndtri((1 + level) / 2))
    unseen, variance = _chao(hits, 1.0)
    if unseen == 0:
        missed = np.exp(-hits.astype(float))
        spread = math.sqrt((missed * (1 - missed)).sum())
        return Bound(
            float(found), (float(found), (found + z * spread) / (1 - float(missed.mean())))
        )
    return _log_normal(found, unseen, variance, level)


def good_turing(hits: Array, level: float) -> Bound:
    """The chance that the next failure is a new bug: the share of failures that were singletons.

    The interval treats the singletons as a Poisson count, widened for the doubletons by Esty's
    variance. So with no singleton it is 0 to about 3.7 / n, not a certainty.
    """
    n, once, twice = int(hits.sum()), int((hits == 1).sum()), int((hits == 2).sum())
    scale = max(1 + 2 * twice / once - once / n, 1.0) if once else 1.0
    low = special.gammaincinv(once / scale, (1 - level) / 2) if once else 0.0
    high = special.gammaincinv(once / scale + 1, (1 + level) / 2)
    return Bound(once / n, (float(low * scale / n), min(float(high * scale / n), 1.0)))


def _log_normal(found: int, unseen: float, variance: float, level: float) -> Bound:
    """An interval that is log-normal in the bugs not seen."""
    if not 0 < unseen < math.inf:
        return Bound(found + unseen, (math.nan, math.nan))
    spread = math.sqrt(math.log1p(max(variance, 0.0) / unseen**2))
    factor = math.exp(float(special.ndtri((1 + level) / 2)) * spread)
    return Bound(found + unseen, (found + unseen / factor, found + unseen * factor))


def of_testers(record: BugLists, level: float) -> dict[str, Bound]:
    """The usual estimates of the total from several lists.

    Lincoln-Petersen and Chapman take two lists. With more, those are the longest one and all the
    others together. The jackknife is of the first order.
    """
    found, share = record.faults_found, 1 - 1 / record.end
    longest = record.found[:, record.found.sum(axis=0).argmax()]
    one, other = int(longest.sum()), int((record.hits > longest).sum())
    both = one + other - found
    apart = (one - both) * (other - both)
    once = int((record.hits == 1).sum())
    seber = (one + 1) * (other + 1) * apart / (both + 1) ** 2 / (both + 2)
    unseen = {
        "lincoln_petersen": (apart / both, one * other * apart / both**3)
        if both
        else (math.inf, 0),
        "chapman": (apart / (both + 1), seber),
        "chao2": _chao(record.hits, share),
        "jackknife": (share * once, share * (1 + share) * once),
    }
    return {name: _log_normal(found, n, v, level) for name, (n, v) in unseen.items()}
