"""Capture-recapture estimates, from the repeats of each bug or from several testers' lists.

The first part needs no model of the bugs' rates: a test of equal rates, and the estimators of Chao,
Good-Turing and others. The second gives the MLE and its intervals for several testers, from the
profile likelihood of the total. There each tester's skill is a free parameter, as in the
literature, whereas the posterior draws the skills from a population.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from bayes_sr.classical.intervals import Bounds, whole_bounds
from bayes_sr.classical.mle import MLE, no_estimate
from bayes_sr.models import Likelihood
from bayes_sr.models.published.recapture import BUG_SPREAD, Recapture
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import BugLists, PeriodicEvents

_SIMULATIONS = 1999


@dataclass(frozen=True)
class RateCheck:
    """A test that all bugs share one rate. `dispersion` is about 1 if so, and larger if not."""

    dispersion: float
    p_value: float


@dataclass(frozen=True)
class Bound:
    """A point estimate with its confidence interval."""

    estimate: float
    interval: tuple[float, float]


def one_period(record: PeriodicEvents) -> bool:
    """Return whether no bug was fixed before the end of the test."""
    return bool(np.all(record.fix_times == record.end))


def unequal_rates(record: PeriodicEvents) -> RateCheck | None:
    """Test whether the repeats are shared out in proportion to how long each bug stayed open.

    Under one rate they are multinomial, whatever ν and the rate are. With r repeats observed and e
    expected, the statistic is Σ [(r − e)² − r], the score for a random rate. Pearson's χ² would be
    swamped by bugs that were open only briefly. The p-value is simulated with a fixed seed, or
    comes from a normal approximation for very long logs. The result is None if there are too few
    repeats to tell.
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
    """Return Chao's estimate of the bugs not seen, and its variance.

    `hits` has the number of times that each bug was seen. `share` is (k − 1)/k for the lists of k
    testers, and 1 for repeated failures.
    """
    once, twice = int((hits == 1).sum()), int((hits == 2).sum())
    if twice:
        ratio = once / twice
        variance = twice * (share * ratio**2 / 2 + share**2 * (ratio**3 + ratio**4 / 4))
        return share * once * ratio / 2, variance
    unseen = share * once * (once - 1) / 2
    excess = once * (2 * once - 1) ** 2 - once**4 / (hits.size + unseen)
    return unseen, unseen + share**2 * excess / 4


def chao1(hits: Array, level: float) -> Bound:
    """Return Chao's lower bound on the total, from the bugs that were seen once and twice.

    With no bug seen twice, it takes the bias-corrected form. The interval is log-normal in the bugs
    not seen, and covers the bound rather than the total. With no bug seen once, the bound is the
    number found, and the interval comes from the bugs that such counts would be expected to miss.
    """
    found, z = hits.size, float(special.ndtri((1 + level) / 2))
    unseen, variance = _chao(hits, 1.0)
    if unseen == 0:
        missed = np.exp(-hits.astype(float))
        spread = math.sqrt((missed * (1 - missed)).sum())
        high = (found + z * spread) / (1 - float(missed.mean()))
        return Bound(float(found), (float(found), high))
    return _log_normal(found, unseen, variance, level)


def good_turing(hits: Array, level: float) -> Bound:
    """Return the Good-Turing estimate of the chance that the next failure is a new bug.

    The estimate is the share of the n failures that came from bugs seen only once. The interval
    treats those as a Poisson count, widened for the bugs seen twice by Esty's variance. So with no
    bug seen once it runs from 0 to about 3.7 / n, and does not claim certainty.
    """
    n, once, twice = int(hits.sum()), int((hits == 1).sum()), int((hits == 2).sum())
    scale = max(1 + 2 * twice / once - once / n, 1.0) if once else 1.0
    low = special.gammaincinv(once / scale, (1 - level) / 2) if once else 0.0
    high = special.gammaincinv(once / scale + 1, (1 + level) / 2)
    return Bound(once / n, (float(low * scale / n), min(float(high * scale / n), 1.0)))


def _log_normal(found: int, unseen: float, variance: float, level: float) -> Bound:
    """Return an estimate of the total, with an interval that is log-normal in the bugs not seen."""
    if not 0 < unseen < math.inf:
        return Bound(found + unseen, (math.nan, math.nan))
    spread = math.sqrt(math.log1p(max(variance, 0.0) / unseen**2))
    factor = math.exp(float(special.ndtri((1 + level) / 2)) * spread)
    return Bound(found + unseen, (found + unseen / factor, found + unseen * factor))


def of_testers(record: BugLists, level: float) -> dict[str, Bound]:
    """Return the usual estimates of the total from several testers' lists, by name.

    Lincoln-Petersen and Chapman take two lists. With more, those are the longest list and all the
    others together. The jackknife is of the first order.
    """
    found, share = record.faults_found, 1 - 1 / record.end
    longest = record.found[:, record.found.sum(axis=0).argmax()]
    one, other = int(longest.sum()), int((record.hits > longest).sum())
    both = one + other - found
    apart = (one - both) * (other - both)
    once = int((record.hits == 1).sum())
    seber = (one + 1) * (other + 1) * apart / (both + 1) ** 2 / (both + 2)
    petersen = (apart / both, one * other * apart / both**3) if both else (math.inf, 0)
    unseen = {
        "lincoln_petersen": petersen,
        "chapman": (apart / (both + 1), seber),
        "chao2": _chao(record.hits, share),
        "jackknife": (share * once, share * (1 + share) * once),
    }
    return {name: _log_normal(found, n, v, level) for name, (n, v) in unseen.items()}


#: A total beyond this many times the bugs found is treated as infinite.
_FAR = 1e4
#: At this spread a bug is found by all or by none, and the likelihood has levelled off.
_MOST_SPREAD = 7.0
_MOST_LOG_ODDS = 45.0


class _Profile:
    """The profile log-likelihood of the number of bugs that no tester found.

    That number is called `rest`. Searches move in its `place`, which is log(1 + rest), and `ladder`
    is a grid of places.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.model, self.stats = likelihood.model.as_a(Recapture), likelihood.stats
        self.found, finds = likelihood.found, likelihood.stats["finds"]
        # Testers who found equally many have the same best skill, and so count as one class.
        alike = finds if self.model.testers_differ else np.full(finds.size, finds.mean())
        self.finds, self.members = np.unique(alike, return_counts=True)
        self.seeds = likelihood.seeds
        self.free_spread = self.model.bugs_differ and BUG_SPREAD.name not in self.model.fixed
        self.ladder = np.linspace(0, math.log(_FAR * max(self.found, 1)), 25)
        self.best = lru_cache(maxsize=None)(self._best)

    def _loss(self, x: Array, rest: float) -> tuple[float, Array]:
        """Return minus the log-likelihood, up to terms that do not depend on x, and its gradient.

        x has the spread of the bugs' ease, followed by the log odds of each class of tester.
        """
        (scores, log_weights), members = self.model.scores(), self.members
        finders, bugs = np.append(0.0, self.stats["finders"]), np.append(rest, self.stats["bugs"])
        each, finds = x[0] * scores[:, None] + x[1:], self.finds * members
        terms = log_weights + finders[:, None] * x[0] * scores - NUMPY.softplus(each) @ members
        log_chances, chances = NUMPY.logsumexp(terms), special.expit(each) * members
        shares = np.exp(terms - log_chances[:, None])
        value = float(finds @ x[1:] + bugs @ log_chances)
        if self.seeds:  # they depend only on the chance that all the testers miss a bug
            value += float(self.seeds.loglik(NUMPY, np.log(-log_chances[0])))
            bugs[0] += self.seeds.missed - self.seeds.found / np.expm1(-log_chances[0])
        by_spread = bugs @ (shares * (finders[:, None] - chances.sum(axis=1))) @ scores
        slopes = np.append(by_spread, finds - bugs @ shares @ chances)
        return -value, -slopes

    def _best(self, rest: float) -> tuple[float, Array]:
        """Return the profile log-likelihood of `rest` hidden bugs, and the x that attains it."""
        from scipy.optimize import minimize

        odds = special.logit(np.clip(self.finds / (self.found + rest), 1e-15, 1 - 1e-15))
        spread = self.model.fixed.get(BUG_SPREAD.name, 1.0 * self.free_spread)
        x = np.append(spread, odds)
        if self.model.bugs_differ or self.seeds:
            limits = (1e-4, _MOST_SPREAD) if self.free_spread else (spread, spread)
            bounds = [limits, *[(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)] * odds.size]
            options = {"ftol": 1e-15, "gtol": 1e-8, "maxiter": 500}
            x = minimize(self._loss, x, (rest,), "L-BFGS-B", True, bounds=bounds, options=options).x
        value = NUMPY.log_falling(np.array(rest), float(self.found)) - self._loss(x, rest)[0]
        return float(value + self.stats.constant), x

    def at(self, place: float) -> float:
        """Return the profile log-likelihood at a place."""
        return self.best(math.expm1(place))[0]

    def peak(self) -> float:
        """Return the real number of hidden bugs that fits best, or inf if the largest does."""
        from scipy.optimize import minimize_scalar

        values = np.array([self.at(place) for place in self.ladder])
        if values[-1] > values.max() - 1e-6:
            return math.inf
        top = int(values.argmax())
        around = self.ladder[max(top - 1, 0)], self.ladder[top + 1]
        place = minimize_scalar(lambda place: -self.at(place), bounds=around).x
        return math.expm1(place) if self.at(place) > values[0] else 0.0


@quiet()
def estimate(likelihood: Likelihood) -> MLE:
    """Return the MLE from several testers' lists, or the reason that there is none."""
    profile, testers = _Profile(likelihood), round(likelihood.record.end)
    model, found = profile.model, profile.found
    n_params = 1 + profile.free_spread + (testers if model.testers_differ else 1)
    if not found:
        return no_estimate(model, n_params, "No tester found a bug, so there is no estimate.")
    if profile.free_spread and testers == 2:
        why = (
            f"{model.name} has no MLE for two testers, whose overlap cannot tell few "
            "bugs from unequal ones. A third tester would give one."
        )
        return no_estimate(model, n_params, why)
    if math.isinf(root := profile.peak()):
        why = "The MLE of the total is infinite: the testers overlap too little to show an end."
        if profile.free_spread and likelihood.record.n_failures > found:
            why = "The MLE of the total is infinite: ever more bugs, ever more unequal, fit best."
        infinite = no_estimate(model, n_params, why, math.inf)
        return replace(infinite, loglik=profile.at(profile.ladder[-1]), boundary=("nu",))
    rest = max(float(math.floor(root)), float(math.ceil(root)), key=lambda n: profile.best(n)[0])
    loglik, x = profile.best(rest)
    # A tester who found no bug, or every one, has infinite log odds, which no summary takes.
    informative = (profile.finds > 0) & (profile.finds < found + rest)
    log_odds = np.repeat(x[1:], profile.members * informative)
    usual = (log_odds.mean(), log_odds.std()) if log_odds.size else (math.inf, math.nan)
    values = {"nu": found + rest, "rate": math.exp(usual[0]), "tester_spread": usual[1]}
    values["bug_spread"] = x[0] if x[0] > 2e-3 else 0.0
    params = {name: float(values[name]) for name in model.parameter_names}
    result = MLE(
        finite=True,
        params=params,
        loglik=loglik,
        n_params=n_params,
        total=found + rest,
        total_continuous=found + root,
    )
    if not (profile.free_spread and x[0] > _MOST_SPREAD - 1e-3):
        return result
    why = (
        "The likelihood is highest where each bug is found by all the testers or by none, so it "
        "says little of the total."
    )
    params["bug_spread"] = math.inf
    return replace(result, params=params, boundary=("bug_spread",), explanation=why)


@quiet()
def wald(likelihood: Likelihood, mle: MLE, level: float) -> dict[str, tuple[float, Bounds]]:
    """Return the total's standard error and normal bounds, from the curvature of its profile."""
    if not mle.finite or mle.boundary or mle.total_continuous is None:
        return {}
    profile, rest = _Profile(likelihood), mle.total_continuous - likelihood.found
    step = 0.02 * (1 + rest)
    low, middle, high = (profile.best(max(rest, step) + k * step)[0] for k in (-1, 0, 1))
    if not (rest > 0 and (bend := (2 * middle - low - high) / step**2) > 0):
        return {}
    return {"observed": (bend**-0.5, Bounds.normal(mle.total_continuous, bend**-0.5, level))}


@quiet()
def deviance(likelihood: Likelihood, mle: MLE, totals: Array) -> Array:
    """Return the deviance of each total, which is interpolated if there are many."""
    profile = _Profile(likelihood)
    places = np.log1p(np.asarray(totals, dtype=float) - likelihood.found)
    if places.size <= 80:
        return np.maximum(2 * (mle.loglik - np.array([profile.at(each) for each in places])), 0.0)
    ladder = np.linspace(places.min(), places.max(), 80)
    return np.interp(places, ladder, deviance(likelihood, mle, likelihood.found + np.expm1(ladder)))


@quiet()
def wilks(likelihood: Likelihood, mle: MLE, level: float) -> Bounds | None:
    """Return the likelihood-ratio bounds on the total, or None if there is no estimate."""
    if mle.total is None or math.isnan(mle.total):
        return None
    profile, found = _Profile(likelihood), likelihood.found
    rests = np.expm1(profile.ladder)
    totals = found + np.union1d(rests, min(mle.total - found, rests[-1]))
    return whole_bounds(lambda nu: 2 * (mle.loglik - profile.best(nu - found)[0]), totals, level)
