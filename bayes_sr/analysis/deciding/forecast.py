"""What to expect after a test: failures, waits, the failure rate, reliability and the bugs left."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding import backlog, doubts
from bayes_sr.analysis.deciding.breakdown import Breakdown, Part
from bayes_sr.analysis.deciding.choosing import Question, Source, Subject, sources_of
from bayes_sr.analysis.deciding.ensemble import Ensemble, Together
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.analysis.prior_checks import falls_far, tilted_remaining
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.distributions import Counts, PlusPoisson
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate
from bayes_sr.bayes.spectrum import TesterPosterior
from bayes_sr.bayes.tempering import Drawn
from bayes_sr.findings import Finding, Kind, each_once, noted
from bayes_sr.models.predictive import NOW, Paced, weighted_quantiles
from bayes_sr.models.spectrum.curve import MEAN_RARE
from bayes_sr.numerics.arrays import NUMPY, Array
from bayes_sr.options import documented
from bayes_sr.progress import side_by_side
from bayes_sr.records import Record
from bayes_sr.results import Plotted, as_figures, describe_data, issued, whole
from bayes_sr.text import number

if TYPE_CHECKING:
    import xarray as xr

#: The outlook is for these multiples of the use so far.
_OUTLOOK = 1.0, 10.0
#: The open bugs are followed to the horizon in so many steps.
_STEPS = 20


class MTBF(NamedTuple):
    """An estimate and interval of the MTBF, and the chance that no bug is left to fail."""

    value: float
    low: float
    high: float
    p_infinite: float


class Bounds(NamedTuple):
    """One-sided bounds: the greatest failure rate, and the least MTBF and reliability."""

    intensity: float
    mtbf: float
    reliability: float


def inverse(rate: float) -> float:
    """Return one over a failure rate, which is infinite for a rate of 0."""
    return 1 / rate if rate else math.inf


@dataclass(frozen=True, eq=False)
class FailureRate:
    """Weighted draws of the failures in one time unit of use, once the bugs found are fixed.

    The estimate is the posterior mean, which is the chance of a failure in a short mission over
    that mission's length. The MTBF is one over it. So both agree with the reliability, even where
    the median rate is 0 because no bug may be left. Draws of an `outdated` model give no bound.
    """

    rates: Array
    weights: Array
    level: float
    outdated: bool

    @classmethod
    def after(
        cls, ensemble: Ensemble, testing: float, level: float, share: float = 1.0
    ) -> "FailureRate":
        """Return the rate after so much further testing, from a `share` of the draws."""
        future = ensemble.future(share)
        rates = future.risk(np.array([testing]), None)[:, 0]
        return cls(rates, future.weights, level, ensemble.outdated)

    def at_most(self, *levels: float) -> list[float]:
        """Return the one-sided upper bound at each level."""
        return list(weighted_quantiles(self.rates, self.weights, levels).tolist())

    @cached_property
    def estimate(self) -> Estimate:
        _, low, high = self.at_most(*interval_shares(self.level))
        return Estimate(float(self.weights @ self.rates), low, high)

    @cached_property
    def bound(self) -> float:
        return math.nan if self.outdated else self.at_most(self.level)[0]

    @property
    def mtbf(self) -> MTBF:
        value, high, low = map(inverse, self.estimate)
        return MTBF(value, low, high, min(float(self.weights @ (self.rates == 0)), 1.0))

    def figures(self) -> dict[str, Any]:
        """Return the rate's JSON."""
        (value, *ends), [median] = self.estimate, self.at_most(0.5)
        return {"estimate": value, "median": median, "interval": ends, "bound": self.bound}

    def mtbf_figures(self) -> dict[str, Any]:
        """Return the MTBF's JSON."""
        mtbf, median, bound = self.mtbf, inverse(*self.at_most(0.5)), inverse(self.bound)
        figures = {"estimate": mtbf.value, "median": median, "interval": mtbf[1:3], "bound": bound}
        return figures | {"p_infinite": mtbf.p_infinite}


class Ahead(NamedTuple):
    """The new bugs that would show in so many times the use so far. At infinity that is all."""

    times_the_use: float
    bugs: Estimate
    prior_sets_upper_end: bool


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Plotted):
    """What `forecast` gives: predictions for after the test. Print it for them in words.

    The bugs found are taken to be fixed, and each new bug counts as one failure. An estimate is a
    tuple of `value`, `low` and `high`. `plot` draws the failures so far and the fan of those to
    come.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto", mission=30)
        >>> ahead.remaining.median, round(ahead.reliability.value, 2)
        (1.0, 0.84)
    """

    ensemble: Ensemble
    question: Question

    @staticmethod
    def of(ensemble: Ensemble, question: Question) -> "Forecast":
        """Return the kind of forecast that suits the ensemble's record."""
        return (Forecast if ensemble.record.timed else TesterForecast)(ensemble, question)

    @property
    def data(self) -> Record:
        """The record of the test so far."""
        return self.ensemble.record

    @property
    def horizon(self) -> float:
        """How far past the end of the test `new_failures` looks, in the data's time unit."""
        planned = self.ensemble.planned
        return self.question.horizon or (planned and planned.horizon) or self.data.usual_horizon

    @property
    def mission(self) -> float:
        """The length of use that `reliability` is for."""
        return self.question.mission or 1.0

    @property
    def level(self) -> float:
        """The probability of every interval."""
        return self.question.level

    @property
    def next_failures(self) -> int:
        """How many of the coming failures `time_to_next` has."""
        return self.question.next_failures

    @property
    def model(self) -> str:
        """The model's name, or "average"."""
        return self.ensemble.name

    @property
    def weights(self) -> dict[str, float]:
        """Each model's share of the forecast."""
        return {member.name: member.weight for member in self.ensemble.members}

    @cached_property
    def posterior(self) -> Any:
        """The posterior behind it, with `to_arviz`. For a pool, each group's by its name.

        An average of models has none.
        """
        return self.ensemble.posterior

    @cached_property
    def draws(self) -> "xr.Dataset":
        """Equally weighted draws of `new_failures`, each with the bugs `remaining` now.

        Those are infinite under a model with no finite total. The papers' curves with bursts draw
        the two apart, so there use only one at a time. With `groups` it also has
        `new_failures_by_group` and `remaining_by_group`, which add up to those in each draw.
        """
        import xarray as xr

        if not (split := self.breakdown):
            return xr.Dataset({name: ("draw", v) for name, v in self._equally_weighted().items()})
        each = {"new_failures": split.new, "remaining": split.left}
        sums = {name: ("draw", draws.sum(axis=1)) for name, draws in each.items()}
        parts = {f"{name}_by_group": (("draw", "group"), draws) for name, draws in each.items()}
        return xr.Dataset({**sums, **parts}, {"group": split.names}).sel(group=list(self.groups))

    @cached_property
    def breakdown(self) -> Breakdown | None:
        """The draws of each group's bugs, or None if the answer is not split into groups."""
        ensemble = self.ensemble
        if isinstance(ensemble, Together):
            return Breakdown.by_dataset(ensemble, self.horizon)
        if not ensemble.by:
            return None
        if not ensemble.clean:
            new, left = self._equally_weighted().values()
            return Breakdown.by_labels(self.data, ensemble.by, new, left, ensemble.seed)
        # With no failure, only the open bugs can be told apart.
        split = Breakdown.by_labels(self.data, ensemble.by, NOW, NOW, 0)
        return replace(split, new=np.nan * split.new, left=np.nan * split.left)

    @cached_property
    def groups(self) -> dict[str, Part]:
        """With `by`, or for a pool: each group by its name, the one with most bugs due first.

        A group has `found`, `open`, `new_failures`, `remaining`, `p_worst` and `trend`.
        """
        return self.breakdown.parts(self.level) if self.breakdown else {}

    @cached_property
    def open_paths(self) -> backlog.Paths | None:
        """The simulated open bugs up to the horizon, or None if no fix has a time."""
        predicts = all(member.likelihood.predicts for member in self.ensemble.members)
        if not (predicts and backlog.has_fix_times(self.data)):
            return None
        return backlog.paths(self.ensemble, np.linspace(0, self.horizon, _STEPS + 1)[1:])

    @cached_property
    def open_bugs(self) -> backlog.OpenBugs | None:
        """The bugs found and not yet fixed: `now`, and an estimate `at_horizon`.

        None if the data say nothing of fixes.
        """
        if not ((bugs := backlog.OpenBugs.of(self.data)) and self.open_paths):
            return bugs
        then = self.open_paths.quantiles(interval_shares(self.level))[:, -1]
        return bugs._replace(at_horizon=Estimate(*then.tolist()))

    def tracker_figures(self) -> dict[str, Any]:
        """Return the JSON of the open bugs and the groups, which other results repeat."""
        groups = [{"name": name, **part.to_dict()} for name, part in self.groups.items()]
        return {
            "open_bugs": self.open_bugs and self.open_bugs.to_dict(),
            "by": self.ensemble.by,
            "groups": groups,
        }

    def _equally_weighted(self) -> dict[str, Array]:
        """Return draws of the new and the remaining bugs, resampled to equal weights."""
        new, future = self.ensemble.new_bugs(self.horizon).values, self.ensemble.future()
        left, weights = future.remaining, future.weights
        marks = (np.arange(PREDICTIVE_DRAWS) + 0.5) / PREDICTIVE_DRAWS
        rng = np.random.default_rng(self.ensemble.seed)
        picks = rng.permutation(np.searchsorted(weights.cumsum(), marks))
        # A very long horizon reaches rarer bugs than are otherwise counted as remaining.
        left = np.maximum(left, new) if self.ensemble.adds_rare_bugs else left
        left = np.nan * left if self.ensemble.clean else left
        return {"new_failures": new[picks].astype(float), "remaining": left[picks].astype(float)}

    @cached_property
    def new_bugs(self) -> Counts:
        """The distribution of the new bugs within the horizon."""
        return self.ensemble.new_bugs(self.horizon)

    @cached_property
    def new_failures(self) -> Estimate:
        """The median number of failures within the horizon, and its interval."""
        return self._summary(self.new_bugs)

    @cached_property
    def time_to_next(self) -> tuple[Estimate, ...]:
        """The wait for the first, second, ... failure. It is infinite if that may never come."""
        waits, weights = self._waits
        return tuple(self._estimate(column, weights) for column in waits.T)

    @cached_property
    def rate(self) -> FailureRate:
        return FailureRate.after(self.ensemble, 0.0, self.level)

    @cached_property
    def intensity(self) -> Estimate:
        """The failure rate at the end of the test: its posterior mean, and its interval."""
        return self.rate.estimate

    @cached_property
    def mtbf(self) -> MTBF | None:
        """The mean time between failures now: one over `intensity`. None for testers' lists."""
        return self.rate.mtbf if self.data.timed else None

    @cached_property
    def _true_reliability(self) -> tuple[Array, Array]:
        future = self.ensemble.future()
        return np.exp(-future.risk(NOW, self.mission)[:, 0]), future.weights

    @cached_property
    def reliability(self) -> Estimate:
        """The chance of no failure in the mission, and the range that the true chance may be in."""
        spread = self._estimate(*self._true_reliability)
        return spread._replace(value=self.ensemble.p_no_failure(self.mission))

    @cached_property
    def bounds(self) -> Bounds:
        """One-sided bounds at `level`: the greatest `intensity`, and the least `mtbf` and
        `reliability`. They are NaN for testers' lists, and in a result saved before the default
        model had rare bugs.
        """
        if not self.data.timed or np.isnan(most := self.rate.bound):
            return Bounds(np.nan, np.nan, np.nan)
        [least] = weighted_quantiles(*self._true_reliability, [1 - self.level]).tolist()
        return Bounds(most, inverse(most), least)

    @cached_property
    def remaining(self) -> Counts | None:
        """The bugs remaining, with `median`, `interval(level)`, `quantile`, `cdf` and `pmf`.

        It is over the models that have a finite total. It is None if none has, and after a test
        with no failure and no prior. Of the default model's rare bugs, it counts those that would
        show in ten times the test, or within the horizon if that is longer.
        """
        left, rarer = self.ensemble.remaining(), self._rarer_bugs
        return PlusPoisson(left, rarer) if left is not None and rarer > 1e-6 else left

    @property
    def _rarer_bugs(self) -> float:
        """Return the mean number of rare bugs that the horizon reaches beyond the usual count."""
        ahead, ensemble = self.horizon, self.ensemble
        groups = [each.but(pace=ensemble.pace) for each in ensemble.groups.values()] or [ensemble]
        further = (g.testing_in(ahead) / g.tested.end for g in groups if g.adds_rare_bugs)
        return float(sum(max(np.log1p(each) - MEAN_RARE, 0.0) for each in further))

    @cached_property
    def sources(self) -> tuple[Source["Forecast"], ...]:
        """Each source of evidence, with the forecast that there would be without it."""
        asked = self.question._replace(horizon=self.horizon)  # which planned effort may have set
        return sources_of(self.ensemble, partial(type(self), question=asked))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        ensemble = self.ensemble
        far = doubts.beyond_the_data("The horizon is", ensemble.testing_in(self.horizon), ensemble)
        found = (*each_once(doubts.about(ensemble)), *self.upper_end_findings())
        return (*found, *backlog.findings(self.data), *far)

    def upper_end_findings(self) -> list[Finding]:
        """Return a warning if the prior sets the upper end of the bugs remaining."""
        said = any(note.kind is Kind.UPPER_END for note in self.ensemble.notes)
        if said or self.remaining is None or not self.prior_sets_upper_end:
            return []
        *_, high = self.remaining.reported(self.level)
        nearer = "The next failures are" if self.data.timed else "What one more would find is"
        return [
            Finding(
                Kind.UPPER_END,
                "The prior, not the data, sets the upper end of the bugs remaining "
                f"({high:,.0f}). {nearer} much better determined.",
                tabled=bool(self.outlook),
            )
        ]

    def prepare(self) -> None:
        def without_each_source() -> object:
            return [source.without and source.without.new_bugs for source in self.sources]

        names = ("reliability", "time_to_next", "open_bugs")
        figures: list[Callable[[], object]] = [partial(getattr, self, name) for name in names]
        side_by_side([*figures, without_each_source] if self.ensemble.by_default_model else [])

    def _json(self) -> dict[str, Any]:
        lengths = {"mission": self.mission}, {"horizon": self.horizon}
        return {
            **self.ensemble.to_dict(),
            "level": self.level,
            "data": describe_data(self.data),
            **self.answer_figures(),
            "horizon_date": self.data.date_after(self.horizon),
            "p_no_failure": self.p_no_failure,
            "evidence": self.evidence_figures(),
            "effort": self.ensemble.effort_figures(*lengths),
            "time_to_next": [
                {"k": k + 1, **as_figures(wait), "p_never": min(self.p_never[k], 1.0)}
                for k, wait in enumerate(self.time_to_next)
            ],
            "intensity": self.rate.figures() if self.data.timed else as_figures(self.intensity),
            "mtbf": self.rate.mtbf_figures() if self.data.timed else None,
        }

    def __repr__(self) -> str:
        median, low, high = self.new_bugs.reported(self.level)
        return (
            f"<Forecast by {self.ensemble.name}: {median:,.0f} new failures in "
            f"{number(self.horizon, 6)} "
            f"({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"
        )

    def answer_figures(self) -> dict[str, Any]:
        """Return the part of the JSON that a fit repeats as its `answer`."""
        counts = self.outlook_counts
        return {
            "model": self.model,
            "horizon": self.horizon,
            "checks": {"posterior_predictive": self.ensemble.checks},
            **self.main_figures(),
            **self.tracker_figures(),
            "reliability": {
                "mission": self.mission,
                "bayes": self.reliability.value,
                "bayes_interval": self.reliability[1:],
                "bayes_bound": self.bounds.reliability,
            },
            "outlook": [
                {
                    "times_the_use": times,
                    **self._figures(counts[times]),
                    "prior_sets_upper_end": led,
                }
                for times, _, led in self.outlook[:-1]
            ],
        }

    @property
    def p_no_failure(self) -> float:
        """The chance of no failure within the horizon."""
        if self.ensemble.planned or self.ensemble.workload:
            return float(self.new_bugs.cdf(0))
        return self.ensemble.p_no_failure(self.horizon * self.ensemble.pace / self.ensemble.use)

    def evidence_figures(self) -> list[dict[str, Any]]:
        """Return the JSON of the forecast without each source of evidence."""
        return [source.to_dict(Forecast.main_figures) for source in self.sources]

    def main_figures(self) -> dict[str, Any]:
        """Return the JSON of the new and the remaining bugs."""
        new = self.new_bugs if self.ensemble.leading.joint.likelihood.predicts else None
        left = self._figures(self.remaining)
        left["p_none_remaining"] = None if self.remaining is None else self.remaining.cdf(0)
        left["prior_sets_upper_end"] = self.prior_sets_upper_end
        return {"new_failures": self._figures(new), "remaining": left}

    def _summary(self, counts: Counts | None) -> Estimate:
        shares = interval_shares(self.level)
        return Estimate(*([np.nan] * 3 if counts is None else counts.quantile(shares).tolist()))

    def _figures(self, counts: Counts | None) -> dict[str, Any]:
        errors = [np.nan] * 3 if counts is None else counts.mcse(interval_shares(self.level))
        return as_figures(self._summary(counts), whole) | {"mcse": as_figures(errors)}

    def _estimate(self, values: Array, weights: Array) -> Estimate:
        return Estimate(*weighted_quantiles(values, weights, interval_shares(self.level)).tolist())

    @cached_property
    def _waits(self) -> tuple[Array, Array]:
        future = self.ensemble.future(0.5)
        return future.arrivals(self.next_failures), future.weights

    @property
    def p_never(self) -> Array:
        """For each of the next failures, the chance that it does not come."""
        waits, weights = self._waits
        return weights @ np.isinf(waits)

    @cached_property
    def bugs_left(self) -> Estimate:
        """The median and interval of `remaining`."""
        return self._summary(self.remaining)

    @cached_property
    def prior_sets_upper_end(self) -> bool:
        """Whether the prior sets the upper end of the bugs remaining."""
        if groups := self.ensemble.groups.values():
            asked = self.question._replace(horizon=self.horizon)
            return any(Forecast(each, asked).prior_sets_upper_end for each in groups)
        if (tilted := self.ensemble.remaining(tilted_remaining)) is None:
            return False
        if self.ensemble.adds_rare_bugs and not self.ensemble.total_is_measured:
            return True
        if self._nearer and not self.ensemble.total_is_measured:
            _, bugs, led = self._nearer[-1]
            # Bugs that would stay hidden through ten times the use have left no trace in the data.
            if led or falls_far(self.bugs_left.high, bugs.high):
                return True
        return falls_far(self.bugs_left.high, tilted.quantile((1 + self.level) / 2))

    @cached_property
    def outlook_counts(self) -> dict[float, Drawn]:
        """Under the default model, the distribution of the new bugs by multiples of the test."""
        ensemble = self.ensemble
        if not ensemble.by_default_model or ensemble.groups or ensemble.clean:
            return {}
        as_before = ensemble.but(planned=None, pace=1.0, use=1.0)
        return {times: as_before.new_bugs(times * self.data.end) for times in _OUTLOOK}

    @cached_property
    def _nearer(self) -> tuple[Ahead, ...]:
        """The rows of the outlook that have a finite horizon."""
        if not self.outlook_counts:
            return ()
        model, found, led = self.ensemble.leading.model, [], False
        draws = cast(Paced, self.ensemble.future()).usual
        log_h = model.log_hazard(NUMPY, draws.stats, draws.theta)
        for times, counts in self.outlook_counts.items():
            tilted = replace(counts, weights=counts.weights * np.exp(NUMPY.log_chance(log_h)))
            led = led or falls_far(self._summary(counts).high, self._summary(tilted).high)
            if times > 1 and self.ensemble.adds_rare_bugs:  # which may be most of those due
                led = led or counts.median < 2 * np.log1p(times)
            found.append(Ahead(times, self._summary(counts), led))
        return tuple(found)

    @cached_property
    def outlook(self) -> tuple[Ahead, ...]:
        """The `bugs` in 1, 10 and infinitely many `times_the_use`. Default model only."""
        if not self._nearer:
            return ()
        return (*self._nearer, Ahead(np.inf, self.bugs_left, self.prior_sets_upper_end))


@dataclass(frozen=True, eq=False, repr=False)
class TesterForecast(Forecast):
    """A `Forecast` whose horizon and mission are numbers of further testers."""

    @cached_property
    def posterior(self) -> TesterPosterior:
        return cast(TesterPosterior, self.ensemble.leading)

    @cached_property
    def new_bugs(self) -> Counts:
        return self.posterior.new_bugs(self.horizon, self.ensemble.seed)

    def _equally_weighted(self) -> dict[str, Array]:
        new = cast(Drawn, self.new_bugs).values
        return {"new_failures": new, "remaining": self.posterior.draws.remaining}

    @cached_property
    def reliability(self) -> Estimate:
        return self.posterior.reliability(self.mission, self.level)

    @cached_property
    def intensity(self) -> Estimate:
        return self.posterior.intensity(self.level)

    @cached_property
    def time_to_next(self) -> tuple[Estimate, ...]:
        return ()

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        posterior, prior = self.posterior, self.posterior.joint.prior
        found = [*noted(Kind.ASSUMED, self.data.notes), *noted(Kind.PRIOR, prior.notes)]
        found += noted(Kind.ASSUMED, prior.caveats)
        found += data_checks.overlap_findings(self.data, posterior.model)
        found += prior_checks.conflict_findings(posterior)
        found += prior_checks.accuracy_findings(posterior, posterior)
        return (*found, *self.upper_end_findings())


@documented
def forecast(
    data: Any,
    model: str | None = None,
    *,
    horizon: Length | None = None,
    level: float | None = None,
    mission: Length | None = None,
    use: float | None = None,
    pace: float | None = None,
    next_failures: int | None = None,
    by: str | Sequence[str] | None = None,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    planned: Any = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Forecast:
    """Predict the failures to come, allowing for unequal bugs and uneven testing.

    A length of time is a number in the data's unit, words such as "3 months", or a date to go on
    until. With `effort`, words in the effort's unit, such as "100 hours", are an amount of effort.
    With no failure and no prior the number of bugs is unknown, and `remaining` is None.

    Args:
        data: A record, the name of a bundled dataset, or anything that `read` takes. Or a result,
            which is not fitted again, so that the model and the evidence are left out. A forecast
            or a plan keeps its question, apart from what is given anew.
        level: The probability of every interval. The default is 0.95.
        next_failures: How many of the coming failures to give a waiting time for. The default is 3.
        use: How heavy use is after the release, as a multiple of the test's pace. The reliability
            and the MTBF are for that, and so is the horizon, unless a pace or planned effort is
            given.

    Returns:
        A `Forecast`, with `new_failures`, `remaining`, `reliability`, `mtbf` and the one-sided
        `bounds`. Print it for the answer in words. Each reason for doubt is issued as a warning,
        and kept in its `warnings`.

    References:
        Miller, Exponential order statistic models (1986), for bugs with a spectrum of rates.

    Examples:
        >>> import bayes_sr as sr
        >>> next_year = sr.forecast("ntds", horizon=365)
        >>> next_year.model, next_year.new_failures.value < 10
        ('spectrum', True)
        >>> sr.forecast("ntds", "goel-okumoto").remaining.interval(0.9)
        (0.0, 6.0)
    """
    return issued(forecast_of(Subject.of(data, locals())))


def forecast_of(subject: Subject) -> Forecast:
    """Return the forecast. It is for use, unless a pace or a planned effort says it is for
    testing.
    """
    ensemble = subject.ensemble()
    if not (subject.question.pace or ensemble.planned):
        ensemble = ensemble.but(pace=ensemble.use)
    return Forecast.of(ensemble, subject.question)
