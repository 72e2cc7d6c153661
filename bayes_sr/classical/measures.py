"""Classical assessments of a test: measures of a fitted curve, its fit, and a sequential test.

The measures follow chapter 5 of Hossain, Software Reliability Models (1989). The tests of fit ask
whether the curve matches when the bugs were found, given how many were. The sequential test is
Wald's, for a constant failure rate, as Musa's demonstration chart draws it.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models import Likelihood, Process, Size, Theta
from bayes_sr.models.base import Unidentified
from bayes_sr.models.curves import Curve
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.distributions import ks_critical_distance, ks_survival
from bayes_sr.records import FailureTimes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Measures:
    """The predictions of a fitted curve when its estimates are taken as exact.

    They carry no uncertainty about the parameters. Use the posterior for that.
    """

    likelihood: Likelihood
    curve: Curve
    theta: Theta
    finite: bool

    @classmethod
    def of(cls, likelihood: Likelihood, mle: MLE) -> "Measures":
        """Return the measures of a fit, or raise an error if it has no curve."""
        if not isinstance(likelihood.model, Curve) or likelihood.record.periodic:
            raise ModelError(
                f"These measures need a curve m(t), and {likelihood.model.name} has none. "
                "Use an NHPP model such as goel-okumoto."
            )
        if not mle.theta or not math.isfinite(mle.loglik):
            raise ModelError(f"There is no fitted curve. {mle.explanation}")
        return cls(likelihood, likelihood.model, mle.theta, mle.finite)

    def mean(self, times: ArrayLike) -> Array:
        """Return m(t), the number of failures expected by each time."""
        return self.curve.increase(self.theta, 0.0, np.asarray(times, dtype=float))

    @quiet()
    def expected_time(self, k: ArrayLike) -> Array:
        """Return the time at which m(t) reaches k, which stands for the time of the k-th failure.

        The time is infinite if the curve never reaches k.
        """
        return np.exp(self.curve.log_time_of(self.theta, np.log(np.asarray(k, dtype=float))))

    def _squares(self, times: Array, first: int) -> float:
        """Return Σ (observed − expected time)² for failures that are numbered from `first`."""
        return float(((times - self.expected_time(first + np.arange(times.size))) ** 2).sum())

    @property
    def fit_squares(self) -> float:
        """Return Σ (observed − expected time)² over the failures that were fitted."""
        record = self.likelihood.record
        if not isinstance(record, FailureTimes):
            raise ModelError("Squared deviations of time need failure times, and these are counts.")
        return self._squares(record.times, 1)

    @property
    def mean_squared_deviation(self) -> float:
        """Return `fit_squares` divided by the number of failures."""
        return self.fit_squares / self.likelihood.found

    def prediction_squares(self, later_times: ArrayLike) -> float:
        """Return Σ (observed − expected time)² over failures that came after the test.

        `later_times` are their cumulative times, measured from the start of the test.
        """
        times = FailureTimes(later_times).times
        if times[0] < self.likelihood.record.end:
            raise BayesSRError(
                f"The first later failure, at {times[0]:g}, comes before the end of the test at "
                f"{self.likelihood.record.end:g}. Give cumulative times of later failures only."
            )
        return self._squares(times, self.likelihood.found + 1)

    def _left(self, times: Array | float) -> Array:
        if not (self.curve.finite and self.finite):
            raise ModelError("The fitted total is not finite, so no number of faults remains.")
        return self.curve.left_after(self.theta, times)

    def remaining_table(self) -> "pd.DataFrame":
        """Return the chance that at most k faults remain, for each k until that reaches 99.9%.

        The number that remain is Poisson, with mean m(∞) − m(T).
        """
        import pandas as pd

        if self.curve.size is Size.COUNT:
            raise ModelError("This table is for NHPP models. Use the posterior of the remaining.")
        mean = float(self._left(self.likelihood.record.end))
        reach = 5 * math.sqrt(mean) + 8
        k = np.arange(max(int(mean - reach), 0), int(mean + reach))
        table = pd.DataFrame({"p_at_most": special.pdtr(k, mean)}, index=pd.Index(k, name="k"))
        return table.iloc[: int((table["p_at_most"] < 0.999).sum()) + 1]

    def reliability(self, mission: ArrayLike) -> Array:
        """Return the chance of no failure within each length of mission after the test."""
        ahead = np.asarray(mission, dtype=float)
        return np.exp(-self.curve.risk(self.likelihood.stats, self.theta, ahead))

    @quiet()
    def detection_rate(self, times: ArrayLike) -> Array:
        """Return m′(t) / (m(∞) − m(t)), the rate at which each remaining fault is being found."""
        at = np.asarray(times, dtype=float)
        log_t = np.log(np.maximum(at, 1e-300))
        return np.exp(self.curve.log_slope(NUMPY, self.theta, log_t)) / self._left(at)


def held_by_rule(
    likelihood: Likelihood, shape: Unidentified, tolerance: float | None
) -> Likelihood:
    """Return the likelihood with an unidentified shape fixed where its model's rule puts it."""

    def fitted(value: float) -> Array | None:
        held = likelihood.holding(shape.name, value)
        mle = estimate(held)
        if not (mle.finite and mle.theta):
            return None
        return Measures.of(held, mle).expected_time(1 + np.arange(held.found))

    return likelihood.holding(shape.name, shape.by_rule(likelihood.record, fitted, tolerance))


@dataclass(frozen=True)
class Goodness:
    """The goodness of fit of a curve to the times at which the bugs were found.

    Attributes:
        times: the failure times, or the ends of the intervals.
        observed: the share of the found bugs that had been found by each of those times.
        fitted: the share that the curve expects.
        n: the size of the Kolmogorov-Smirnov sample. A failure that ends the test is left out.
        ks: the Kolmogorov-Smirnov distance. For counts it is taken at the ends of the intervals.
        pearson: Pearson's χ², for counts only, over intervals merged to expect at least 5 bugs.
        freedom: the degrees of freedom of that χ².
    """

    times: Array
    observed: Array
    fitted: Array
    n: int
    ks: float
    pearson: float | None = None
    freedom: int = 0

    @property
    def ks_p_value(self) -> float | None:
        """Return the textbook p-value, which is too large for a fitted curve. Counts have none."""
        if self.pearson is not None:
            return None
        return ks_survival(self.ks, self.n)

    @property
    def pearson_p_value(self) -> float | None:
        """Return the p-value of Pearson's χ², or None if it has no degree of freedom."""
        if self.pearson is None or self.freedom < 1:
            return None
        return float(special.chdtrc(self.freedom, self.pearson))

    def critical_distance(self, level: float) -> float:
        """Return half the width of the confidence band around the observed shares."""
        return ks_critical_distance(level, self.n)


@quiet()
def goodness(likelihood: Likelihood, theta: Theta) -> Goodness | None:
    """Return the goodness of fit at θ, or None with under two failures or only one interval."""
    seen = likelihood.record.detections()
    if likelihood.found < 2 or seen.times.size < 2:
        return None
    model = likelihood.model.as_a(Process)
    curve = model.mean(likelihood.stats, theta, np.append(seen.times, seen.end))
    fitted = curve[:-1] / curve[-1]
    if not np.isfinite(fitted).all():
        return None
    if isinstance(seen, FailureTimes):
        n = seen.n_failures - seen.ends_at_failure
        observed, fitted = np.arange(1, n + 1) / n, fitted[:n]
        distance = max((observed - fitted).max(), (fitted - observed).max() + 1 / n)
        return Goodness(seen.times[:n], observed, fitted, n, float(distance))
    n = seen.n_failures
    observed = np.cumsum(seen.counts) / n
    last = merged_intervals(fitted * n, least=min(5.0, n / 4))
    counts, expected = (np.diff(share[last], prepend=0.0) * n for share in (observed, fitted))
    return Goodness(
        seen.times,
        observed,
        fitted,
        n,
        ks=float(np.abs(observed - fitted).max()),
        pearson=float(((counts - expected) ** 2 / expected).sum()),
        freedom=len(last) - 1 - (likelihood.dimension - likelihood.tied) if n >= 20 else 0,
    )


def merged_intervals(cumulative: Array, least: float) -> list[int]:
    """Merge intervals into runs that each expect at least `least` bugs, and return their ends.

    `cumulative` has the bugs expected by the end of each interval. A run's end is the index of its
    last interval.
    """
    last: list[int] = []
    reached = 0.0
    while (at := int(np.searchsorted(cumulative, reached + least))) < cumulative.size:
        last.append(at)
        reached = cumulative[at]
    return [*last[:-1], cumulative.size - 1]


def tail_share(observed: float | None, resampled: Array) -> float | None:
    """Return a Monte Carlo p-value: the share of resamples at least as extreme, data included."""
    usable = resampled[~np.isnan(resampled)]
    if observed is None or math.isnan(observed) or usable.size == 0:
        return None
    return float((1 + np.count_nonzero(usable >= observed * (1 - 1e-9))) / (1 + usable.size))


class Decision(NamedTuple):
    """The outcome of a sequential test, with the time and number of failures at which it came.

    `word` is "accept", "reject" or "continue".
    """

    word: str
    time: float
    failures: int


@dataclass(frozen=True)
class Chart:
    """A sequential test of an objective failure rate, against `discrimination` times that rate.

    Time is measured in units of the mean time between failures that the objective allows.
    `consumer_risk` is the chance of wrongly accepting, and `supplier_risk` that of wrongly
    rejecting.
    """

    consumer_risk: float
    supplier_risk: float
    discrimination: float

    def _line(self, odds: float, failures: Array | float) -> Array:
        """Return the time at which this many failures have a likelihood ratio of `odds`."""
        ratio = self.discrimination
        return (np.asarray(failures) * math.log(ratio) - math.log(odds)) / (ratio - 1)

    def accepts_from(self, failures: Array | float) -> Array:
        """Return the time from which this many failures are few enough to accept."""
        return self._line(self.consumer_risk / (1 - self.supplier_risk), failures)

    def rejects_until(self, failures: Array | float) -> Array:
        """Return the time until which this many failures are enough to reject."""
        return self._line((1 - self.consumer_risk) / self.supplier_risk, failures)

    def on_times(self, times: Array, end: float) -> Decision:
        """Return the decision for a test watched throughout, which can accept between failures."""
        seen = np.arange(times.size + 1)
        accepted = self.accepts_from(seen) <= np.append(times, end)
        rejected = np.append(0.0, times) <= self.rejects_until(seen)
        n = int(np.argmax(accepted | rejected))
        if rejected[n]:
            return Decision("reject", float(times[n - 1]), n)
        if accepted[n]:
            return Decision("accept", float(self.accepts_from(n)), n)
        return Decision("continue", end, times.size)

    def on_counts(self, ends: Array, counts: Array) -> Decision:
        """Return the decision for a test that was looked at only when each interval ended."""
        seen = np.cumsum(counts)
        accepted, rejected = self.accepts_from(seen) <= ends, ends <= self.rejects_until(seen)
        if not (decided := accepted | rejected).any():
            return Decision("continue", float(ends[-1]), int(seen[-1]))
        at = int(np.argmax(decided))
        return Decision("accept" if accepted[at] else "reject", float(ends[at]), int(seen[at]))

    def chance_to_accept(self, rate: float) -> float:
        """Return the chance of accepting, if the true failure rate is `rate` times the objective.

        The test is watched until it decides. The calculation steps from each crossing of a line to
        the next. `undecided` has the chance of each number of failures, from `least` to `most`,
        with no decision yet.
        """
        undecided, now, accepted = np.ones(1), 0.0, 0.0
        least = most = 0
        while self.rejects_until(most + 1) <= 0:
            most += 1
        while undecided.sum() > 1e-7:
            passes, widens = float(self.accepts_from(least)), float(self.rejects_until(most + 1))
            mean, more = rate * (min(passes, widens) - now), np.arange(most - least + 1)
            arrivals = np.exp(special.xlogy(more, mean) - mean - special.gammaln(more + 1))
            undecided, now = np.convolve(undecided, arrivals)[: more.size], min(passes, widens)
            if passes > widens:
                most += 1
            else:
                accepted, undecided, least = accepted + undecided[0], undecided[1:], least + 1
        return float(accepted)
