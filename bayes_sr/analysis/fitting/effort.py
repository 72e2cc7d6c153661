"""Failure counts together with how hard each interval was tested.

Which covariates an effort model takes, and whether their effects can be told apart.

The failures to come under a stated plan of effort.

The result of `effort`.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding.doubts import about_the_plan
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.inputs.lengths import planned_intervals
from bayes_sr.analysis.inputs.priors import as_prior, likelihood_for, prior_items
from bayes_sr.analysis.prior_checks import MOST_ERROR, moves_upper_end
from bayes_sr.arguments import check_engine, check_level, check_seed, interval_shares
from bayes_sr.bayes.compat import for_arviz, groups_of, hushed
from bayes_sr.bayes.distributions import Counts, tabulated
from bayes_sr.bayes.export import on_log_scale
from bayes_sr.bayes.grid import grid_posterior, shape_draws
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.particles import in_independent_runs
from bayes_sr.bayes.posterior import Posterior, estimate_from
from bayes_sr.bayes.sampling import sample
from bayes_sr.bayes.single import Single
from bayes_sr.classical.intervals import NO_BOUNDS, Bounds, effects, headline, wald, wilks
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Likelihood, Parametric, Size, get_model
from bayes_sr.models.detection import Detection
from bayes_sr.models.effort import Covariate, EffortPredictive, ProportionalHazards
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve
from bayes_sr.records import FailureCounts
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    afresh,
    as_figures,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
    whole,
)
from bayes_sr.text import listed, number

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from matplotlib.axes import Axes

#: Every subset is fitted, so the work doubles with each covariate.
MOST = 8
#: The others explain this share of a covariate's variance when it is called nearly collinear.
_NEARLY = 0.95
_EXACTLY = 1 - 1e-10


def chosen(record: FailureCounts, names: Iterable[str] | str | None) -> tuple[Covariate, ...]:
    """The named covariates, or all of the record's."""
    columns = record.covariates
    if isinstance(names, str):
        names = [names] if names in columns else [name.strip() for name in names.split(",")]
        names = [] if names == ["none"] and "none" not in columns else names
    names = list(dict.fromkeys(columns if names is None else names))
    if unknown := [name for name in names if name not in columns]:
        raise DataError(
            f"There is no covariate {listed(unknown)}. The data have {listed(columns) or 'none'}."
        )
    if constant := [name for name in names if _is_constant(columns[name])]:
        raise DataError(
            f"{listed(constant)} {'is' if len(constant) == 1 else 'are'} the same in every "
            "interval, so the effect cannot be told from the detection rate. "
            + _keep([name for name in names if name not in constant])
            + " `bayes-sr forecast --effort` does take constant effort."
        )
    if len(names) > min(MOST, max(record.times.size - 2, 0)):
        raise DataError(
            f"There are {len(names)} covariates ({listed(names)}) for {record.times.size} "
            f"intervals. The limit is {MOST}, and two fewer than the intervals. Choose some with "
            "--covariates."
        )
    for i, name in enumerate(names):
        share, sources = _explained(record, name, names[:i])
        if share > _EXACTLY:
            raise DataError(
                f"{name!r} is collinear with {listed(sources)}: it can be computed from "
                f"{'it' if len(sources) == 1 else 'them'}, so their effects cannot be told apart. "
                + _keep([other for other in names if other != name])
            )
    return tuple(
        Covariate(name, float(columns[name].mean()), float(columns[name].std())) for name in names
    )


def findings(record: FailureCounts, names: list[str]) -> Iterator[Finding]:
    shares = {name: _explained(record, name, [n for n in names if n != name])[0] for name in names}
    if tangled := [name for name, share in shares.items() if share > _NEARLY]:
        yield Finding(
            Kind.ASSUMED,
            f"The other covariates explain over {_NEARLY:.0%} of the variance of "
            f"{listed(tangled)}. Such nearly collinear effects are hard to tell apart: compare the "
            "subsets, and drop one.",
        )
    for name in names:
        steps = np.diff(record.covariates[name])
        one_way = (np.all(steps >= 0) or np.all(steps <= 0)) and np.mean(steps != 0) > 0.5
        if one_way and steps.size >= 5:
            yield Finding(
                Kind.ASSUMED,
                f"{name!r} only ever {'rises' if steps.sum() > 0 else 'falls'}, so its effect is "
                "hard to tell from bugs running out, and the total is poorly determined. If it is "
                "a running total, use the amount in each interval instead.",
            )
    lengths = record.times - record.starts
    if names and lengths.max() > 1.5 * lengths.min():
        yield Finding(
            Kind.ASSUMED,
            f"The intervals are {number(lengths.min())} to {number(lengths.max())} long, and the "
            "model "
            "allows for that. So each covariate should be a level, such as testers or hours a "
            "day, and not an amount that grows with the interval.",
        )


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def _keep(names: list[str]) -> str:
    return f"Leave it out with --covariates {','.join(names) or 'none'}."


def _explained(record: FailureCounts, name: str, others: list[str]) -> tuple[float, list[str]]:
    """The share of a covariate's variance that the others explain, and those that take part."""
    if not others:
        return 0.0, []
    table = np.column_stack([record.covariates[each] for each in (name, *others)])
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    weights = np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    share = 1 - float(np.mean((table[:, 0] - table[:, 1:] @ weights) ** 2))
    return share, [other for other, w in zip(others, weights, strict=True) if abs(w) > 1e-6]


@dataclass(frozen=True, eq=False, repr=False)
class EffortForecast(Result):
    """What `Effort.forecast` gives: the forecast under a plan, interval by interval."""

    ensemble: Ensemble
    planned: Planned
    level: float

    @property
    def data(self) -> FailureCounts:
        return cast(FailureCounts, self.ensemble.record)

    @cached_property
    def posterior(self) -> Posterior:
        return self.ensemble.leading

    @property
    def ends(self) -> Array:
        return self.data.end + self.planned.ends

    @property
    def plan(self) -> Mapping[str, Array]:
        return self.planned.amounts

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(about_the_plan(self.ensemble))

    @cached_property
    def new_failures(self) -> Counts:
        """The distribution of the failures during the whole plan."""
        return self._tabulated(self._found.sum(axis=1), 1 - self._chance)

    @cached_property
    def remaining(self) -> Counts:
        """That of the bugs still hidden at its end."""
        return self._tabulated(self._draws.hidden[:, 0] - self._found.sum(axis=1), self._chance)

    @cached_property
    def each(self) -> Array:
        """The median, low and high end of the failures in each interval."""
        return np.quantile(self._found, interval_shares(self.level), 0, method="inverted_cdf")

    @cached_property
    def so_far(self) -> Array:
        """The same for those up to its end."""
        shares = interval_shares(self.level)
        return np.quantile(self._found.cumsum(axis=1), shares, 0, method="inverted_cdf")

    @property
    def _draws(self) -> EffortPredictive:
        return cast(EffortPredictive, self.ensemble.predictives[0][1])

    @cached_property
    def _found(self) -> Array:
        return np.diff(self._draws.path(self.planned.ends), prepend=0.0)

    @cached_property
    def _chance(self) -> Array:
        """That the plan finds a given hidden bug."""
        hidden = np.maximum(self._draws.hidden, 1.0)
        return (self._draws.expected(self.planned.ends[-1:]) / hidden)[:, 0]

    def _tabulated(self, draws: Array, spared: Array) -> Counts:
        """A small chance of none would be lost among the draws, so each draw gives its own."""
        hidden = self._draws.hidden[:, 0]
        none = self.posterior.p_none_remaining + float(np.mean((hidden > 0) * spared**hidden))
        return tabulated(draws, min(none, 1.0))

    def table(self) -> "pd.DataFrame":
        """For each planned interval: the failures in it, and the cumulative ones up to its end."""
        import pandas as pd

        keys = ("median", "low", "high")
        columns = dict(zip(keys, self.each, strict=True))
        columns |= {f"cumulative_{k}": v for k, v in zip(keys, self.so_far, strict=True)}
        return pd.DataFrame(columns, pd.Index(self.ends, name="time"))

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr effort --plan ... --json` prints under `forecast`."""
        new, left = self.new_failures, self.remaining
        steps = [
            {
                "time": end,
                "effort": {name: values[i] for name, values in self.plan.items()},
                "new_failures": as_figures(self.each[:, i], whole),
                "cumulative": as_figures(self.so_far[:, i], whole),
            }
            for i, end in enumerate(self.ends)
        ]
        return plain(
            {
                "format": JSON_FORMAT,
                "level": self.level,
                "new_failures": as_figures((new.median, *new.interval(self.level)), whole),
                "p_no_failure": new.cdf(0),
                "remaining": as_figures((left.median, *left.interval(self.level)), whole),
                "p_none_remaining": left.cdf(0),
                "steps": steps,
                "warnings": messages(self.findings),
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The failures in each interval so far, and those that the plan should bring."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        low, high = self.new_failures.interval(self.level)
        return (
            f"<EffortForecast: {self.new_failures.median:,.0f} failures in {self.ends.size} "
            f"intervals ({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"
        )


def forecast_under(
    ensemble: Ensemble, plan: Any, intervals: int | None, level: float
) -> EffortForecast:
    record, names = cast(FailureCounts, ensemble.record), ensemble.leading.model.effort_columns
    planned = planned_intervals(plan, intervals, record, names)
    return EffortForecast(ensemble.under(planned), planned, level)


#: With more coordinates than this the grid is coarse, and particles are the default.
GRID_DIMENSIONS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Effort(Result):
    """What `effort` gives: a detection model with covariates. Print it for the answer in words.

    Attributes:
        mle: the maximum likelihood estimate, or why there is none.
        posterior: the distribution of the total and of the remaining bugs. There and in `mle`,
            `effect_1`, `effect_2`, ... are for one standard deviation of each covariate.
        level: the probability of every interval.

    Examples:
        >>> import bayes_sr as sr
        >>> hours = {"hours": [30, 10, 40, 10, 35, 20]}
        >>> result = sr.effort(sr.FailureCounts(range(1, 7), [9, 3, 8, 2, 4, 1], hours))
        >>> result.effects()["mle"].round(3).to_dict()
        {'hours': 0.042}
    """

    mle: MLE
    posterior: Posterior
    level: float
    wald: Bounds
    wilks: Bounds
    seed: int
    #: The one that `mle` maximises. The posterior's may have bursts where this has none.
    likelihood: Likelihood
    #: What the command forecast with it, if it was given a plan.
    ahead: EffortForecast | None = None

    @classmethod
    def assemble(
        cls,
        posterior: Posterior,
        level: float,
        seed: int,
        classical: tuple[Likelihood, MLE] | None = None,
    ) -> "Effort":
        """For `effort` and `recover`: add the classical results to a posterior."""
        own, bounds = posterior.joint.likelihood, NO_BOUNDS
        likelihood, mle = classical or (own, estimate(own))
        if normal := wald(likelihood, mle, headline(likelihood)):
            error = normal.error(likelihood.model.total)
            mle = replace(mle, total_se=error)
            bounds = Bounds.normal(mle.total_continuous or 0.0, error, level)
        profiled = wilks(likelihood, mle, level) or NO_BOUNDS
        return cls(mle, posterior, level, bounds, profiled, seed, likelihood)

    @property
    def data(self) -> FailureCounts:
        """The counts, with their covariates."""
        return cast(FailureCounts, self.likelihood.record)

    @property
    def model(self) -> str:
        """The name of the baseline model."""
        return self.hazards.name

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.hazards.effort_columns

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        prior = self.posterior.joint.prior
        model = self.posterior.joint.likelihood.model.as_a(ProportionalHazards)
        words = prior.describe(model)
        for shape, covariate in zip(model.effects, model.covariates, strict=True):
            low, high = (end / covariate.sd for end in prior.shapes[shape.name])
            del words[shape.name]
            words[f"effect of {covariate.name}"] = (
                f"95% between {number(low, 3)} and {number(high, 3)}"
            )
        return words

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return (*_cautions(self), *(self.ahead.findings if self.ahead else ()))

    def intervals(self) -> "pd.DataFrame":
        """The total number of bugs by each method. NaN marks what a method cannot give."""
        import pandas as pd

        return pd.DataFrame(self.total_rows).set_index("method")

    def effects(self) -> "pd.DataFrame":
        """Each covariate's effect: one more unit of it multiplies the hazard by exp(effect).

        `p_value` is from the likelihood-ratio test of no effect, and `p_positive` is the posterior
        probability that more of the covariate finds bugs faster.
        """
        import pandas as pd

        return pd.DataFrame(self.effect_rows, pd.Index(self.covariates, name="covariate"))

    def subsets(self) -> "pd.DataFrame":
        """The MLE with every subset of the covariates, from the best AIC to the worst."""
        import pandas as pd

        return pd.DataFrame(self.subset_rows)

    def forecast(self, plan: Any, *, intervals: int | None = None) -> EffortForecast:
        """The failures to come under a plan of effort.

        Args:
            plan: for each covariate, its value in each coming interval or one for all; as a
                mapping, a DataFrame or a file. `time` may give the intervals' ends. By default
                they are as long as the median one so far.
            intervals: how many there are, if every covariate has one value.

        Returns:
            A result with the distributions of the `new_failures` during the plan, and of the bugs
            `remaining` after it.
        """
        return issued(forecast_under(afresh(self).ensemble, plan, intervals, self.level))

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr effort --json` prints. An unbounded or undefined number is None."""
        mle, posterior = self.mle, self.posterior
        count = whole if self.hazards.counts_faults else lambda value: value
        rounding = {"wald": float, "wilks": count, "bayes": whole}
        figures = {
            "format": JSON_FORMAT,
            "model": self.model,
            "level": self.level,
            "overdispersion": posterior.model.bursty,
            "data": describe_data(self.data),
            "mle": {
                "finite": mle.finite,
                "params": self.baseline,
                "loglik": mle.loglik,
                "aic": mle.aic,
                "total": count(mle.total),
                "total_se": mle.total_se,
            },
            "posterior": {
                "engine": posterior.engine,
                "total_median": whole(posterior.total.median),
                "p_none_remaining": posterior.p_none_remaining,
            },
            "intervals": {
                row["method"]: [rounding[row["method"]](row[end]) for end in ("low", "high")]
                for row in self.total_rows
            },
            "effects": [
                {
                    "name": name,
                    **{key: row[key] for key in ("mle", "se", "p_value", "median", "p_positive")},
                    "intervals": {m: [row[f"{m}_low"], row[f"{m}_high"]] for m in rounding},
                }
                for name, row in zip(self.covariates, self.effect_rows, strict=True)
            ],
            "subsets": self.subset_rows,
            "prior": self.prior,
            "warnings": messages(self.findings),
        }
        if posterior.diagnostics is not None:
            figures["diagnostics"] = posterior.diagnostics.to_dict()
        if self.ahead:
            figures["forecast"] = self.ahead.to_dict()
        return plain(figures)

    def to_arviz(self, *, log_scale: bool = False) -> Any:
        """The posterior's groups for ArviZ, with `effect` by covariate and in its own unit.

        With `log_scale`, `log10_total` replaces the long-tailed totals.
        """
        import xarray as xr

        tree = self.posterior.groups()
        groups = groups_of(on_log_scale(tree) if log_scale else tree)
        pairs = list(zip(self.hazards.effects, self.hazards.covariates, strict=True))
        for name in {"posterior", "prior"} & groups.keys() if pairs else ():
            each = xr.concat([groups[name][s.name] / c.sd for s, c in pairs], "covariate")
            each = each.assign_coords(covariate=list(self.covariates)).transpose(..., "covariate")
            groups[name] = groups[name].drop_vars([s.name for s, _ in pairs]).assign(effect=each)
        return for_arviz(xr.DataTree.from_dict(groups))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each interval's failures against what the model expects, on `ax` or on new axes."""
        return outputs().plot(self.ahead or self, ax)

    def __repr__(self) -> str:
        low, high = self.posterior.remaining.interval(self.level)
        return (
            f"<Effort on {self.model} with {list(self.covariates)}: "
            f"{self.posterior.remaining.median:,.0f} bugs remain "
            f"({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"
        )

    # The parts that views and decisions read.

    @cached_property
    def ensemble(self) -> Ensemble:
        notes = tuple(findings(self.data, list(self.covariates)))
        return replace(Ensemble.single(self.data, self.posterior, self.seed), notes=notes)

    @property
    def hazards(self) -> ProportionalHazards:
        return self.likelihood.model.as_a(ProportionalHazards)

    @property
    def baseline(self) -> dict[str, float]:
        own = {shape.name for shape in self.hazards.effects}
        return {name: value for name, value in self.mle.params.items() if name not in own}

    @cached_property
    def total_rows(self) -> list[dict[str, Any]]:
        total = self.posterior.total
        of = "total" if self.hazards.counts_faults else "expected total"
        point = math.nan if self.mle.total is None else self.mle.total
        rows = [
            ("wald", point, self.wald.low, self.wald.high, of),
            ("wilks", point, self.wilks.low, self.wilks.high, of),
            ("bayes", total.median, *total.interval(self.level), "total"),
        ]
        keys = ("method", "estimate", "low", "high", "of")
        return [dict(zip(keys, row, strict=True)) for row in rows]

    @cached_property
    def effect_rows(self) -> list[dict[str, float]]:
        model, rows = self.hazards, []
        classical = effects(self.likelihood, self.mle, model.effects, self.level)
        draws = shape_draws(self.posterior)
        for shape, covariate, one in zip(model.effects, model.covariates, classical, strict=True):
            normal = Bounds.normal(one.estimate, one.se, self.level)
            bayes = estimate_from(draws[shape.name], self.level)
            scaled = {
                "mle": one.estimate,
                "se": one.se,
                "wald_low": normal.low,
                "wald_high": normal.high,
                "wilks_low": one.low,
                "wilks_high": one.high,
                "median": bayes.value,
                "bayes_low": bayes.low,
                "bayes_high": bayes.high,
            }
            rows.append(
                {key: value / covariate.sd for key, value in scaled.items()}
                | {"p_value": one.p_value, "p_positive": float(np.mean(draws[shape.name] > 0))}
            )
        return rows

    @cached_property
    def subset_rows(self) -> list[dict[str, Any]]:
        every = self.hazards.covariates
        rows: list[dict[str, Any]] = []
        parts = [part for size in range(len(every) + 1) for part in combinations(every, size)]
        for part in track(parts, "Subsets of the covariates"):
            smaller = Likelihood.of(
                ProportionalHazards.over(self.hazards, part, self.hazards.bursty), self.data
            )
            mle = self.mle if part == every else estimate(smaller)
            usable = mle.converged and math.isfinite(mle.loglik)
            rows.append(
                {
                    "covariates": tuple(covariate.name for covariate in part),
                    "loglik": mle.loglik if usable else math.nan,
                    "aic": mle.aic if usable else math.nan,
                    "total": mle.total,
                }
            )
        scores = np.nan_to_num([row["aic"] for row in rows], nan=1e300)
        for row, weight in zip(rows, special.softmax(-scores / 2), strict=True):
            row |= {"delta_aic": row["aic"] - float(scores.min()), "weight": float(weight)}
        return [rows[i] for i in np.argsort(scores, kind="stable")]


def _cautions(result: Effort) -> Iterator[Finding]:
    data, posterior, model = result.data, result.posterior, result.hazards
    yield from noted(Kind.ASSUMED, data.notes)
    if not data.covariates:
        yield Finding(
            Kind.ASSUMED,
            "No covariate was read, so this is the plain fit. Add a numeric column for each kind "
            "of effort beside the counts.",
        )
    yield from findings(data, list(result.covariates))
    if explanation := result.mle.explanation:
        names = {s.name: c.name for s, c in zip(model.effects, model.covariates, strict=True)}
        keys = [f" {k} is the effect of {v!r}." for k, v in names.items() if k in explanation]
        yield Finding(Kind.NO_ESTIMATE, explanation + "".join(keys))
    if posterior.model.bursty and not model.bursty:
        yield Finding(
            Kind.NO_ESTIMATE,
            "The counts may scatter more than chance would, so the posterior allows for bursts. "
            "Wald, Wilks and the subsets do not, and may be too sure. --overdispersion makes them.",
        )
    yield from noted(Kind.PRIOR, posterior.joint.prior.notes)
    yield from prior_checks.conflict_findings(posterior)

    if not result.wilks.high < math.inf or moves_upper_end(posterior, result.level):
        yield Finding(
            Kind.UPPER_END,
            "The data only weakly bound the total from above, so the prior sets the upper end of "
            "its interval. Short forecasts are much better determined.",
        )
    rng = np.random.default_rng([result.seed, 4])
    theta = posterior.sample(data_checks.REPEATS, rng)
    yield from data_checks.overdispersion_findings(
        data.counts,
        posterior.model.as_a(Parametric).replicate(rng, result.likelihood.stats, theta, data.times),
        "The effects then look surer than they are. Look for a missing covariate, or allow for "
        "bursts with --overdispersion.",
    )
    if posterior.engine == "pymc" and posterior.diagnostics:
        yield from posterior.diagnostics.findings()
    if posterior.error is not None and not posterior.error < MOST_ERROR:
        yield Finding(
            Kind.INACCURATE,
            f"The posterior's error may be as large as {posterior.error:.0%}. Use --engine pymc.",
        )


#: Bursts are allowed for below this p-value.
_HINT = 0.2
_RANGE = re.compile(r"(.+?)\s*=\s*between\s*:([^,]*),([^,]*)")


def effort(
    data: Any,
    model: str | None = None,
    *,
    covariates: Iterable[str] | str | None = None,
    engine: str | None = None,
    prior: object = None,
    level: float = 0.95,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
    draws: int = 2000,
    chains: int = 4,
) -> Effort:
    """Estimate how testing effort speeds detection, and how many bugs remain once that is known.

    Args:
        data: counts with covariates: a `FailureCounts`, or anything that `read` takes.
        model: the baseline: Jelinski-Moranda by default, Littlewood, or a finite NHPP.
        covariates: the columns to use; by default all.
        engine: "grid" or "pymc". The default, "auto", is the grid up to four parameters beside
            the total, and beyond that sequential Monte Carlo, which compiles nothing.
        prior: a text such as "90% sure it is between 5 and 40" for the total, or a list of them.
            "hours=between:0,0.1" gives the central 95% of an effect.
        level: the probability of every interval.
        fixed: shapes of the baseline to hold, such as {"c": 2}.
        overdispersion: let the counts come in bursts. By default the posterior does if they
            scatter more than chance would, and the MLE and its intervals do not.
        seed: for sampling and for forecasts. The same seed gives the same result.
        draws: for each chain of the "pymc" engine.
        chains: the number of chains.

    Returns:
        An `Effort`, with `effects()`, `intervals()` and `forecast()`. Each reason for doubt is
        issued as a `BayesSRWarning`, and kept in its `warnings`.

    Examples:
        >>> import bayes_sr as sr
        >>> hours = {"hours": [30, 10, 40, 10, 35, 5, 40, 30]}
        >>> weeks = sr.FailureCounts(range(1, 9), [9, 3, 11, 2, 7, 1, 5, 3], hours)
        >>> round(float(sr.effort(weeks).effects().loc["hours", "mle"]), 2)
        0.05
    """
    check_engine(engine := "auto" if engine is None else engine)
    level, seed = check_level(level), check_seed(seed)
    bind = partial(effort_joint, resolve(data), model, covariates, prior, fixed)
    joint = bind(bool(overdispersion))
    classical = joint.likelihood
    mle = estimate(classical)
    if overdispersion is None and _scatters(classical, mle):
        joint = bind(True)
    if engine == "grid" or (engine == "auto" and joint.likelihood.dimension <= GRID_DIMENSIONS):
        posterior = grid_posterior(joint)
    elif engine == "auto":
        posterior = in_independent_runs(joint, seed)
    else:
        posterior = sample(Single(joint), draws=draws, chains=chains, seed=seed)
    return issued(Effort.assemble(posterior, level, seed, (classical, mle)))


@quiet()
def _scatters(likelihood: Likelihood, mle: MLE) -> bool:
    """Whether Pearson's χ² around the MLE hints at bursts. A hint is enough to allow for them."""
    counts = likelihood.record.detections().columns()["count"]
    freedom = counts.size - 1 - likelihood.dimension
    model = likelihood.model.as_a(ProportionalHazards)
    if freedom < 1 or not (mle.theta and likelihood.found and model.covariates):
        return False
    shares = model.shares(likelihood.stats, mle.theta)
    means = likelihood.found * shares / shares.sum()
    return bool(special.chdtrc(freedom, np.nansum((counts - means) ** 2 / means)) < _HINT)


def build_effort_model(
    data: Any,
    model: str | None = None,
    *,
    covariates: Iterable[str] | str | None = None,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> "pm.Model":
    """The model of `effort` as a `pm.Model`, with the total summed out.

    Args:
        data: counts with covariates: a `FailureCounts`, or anything that `read` takes.
        model: the baseline: Jelinski-Moranda by default, Littlewood, or a finite NHPP.
        covariates: the columns to use; by default all.
        prior: a text for the total, such as "poisson:50"; "hours=between:0,0.1" for the central
            95% of an effect; or a list of these.
        fixed: shapes of the baseline to hold, such as {"c": 2}.
        overdispersion: let the counts come in bursts.

    Returns:
        A model with the rate, each shape, `detected`, and each covariate's `effect` in its own
        unit. `recover` turns its draws into the result that `effort` gives.

    Examples:
        >>> import bayes_sr as sr
        >>> weeks = sr.FailureCounts([1, 2, 3, 4], [9, 3, 7, 2], {"hours": [30, 10, 40, 15]})
        >>> "effect" in sr.build_effort_model(weeks).named_vars
        True
    """
    joint = effort_joint(data, model, covariates, prior, fixed, overdispersion)
    hazards = joint.likelihood.model.as_a(ProportionalHazards)
    with hushed():
        import pymc as pm

        from bayes_sr.bayes.graph.models import build

        with build(Single(joint)) as built:
            pairs = zip(hazards.effects, hazards.covariates, strict=True)
            if each := [built[shape.name] / covariate.sd for shape, covariate in pairs]:
                built.add_coord("covariate", [covariate.name for covariate in hazards.covariates])
                pm.Deterministic("effect", pm.math.stack(each), dims="covariate")
    return built


def effort_joint(
    data: Any,
    name: str | None,
    covariates: Iterable[str] | str | None,
    prior: object,
    fixed: Mapping[str, object] | None,
    bursts: bool = False,
) -> Joint:
    record = resolve(data)
    if not isinstance(record, FailureCounts):
        raise DataError(
            f"Effort needs the failures counted in intervals, and these data are "
            f"{record.kind_in_words}. Give the columns time and count, and one for each "
            "covariate."
        )
    base = get_model(name, record)
    if not isinstance(base, Detection) or base.size is Size.TIED or base.drops_data:
        raise ModelError(
            f"{base.name} has no one hazard for all bugs that effort could multiply. Use "
            "jelinski-moranda, littlewood, or a finite NHPP such as goel-okumoto or weibull. "
            "Under the default model, name the column in `bayes-sr forecast --effort`."
        )
    base = likelihood_for(record, base, fixed).model
    model = ProportionalHazards.over(base, chosen(record, covariates), bursts)
    ranges, rest = _effect_ranges(model, prior)
    joint = Joint.of(Likelihood.of(model, record), as_prior(rest))
    if not ranges:
        return joint
    shapes = {**joint.prior.shapes, **ranges}
    return Joint.of(joint.likelihood, replace(joint.prior, shapes=shapes))


def _effect_ranges(
    model: ProportionalHazards, given: object
) -> tuple[dict[str, tuple[float, float]], list[Any]]:
    """The priors that name a covariate, each for one standard deviation of it; and the others."""
    named = {c.name: (s.name, c.sd) for s, c in zip(model.effects, model.covariates, strict=True)}
    ranges, rest = {}, []
    for item in prior_items(given):
        stated = _RANGE.fullmatch(item) if isinstance(item, str) else None
        if not stated or stated[1] not in named:
            rest.append(item)
            continue
        name, sd = named[stated[1]]
        try:
            low, high = float(stated[2]) * sd, float(stated[3]) * sd
        except ValueError:
            raise PriorError(f"The prior {item!r} needs plain numbers.") from None
        if name in ranges or not -20 < low < high < 20:
            raise PriorError(
                f"Give the effect of {stated[1]!r} one range of two increasing numbers, within "
                f"±{20 / sd:.3g}. It is the log of the factor on the hazard for one more unit."
            )
        ranges[name] = low, high
    return ranges, rest
