"""The MLE, Wald and Wilks for several testers, from the profile likelihood of the total.

Here each tester's skill is a free parameter, as in the literature. The posterior instead draws the
skills from a population.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from bayes_sr.classical.mle import MLE, no_estimate
from bayes_sr.classical.wilks import Bounds, cuts
from bayes_sr.models import Likelihood
from bayes_sr.models.published.recapture import BUG_SPREAD, Recapture
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: A total beyond this many times the bugs found is treated as infinite.
_FAR = 1e4
#: At this spread a bug is found by all or by none, and the likelihood has levelled off.
_MOST_SPREAD = 7.0
_MOST_LOG_ODDS = 45.0


class _Profile:
    """The best log-likelihood at each total. It searches in log(1 + the bugs not found)."""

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
        """And its gradient, in the bugs' spread and then in the log odds."""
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
        return self.best(math.expm1(place))[0]

    def peak(self) -> float:
        """The real number of bugs not found that fits best. Infinite if the far end does."""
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
        supremum = profile.at(profile.ladder[-1])
        return replace(
            no_estimate(model, n_params, why, math.inf), loglik=supremum, boundary=("nu",)
        )
    rest = max(float(math.floor(root)), float(math.ceil(root)), key=lambda n: profile.best(n)[0])
    loglik, x = profile.best(rest)
    # A tester who found no bug, or every one, has infinite log odds, which no summary takes.
    informative = (profile.finds > 0) & (profile.finds < found + rest)
    log_odds = np.repeat(x[1:], profile.members * informative)
    usual = (log_odds.mean(), log_odds.std()) if log_odds.size else (math.inf, math.nan)
    values = {"nu": found + rest, "rate": math.exp(usual[0]), "tester_spread": usual[1]}
    values["bug_spread"] = x[0] if x[0] > 2e-3 else 0.0
    params = {name: float(values[name]) for name in model.parameter_names}
    at_wall = profile.free_spread and x[0] > _MOST_SPREAD - 1e-3
    return MLE(
        finite=True,
        params=params | ({"bug_spread": math.inf} if at_wall else {}),
        loglik=loglik,
        n_params=n_params,
        total=found + rest,
        total_continuous=found + root,
        boundary=("bug_spread",) if at_wall else (),
        explanation="The likelihood is highest where each bug is found by all the testers or by "
        "none, so it says little of the total."
        if at_wall
        else None,
    )


@quiet()
def wald(likelihood: Likelihood, mle: MLE, level: float) -> dict[str, tuple[float, Bounds]]:
    """From the profile's curvature, which is the observed information on the total."""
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
    profile = _Profile(likelihood)
    places = np.log1p(np.asarray(totals, dtype=float) - likelihood.found)
    if places.size <= 80:
        return np.maximum(2 * (mle.loglik - np.array([profile.at(each) for each in places])), 0.0)
    ladder = np.linspace(places.min(), places.max(), 80)
    return np.interp(places, ladder, deviance(likelihood, mle, likelihood.found + np.expm1(ladder)))


@quiet()
def wilks(likelihood: Likelihood, mle: MLE, level: float) -> Bounds | None:
    """The whole totals within the χ² cut."""
    from scipy.optimize import brentq

    if mle.total is None or math.isnan(mle.total):
        return None
    profile, found = _Profile(likelihood), likelihood.found
    ladder = np.union1d(profile.ladder, min(math.log1p(mle.total - found), profile.ladder[-1]))

    def end(cut: float, side: int) -> float:
        def beyond(place: float) -> float:
            return 2 * (mle.loglik - profile.at(place)) - cut

        inner = [i for i, place in enumerate(ladder) if beyond(place) <= 0][-(side > 0)]
        if not 0 <= inner + side < ladder.size:
            return math.inf if side > 0 else float(found)
        rest = math.expm1(brentq(beyond, ladder[inner], ladder[inner + side], xtol=1e-7))
        return float(found + (math.floor(rest + 1e-5) if side > 0 else math.ceil(rest - 1e-5)))

    both, one = cuts(level)
    return Bounds(end(both, -1), end(both, 1), end(one, 1 if level >= 0.5 else -1))
