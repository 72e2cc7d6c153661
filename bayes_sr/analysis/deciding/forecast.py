"""What to expect next: failures, waits, the failure rate, reliability and the bugs remaining.

`forecast`, and the kind of result that each kind of record gets.

The forecast for several testers' lists: what they all missed, and what others would add.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding import backlog, doubts
from bayes_sr.analysis.deciding.backlog import OpenBugs
from bayes_sr.analysis.deciding.breakdown import Breakdown, Part
from bayes_sr.analysis.deciding.choosing import Subject
from bayes_sr.analysis.deciding.ensemble import (
    MTBF,
    Bounds,
    Ensemble,
    FailureRate,
    inverse,
    weighted_quantiles,
)
from bayes_sr.analysis.deciding.sources import Source, sources_of
from bayes_sr.analysis.deciding.together import Together
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.analysis.prior_checks import falls_far, tilted_remaining
from bayes_sr.arguments import check_level, interval_shares, natural
from bayes_sr.bayes.distributions import Counts, PlusPoisson
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate
from bayes_sr.bayes.spectrum import TesterPosterior
from bayes_sr.bayes.tempering import Drawn
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once, noted
from bayes_sr.models.predictive import Planned
from bayes_sr.models.spectrum.curve import MEAN_RARE
from bayes_sr.numerics.arrays import NUMPY, Array
from bayes_sr.records import Record
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    as_figures,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
    whole,
)
from bayes_sr.text import number

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_NOW = np.zeros(1)
#: The outlook is for these multiples of the use so far.
_OUTLOOK = 1.0, 10.0
#: The open bugs are followed to the horizon in so many steps.
_STEPS = 20


class Ahead(NamedTuple):
    """The new bugs that would show in so many times the use so far; at infinity, all of them."""

    times_the_use: float
    bugs: Estimate
    prior_sets_upper_end: bool


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """What `forecast` gives: predictions for after the test. Print it for them in words.

    The bugs found are taken to be fixed, and each new bug counts as one failure. An estimate is a
    tuple of `value`, `low` and `high`.

    Attributes:
        data: the record of the test so far.
        horizon: how far past its end `new_failures` looks.
        mission: the length of use that `reliability` is for.
        level: the probability of every interval.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto", mission=30)
        >>> ahead.remaining.median, round(ahead.reliability.value, 2)
        (1.0, 0.84)
    """

    data: Record
    horizon: float
    mission: float
    level: float
    next_failures: int
    ensemble: Ensemble
    #: Whether a user named the mission. If not it is one time unit, and no headline.
    mission_asked: bool = False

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
        ensemble = self.ensemble
        if isinstance(ensemble, Together):
            return ensemble.each_group(self.horizon)
        if not ensemble.by:
            return None
        if not ensemble.clean:
            new, left = self._equally_weighted().values()
            return Breakdown.by_labels(self.data, ensemble.by, new, left, ensemble.seed)
        # With no failure, only the open bugs can be told apart.
        split = Breakdown.by_labels(self.data, ensemble.by, _NOW, _NOW, 0)
        return replace(split, new=np.nan * split.new, left=np.nan * split.left)

    @cached_property
    def groups(self) -> dict[str, Part]:
        """With `by`, or for a pool: each group by its name, the one with most bugs due first.

        A group has `found`, `open`, `new_failures`, `remaining`, `p_worst` and `trend`.
        """
        return self.breakdown.parts(self.level) if self.breakdown else {}

    @cached_property
    def open_paths(self) -> backlog.Paths | None:
        predicts = all(member.likelihood.predicts for member in self.ensemble.members)
        if not (predicts and backlog.has_fix_times(self.data)):
            return None
        return backlog.paths(self.ensemble, np.linspace(0, self.horizon, _STEPS + 1)[1:])

    @cached_property
    def open_bugs(self) -> OpenBugs | None:
        """The bugs found and not yet fixed: `now`, and an estimate `at_horizon`.

        None if the data say nothing of fixes.
        """
        if not ((bugs := OpenBugs.of(self.data)) and self.open_paths):
            return bugs
        then = self.open_paths.quantiles(interval_shares(self.level))[:, -1]
        return bugs._replace(at_horizon=Estimate(*then.tolist()))

    def tracker_figures(self) -> dict[str, Any]:
        """The keys that every answer has."""
        groups = [{"name": name, **part.to_dict()} for name, part in self.groups.items()]
        return {
            "open_bugs": self.open_bugs and self.open_bugs.to_dict(),
            "by": self.ensemble.by,
            "groups": groups,
        }

    def _equally_weighted(self) -> dict[str, Array]:
        new, weights = self.ensemble.draws(lambda f: f.new(np.array([self.horizon]))[:, 0])
        left, _ = self.ensemble.draws(lambda f: f.theta.get("remaining", np.full(f.size, np.inf)))
        marks = (np.arange(PREDICTIVE_DRAWS) + 0.5) / PREDICTIVE_DRAWS
        rng = np.random.default_rng(self.ensemble.seed)
        picks = rng.permutation(np.searchsorted(weights.cumsum(), marks))
        # A very long horizon reaches rarer bugs than are otherwise counted as remaining.
        left = np.maximum(left, new) if self.ensemble.adds_rare_bugs else left
        left = np.nan * left if self.ensemble.clean else left
        return {"new_failures": new[picks].astype(float), "remaining": left[picks].astype(float)}

    @cached_property
    def new_bugs(self) -> Counts:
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
        """The mean time between failures now, which is one over that. None for testers' lists."""
        return self.rate.mtbf if self.data.timed else None

    @cached_property
    def _true_reliability(self) -> tuple[Array, Array]:
        risks, weights = self.ensemble.draws(lambda f: f.risk(_NOW, self.mission)[:, 0])
        return np.exp(-risks), weights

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
        groups = [each.at(ensemble.pace, 1.0) for each in ensemble.groups.values()] or [ensemble]
        further = (g.testing_in(ahead) / g.tested.end for g in groups if g.adds_rare_bugs)
        return float(sum(max(np.log1p(each) - MEAN_RARE, 0.0) for each in further))

    @cached_property
    def sources(self) -> tuple[Source["Forecast"], ...]:
        """Each source of evidence, with the forecast that there would be without it."""
        return sources_of(self.ensemble, lambda other: replace(self, ensemble=other))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        found = (*each_once(doubts.about(self.ensemble)), *self.upper_end_findings())
        return (
            *found,
            *backlog.findings(self.data),
            *doubts.beyond_the_data(
                "The horizon is", self.ensemble.testing_in(self.horizon), self.ensemble
            ),
        )

    def upper_end_findings(self) -> list[Finding]:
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

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr forecast --json` prints. An unbounded or undefined number is None."""
        return plain(
            {
                "format": JSON_FORMAT,
                **self.ensemble.to_dict(),
                "level": self.level,
                "warnings": messages(self.findings),
                "data": describe_data(self.data),
                **self.answer_figures(),
                "horizon_date": self.data.date_after(self.horizon),
                "p_no_failure": self.p_no_failure,
                "evidence": self.evidence_figures(),
                "effort": self.ensemble.effort_figures(
                    {"mission": self.mission}, {"horizon": self.horizon}
                ),
                "time_to_next": [
                    {"k": k + 1, **as_figures(wait), "p_never": min(self.p_never[k], 1.0)}
                    for k, wait in enumerate(self.time_to_next)
                ],
                "intensity": self.rate.figures() if self.data.timed else as_figures(self.intensity),
                "mtbf": self.rate.mtbf_figures() if self.data.timed else None,
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the failures so far and the fan of those to come, on `ax` or on new axes.

        New axes have the open bugs and the `groups` below them, where there are any.
        """
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        median, low, high = self.new_bugs.reported(self.level)
        return (
            f"<Forecast by {self.ensemble.name}: {median:,.0f} new failures in "
            f"{number(self.horizon, 6)} "
            f"({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"
        )

    def answer_figures(self) -> dict[str, Any]:
        """The keys that a fit repeats as its `answer`."""
        laws = self.outlook_laws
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
                {"times_the_use": times, **self._figures(laws[times]), "prior_sets_upper_end": led}
                for times, _, led in self.outlook[:-1]
            ],
        }

    @property
    def p_no_failure(self) -> float:
        """Within the horizon."""
        if self.ensemble.planned or self.ensemble.workload:
            return float(self.new_bugs.cdf(0))
        return self.ensemble.p_no_failure(self.horizon * self.ensemble.pace / self.ensemble.use)

    def evidence_figures(self) -> list[dict[str, Any]]:
        return [source.to_dict(Forecast.main_figures) for source in self.sources]

    def main_figures(self) -> dict[str, Any]:
        new = self.new_bugs if self.ensemble.leading.joint.likelihood.predicts else None
        left = self._figures(self.remaining)
        left["p_none_remaining"] = None if self.remaining is None else self.remaining.cdf(0)
        left["prior_sets_upper_end"] = self.prior_sets_upper_end
        return {"new_failures": self._figures(new), "remaining": left}

    def _summary(self, law: Counts | None) -> Estimate:
        shares = interval_shares(self.level)
        return Estimate(*([np.nan] * 3 if law is None else law.quantile(shares).tolist()))

    def _figures(self, law: Counts | None) -> dict[str, Any]:
        errors = [np.nan] * 3 if law is None else law.mcse(interval_shares(self.level))
        return as_figures(self._summary(law), whole) | {"mcse": as_figures(errors)}

    def _estimate(self, values: Array, weights: Array) -> Estimate:
        return Estimate(*weighted_quantiles(values, weights, interval_shares(self.level)).tolist())

    @cached_property
    def _waits(self) -> tuple[Array, Array]:
        return self.ensemble.draws(lambda f: f.arrivals(self.next_failures), 0.5)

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
            return any(
                replace(self, data=g.record, ensemble=g).prior_sets_upper_end for g in groups
            )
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
    def outlook_laws(self) -> dict[float, Drawn]:
        """For the default model: the new bugs, by the multiple of the use so far."""
        ensemble = self.ensemble
        if not ensemble.by_default_model or ensemble.groups or ensemble.clean:
            return {}
        as_before = ensemble.under(None).at(1.0, 1.0)
        return {times: as_before.new_bugs(times * self.data.end) for times in _OUTLOOK}

    @cached_property
    def _nearer(self) -> tuple[Ahead, ...]:
        if not self.outlook_laws:
            return ()
        model, found, led = self.ensemble.leading.model, [], False
        log_h, _ = self.ensemble.draws(lambda f: model.log_hazard(NUMPY, f.stats, f.theta))
        for times, law in self.outlook_laws.items():
            tilted = replace(law, weights=law.weights * np.exp(NUMPY.log_chance(log_h)))
            led = led or falls_far(self._summary(law).high, self._summary(tilted).high)
            if times > 1 and self.ensemble.adds_rare_bugs:  # which may be most of those due
                led = led or law.median < 2 * np.log1p(times)
            found.append(Ahead(times, self._summary(law), led))
        return tuple(found)

    @cached_property
    def outlook(self) -> tuple[Ahead, ...]:
        """The `bugs` in 1, 10 and infinitely many `times_the_use`. Default model only."""
        return (
            (*self._nearer, Ahead(np.inf, self.bugs_left, self.prior_sets_upper_end))
            if self._nearer
            else ()
        )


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
        found += [
            *noted(Kind.ASSUMED, prior.caveats),
            *data_checks.overlap_findings(self.data, posterior.model),
        ]
        found += [
            *prior_checks.conflict_findings(posterior),
            *prior_checks.accuracy_findings(posterior, posterior),
        ]
        return (*found, *self.upper_end_findings())


def forecast(
    data: Any,
    model: str | None = None,
    *,
    horizon: Length | None = None,
    level: float = 0.95,
    mission: Length | None = None,
    use: float | None = None,
    pace: float | None = None,
    next_failures: int = 3,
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
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, which is not fitted again: a fit, a forecast, a plan, a pool, an effort result,
            or what `recover` gives. Then leave out the model, the evidence and their settings.
        model: by default "spectrum", or "mth" for testers' lists. "average" weighs several of the
            papers' models, and any other name from `list_models` is used alone.
        horizon: how far past the end of the test to look. By default, to the end of a `planned`
            list, or as long again; or for several testers' lists, by one more tester.
        level: the probability of every interval.
        mission: the length of use that the reliability is for, by default one time unit.
        use: how heavy use is after the release, as a multiple of the test's pace. Reliability and
            the MTBF are for that, and so is the horizon unless `pace` or `planned` is given.
        pace: how hard further testing is, as such a multiple. Both keep the mix of operations.
        next_failures: how many of the coming failures to give a waiting time for.
        by: a column of a tracker's labels, such as "Priority", or a list of two. Each value then
            gets its own bugs found, open and to come.
        prior: what you knew before the test. A text such as "90% sure it is between 5 and 40" or
            "poisson:20" for the total, a SciPy or PyMC distribution, or a list of these.
        history: earlier releases, as records or files; a pool or its prior; "earlier", for the
            versions before the `release` that was read; or "public-tests" or "public-releases".
        effort: for counts, the column that has the amount of testing in each interval.
        planned: the effort in each coming interval, as a list or as one number for all. By default,
            and after the list, it is the test's average.
        lists: what each of several inspectors found before the test, and was then fixed. A
            `BugLists`, a dict of lists, or a file.
        seeded: "7/10" or (7, 10), if this test found 7 of 10 faults that were planted on purpose.
        fixed: shapes of the named model to hold, such as {"c": 2}.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do, and the
            other models do not.
        seed: for sampling. The same seed gives the same result. With 0, what was fitted already
            keeps its own.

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
    subject = Subject.of(data, Choices.among(locals()))
    if natural("next_failures", next_failures, 200) == 0:
        raise BayesSRError("next_failures must be 1 or more.")
    return issued(forecast_of(subject, locals()))


def forecast_of(subject: Subject, arguments: Mapping[str, Any]) -> Forecast:
    """From the arguments of `forecast`, or those of them that another function has."""
    record, mission = subject.record, arguments.get("mission")
    horizon, pace, use = (arguments.get(name) for name in ("horizon", "pace", "use"))
    ruler = subject.ruler_at(pace)
    span = (
        usual_horizon(record, subject.planned)
        if horizon is None
        else ruler.of_testing("horizon", horizon),
        1.0 if mission is None else ruler.of_use("mission", mission),
        check_level(arguments["level"]),
        int(arguments.get("next_failures", 3)),
    )
    ensemble = subject.ensemble(pace, use)
    if pace is None and not subject.planned:
        ensemble = ensemble.at(ensemble.use, ensemble.use)
    return kind_for(ensemble)(record, *span, ensemble, mission is not None)


def usual_horizon(record: Record, planned: Planned | None) -> float:
    return (planned.horizon if planned else None) or record.usual_horizon


def kind_for(ensemble: Ensemble) -> type[Forecast]:
    return Forecast if ensemble.record.timed else TesterForecast
