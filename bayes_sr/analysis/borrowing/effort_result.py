"""The result of `effort`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from bayes_sr.analysis.borrowing import covariates
from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast, forecast_under
from bayes_sr.analysis.checks import conflict, overdispersion
from bayes_sr.analysis.checks.accuracy import MOST_ERROR
from bayes_sr.analysis.checks.influence import moves_upper_end
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.bayes.compat import for_arviz, groups_of
from bayes_sr.bayes.export import on_log_scale
from bayes_sr.bayes.posterior import Posterior, estimate_from
from bayes_sr.bayes.smoothing import shape_draws
from bayes_sr.classical.effects import effects
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.classical.wald import headline, wald
from bayes_sr.classical.wilks import NO_BOUNDS, Bounds, wilks
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Likelihood, Parametric
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    afresh,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
    whole,
)
from bayes_sr.text import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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
        notes = tuple(covariates.findings(self.data, list(self.covariates)))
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
    yield from covariates.findings(data, list(result.covariates))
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
    yield from conflict.conflict_findings(posterior)

    if not result.wilks.high < math.inf or moves_upper_end(posterior, result.level):
        yield Finding(
            Kind.UPPER_END,
            "The data only weakly bound the total from above, so the prior sets the upper end of "
            "its interval. Short forecasts are much better determined.",
        )
    rng = np.random.default_rng([result.seed, 4])
    theta = posterior.sample(overdispersion.REPEATS, rng)
    yield from overdispersion.overdispersion_findings(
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
