"""Whether failures are becoming rarer, judged with no model.

Whether the data reject a model, by the checks that need no resampling of its MLE.

Whether counts scatter more than repeats of the test would under the model.

What the overlap of several testers can and cannot show.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.bayes.posterior import Posterior
from bayes_sr.classical import recapture
from bayes_sr.classical.measures import Goodness, goodness, merged_intervals
from bayes_sr.classical.mle import MLE
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood, Model, Parametric, Process
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import (
    BugLists,
    FailureCounts,
    FailureTimes,
    PeriodicCounts,
    PeriodicEvents,
    Record,
)
from bayes_sr.records.summaries import coarse_counts
from bayes_sr.text import number

#: Growth, or decay, counts as shown beyond this Laplace factor: 5% in one tail.
CRITICAL = 1.6448536269514722
#: A second look at the same data has to pass at 1%, unless the first half shows a rise.
_STRICT = 2.3263478740408408
#: With fewer bugs than this, a fall that is not significant tells nothing.
FEW = 10


@dataclass(frozen=True)
class Trend:
    """The Laplace factor, from the start up to each time.

    The factor is standard normal at a constant rate, and negative when bugs come more slowly.
    `early` and `late` are the factors of each half alone, which show growth that follows a rise.
    """

    found: int
    times: Array
    factors: Array
    late: float
    early: float

    @property
    def laplace(self) -> float:
        return float(self.factors[-1]) if self.factors.size else math.nan

    @property
    def verdict(self) -> str:
        if self.laplace < -CRITICAL:
            return "growth"
        if self.late < (-CRITICAL if self.early > CRITICAL else -_STRICT):
            return "late growth"
        if self.laplace > CRITICAL:
            return "decay"
        if math.isnan(self.laplace) or self.found < 3 or (self.found < FEW and self.laplace < 0):
            return "too few data"
        return "no growth"

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.laplace,
            "p_value": float(special.ndtr(self.laplace)),
            "second_half": self.late,
            "verdict": self.verdict,
        }


def trend(record: Record) -> Trend:
    if not record.timed:
        return Trend(record.faults_found, np.empty(0), np.empty(0), math.nan, math.nan)
    seen = record.detections()
    (times, factors), late = _running(seen), _running(_second_half(seen))[1]
    early = factors[times <= seen.end / 2]
    halves = (float(half[-1]) if half.size else math.nan for half in (late, early))
    return Trend(record.faults_found, times, factors, *halves)


def _second_half(seen: FailureTimes | FailureCounts) -> FailureTimes | FailureCounts:
    later = seen.times > seen.end / 2
    if isinstance(seen, FailureTimes):
        return FailureTimes(seen.times[later] - seen.end / 2, seen.end / 2)
    return FailureCounts(seen.times[later] - seen.starts[later][0], seen.counts[later])


@quiet()
def _running(seen: FailureTimes | FailureCounts) -> tuple[Array, Array]:
    """For counts, each bug stands at the middle of its interval, and the variance allows for it."""
    if isinstance(seen, FailureTimes):
        times = seen.times
        # A failure that ends the observation is not itself random.
        before, sums = np.arange(float(times.size)), np.cumsum(times) - times
        if times.size and not seen.ends_at_failure:
            before, sums = np.append(before, times.size), np.append(sums, times.sum())
            times = np.append(times, seen.end)
        factors = (sums / times - before / 2) / np.sqrt(before / 12)
    else:
        times, count = seen.times, np.cumsum(seen.counts)
        middles, widths = (seen.starts + times) / 2 / seen.end, (times - seen.starts) / seen.end
        share = times / seen.end
        variance = (share**2 - np.cumsum(widths**3) / share) / 12
        factors = (np.cumsum(seen.counts * middles) - count * share / 2) / np.sqrt(count * variance)
        factors[0] = np.nan
    return times, np.where(np.isfinite(factors), factors, np.nan)


def repeated(record: Record) -> int:
    """How many bugs failed more than once. From counts, the most that can have."""
    if isinstance(record, PeriodicEvents):
        return int(np.count_nonzero(record.hits > 1))
    if isinstance(record, PeriodicCounts):
        return int(np.minimum(record.distinct, record.failures - record.distinct).sum())
    return 0


def trend_findings(record: Record) -> Iterator[Finding]:
    """Repeats tell the bugs' rates with no trend at all, so data pass if most bugs have some."""
    if not record.timed or repeated(record) > record.faults_found / 2:
        return
    found = trend(record)
    how = {"decay": "coming more and more often", "no growth": "not clearly getting rarer"}
    if found.verdict in how:
        yield Finding(
            Kind.NO_GROWTH,
            f"The data show no reliability growth: new bugs are {how[found.verdict]} "
            f"(Laplace factor {found.laplace:+.2f}, where growth is below −{CRITICAL:.2f}). "
            "They cannot tell how many bugs remain, or when testing will be done.",
        )


#: A check fails below this p-value. Several are run, so it is stricter than 5%.
ALARM = 0.01
#: The textbook p-value of a fitted curve's KS distance is so kind that 5% is already strict.
KS_ALARM = 0.05

_REPLICATES = 999


def advice(model: Model) -> str:
    if model.gives_the_answer:
        return "Look for a change in the testing or the software, and fit the data since then."
    return "Rely on the default model, spectrum, which allows for unequal bugs and uneven testing."


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def has_curve(likelihood: Likelihood, mle: MLE) -> bool:
    """Whether the MLE, or its limit, gives a law to predict and test with."""
    return likelihood.predicts and bool(mle.theta) and math.isfinite(mle.loglik)


@quiet()
def dispersion(likelihood: Likelihood, mle: MLE) -> dict[str, Any] | None:
    """The variance of the binned counts around the MLE's curve, over what the model allows.

    It is Pearson's χ² for each degree of freedom, in bins merged to expect at least 3 bugs.
    None when too few such bins are left.
    """
    if not has_curve(likelihood, mle) or likelihood.found < FEW:
        return None
    bins = coarse_counts(likelihood.record)
    curve = likelihood.model.as_a(Process).mean(likelihood.stats, mle.theta, bins.times)
    curve = curve * likelihood.found / curve[-1]
    if not np.isfinite(curve).all():
        return None
    last, bursts = merged_intervals(curve, 3.0), likelihood.model.bursty
    freedom = len(last) - 1 - (likelihood.dimension - likelihood.tied - bursts)
    if freedom < 2:
        return None
    counts, means = (np.diff(v[last], prepend=0.0) for v in (np.cumsum(bins.counts), curve))
    allowed = 1 + float(mle.theta["dispersion"]) if bursts else 1.0
    pearson = float(((counts - means) ** 2 / means).sum()) / allowed
    return {
        "statistic": pearson / freedom,
        "freedom": freedom,
        "p_value": float(special.chdtrc(freedom, pearson)),
    }


def ks_p_value(model: Model, test: Goodness | None) -> float:
    """Stephens's approximation to the textbook p-value, which serves counts too."""
    if test is None or model.bursty:
        return 1.0
    return float(special.kolmogorov(test.ks * (test.n**0.5 + 0.12 + 0.11 / test.n**0.5)))


def unequal_rates(record: Record) -> recapture.RateCheck | None:
    """The test of equal rates, if it fails."""
    test = recapture.unequal_rates(record) if isinstance(record, PeriodicEvents) else None
    return test if test and test.p_value < ALARM else None


def _features(counts: Array) -> dict[str, Array]:
    late = max(counts.shape[-1] // 4, 1)
    return {
        "late_bugs": counts[..., -late:].sum(axis=-1),
        "busiest_interval": counts.max(axis=-1),
        "empty_intervals": (counts == 0).sum(axis=-1),
    }


@quiet()
def posterior_predictive(posterior: Posterior, level: float, seed: int) -> dict[str, Any]:
    """Features of the binned counts, against repeats of the test drawn from the posterior.

    The p-value is twice the smaller tail.
    """
    likelihood = posterior.joint.likelihood
    bins, found = coarse_counts(likelihood.record), likelihood.found
    if not (likelihood.predicts and likelihood.record.timed) or found < 2 or bins.times.size < 2:
        return {}
    rng = np.random.default_rng(seed)
    # Only models of the gaps simulate each failure, and they are the ones that need the times.
    one_by_one = isinstance(posterior.model, GapModel)
    repeats = max(min(_REPLICATES, 2_000_000 // found), 249) if one_by_one else _REPLICATES
    theta = posterior.sample(repeats, rng)
    again = _features(
        posterior.model.as_a(Parametric).replicate(rng, likelihood.stats, theta, bins.times)
    )
    shares = [(1 - level) / 2, (1 + level) / 2]
    checked = {}
    for name, value in _features(bins.counts).items():
        tail = min(np.sum(again[name] >= value), np.sum(again[name] <= value))
        checked[name] = {
            "statistic": int(value),
            "interval": np.quantile(again[name], shares, method="inverted_cdf"),
            "p_value": min(2 * (1 + tail) / (1 + repeats), 1.0),
        }
    return checked


def at_the_mle(likelihood: Likelihood, mle: MLE) -> Iterator[Finding]:
    """The warnings of the checks that simulate nothing."""
    model, faults = likelihood.model, []
    if not model.rates_vary and (test := unequal_rates(likelihood.record)):
        yield Finding(
            Kind.REJECTED,
            f"The bugs do not fail equally often: their repeats vary {number(test.dispersion, 3)} "
            f"times as much as equal rates allow ({p_text(test.p_value)}). {model.name} then "
            "reports too few bugs.",
            remedy=advice(model),
        )
    if (spread := dispersion(likelihood, mle)) and spread["p_value"] < ALARM:
        faults.append(
            f"the counts scatter around its curve with {spread['statistic']:.1f} times the "
            f"variance that it allows ({p_text(spread['p_value'])})"
        )
    distance = goodness(likelihood, mle.theta) if has_curve(likelihood, mle) else None
    if (p := ks_p_value(model, distance)) < KS_ALARM:
        faults.append(f"its curve misses when the bugs were found (KS test, {p_text(p)})")
    if faults:
        yield Finding(
            Kind.REJECTED,
            f"{model.name} does not fit these data: {', and '.join(faults)}. Its intervals are "
            "likely to be too narrow.",
            remedy=advice(model),
        )


def by_simulation(model: Model, p_values: Iterable[float | None]) -> Iterator[Finding]:
    if (least := min((p for p in p_values if p is not None), default=1.0)) < ALARM:
        yield Finding(
            Kind.REJECTED,
            f"Tests simulated from {model.name} do not look like the real one ({p_text(least)}), "
            "so its intervals may mislead.",
            remedy=advice(model),
        )


#: Repeats of the test behind the check.
REPEATS = 500


def overdispersion_findings(observed: Array, repeats: Array, remedy: str) -> Iterator[Finding]:
    """A posterior predictive check on the square roots of the counts, which are evenly noisy."""
    roots = np.sqrt(repeats + 0.375)
    usual = roots.mean(axis=0)
    seen = float(((np.sqrt(observed + 0.375) - usual) ** 2).sum())
    others = ((roots - usual) ** 2).sum(axis=1)
    if seen > max(1.3 * others.mean(), np.quantile(others, 0.995)) > 0:
        yield Finding(
            Kind.REJECTED,
            f"The counts stray from the model {seen / others.mean():.1f} times as much as it "
            f"allows, in variance, so the intervals are too narrow. {remedy}",
        )


_BETTER = "Rely on mth, which allows for that."


def overlap_findings(record: Record, model: Model) -> Iterator[Finding]:
    if not (isinstance(record, BugLists) and record.faults_found):
        return
    model, testers = model.as_a(Recapture), len(record.testers)
    if record.hits.max() == 1:
        yield Finding(
            Kind.UPPER_END,
            "No bug was found twice, so the lists say only that many more may remain. If the "
            "testers were given different parts, their overlap cannot estimate the total.",
        )
    elif record.hits.min() == testers:
        yield Finding(
            Kind.PRIOR,
            "The lists are all the same. If the testers conferred, or followed one script, they "
            "count as one tester, and nothing is known of what they missed.",
        )
    if testers == 2 and model.bugs_differ:
        yield Finding(
            Kind.PRIOR,
            "Two testers cannot show whether some bugs are harder to find than others. The prior "
            "allows for that, which raises the answer above Lincoln-Petersen's.",
        )
    if not model.testers_differ and _cochran(record) < ALARM:
        text = f"The testers found very different numbers of bugs, which {model.name} denies."
        yield Finding(Kind.REJECTED, f"{text} {_BETTER}")
    if not model.bugs_differ and _unequal_bugs(record) < ALARM:
        text = f"Some bugs are far easier to find than others, so {model.name} reports too few."
        yield Finding(Kind.REJECTED, f"{text} {_BETTER}")


def _cochran(record: BugLists) -> float:
    """The p-value of Cochran's Q, which holds however the bugs differ."""
    finds, testers = record.found.sum(axis=0), len(record.testers)
    if not (room := float((record.hits * (testers - record.hits)).sum())):
        return 1.0
    return float(special.chdtrc(testers - 1, testers**2 * (testers - 1) * finds.var() / room))


def _unequal_bugs(record: BugLists) -> float:
    """The p-value of the variance of each bug's finders, against lists drawn at random.

    Those have the real lists' lengths, from as many bugs as gives about the number found.
    """
    finds, found = record.found.sum(axis=0), record.faults_found
    totals = found * np.geomspace(1, 1000, 400)
    expected = totals * (1 - np.prod(1 - finds / totals[:, None], axis=1))
    chances = finds / totals[np.abs(expected - found).argmin()]
    law = np.ones(1)
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    finders = np.arange(1, law.size)
    again = np.random.default_rng(0).multinomial(found, law[1:] / law[1:].sum(), 1999) / found
    variances = again @ finders**2 - (again @ finders) ** 2
    return float((1 + (variances >= record.hits.var() - 1e-9).sum()) / 2000)
