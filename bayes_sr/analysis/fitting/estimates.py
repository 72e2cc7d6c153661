"""The classical part of a fit: the MLE, all that is computed from it, and the warnings about it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayes_sr.analysis import covariates, data_checks
from bayes_sr.analysis.deciding.doubts import unused_columns
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.classical import intervals
from bayes_sr.classical.intervals import Bounds, Wald, headline, wald
from bayes_sr.classical.measures import Goodness, Measures, goodness
from bayes_sr.classical.mle import MLE
from bayes_sr.errors import ModelError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Likelihood, Model, Process, Theta
from bayes_sr.models.curves import Curve
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureTimes, Record
from bayes_sr.results import remembered, whole


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit` that the posterior does not already hold.

    `unused` names the evidence that the default model took, and the textbook one could not.
    """

    level: float
    mission: float
    seed: int
    bootstrap: int | None
    fixed: Mapping[str, Any]
    overdispersion: bool
    standard_model: bool
    planned: Planned | None = None
    mission_asked: bool = False
    unused: Sequence[str] = ()
    by: Sequence[str] = ()


_MOST_FOR_MEASURES = 100_000


@dataclass(frozen=True, eq=False)
class Estimates:
    """The MLE of one `likelihood`, with its Wald, Wilks and bootstrap intervals.

    Attributes:
        wald: the total's standard error and interval by each information, the headline one first.
        wilks: None where the likelihood has no supremum to measure from.
    """

    likelihood: Likelihood
    mle: MLE
    wald: Mapping[str, tuple[float, Bounds]]
    wilks: Bounds | None
    settings: Settings

    @classmethod
    def of(cls, likelihood: Likelihood, mle: MLE, settings: Settings) -> "Estimates":
        """Add the Wald and Wilks intervals to an MLE."""
        methods = methods_for(likelihood.model)
        normal = methods.wald(likelihood, mle, settings.level)
        mle = replace(mle, total_se=next((error for error, _ in normal.values()), None))
        return cls(
            likelihood, mle, normal, methods.wilks(likelihood, mle, settings.level), settings
        )

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @cached_property
    def of_the_record(self) -> "Estimates":
        """The estimates without the seeded faults, on which the fit of the curve is judged."""
        if not self.likelihood.seeds:
            return self
        return Estimates.of(*point_estimate(replace(self.likelihood, seeds=None)), self.settings)

    @property
    def unbounded(self) -> bool:
        """Whether the likelihood alone gives the total no upper end."""
        return self.wilks is None or math.isinf(self.wilks.high)

    @property
    def has_curve(self) -> bool:
        """Whether the MLE, or its limit, gives a curve to predict and test with."""
        return data_checks.has_curve(self.likelihood, self.mle)

    def curve(self, times: Array) -> Array:
        """Return the bugs that the MLE expects by each time."""
        return self.model.as_a(Process).mean(self.likelihood.stats, self.mle.theta, times)

    @cached_property
    def goodness(self) -> Goodness | None:
        """The distances of the data from the fitted curve, if there is one."""
        return goodness(self.likelihood, self.mle.theta) if self.has_curve else None

    @cached_property
    def bootstrap(self) -> intervals.Bootstrap | None:
        """The parametric bootstrap, which is drawn when it is first needed."""
        return self._resample(self.settings.mission)

    def _resample(self, mission: float) -> intervals.Bootstrap | None:
        if not self.has_curve:
            return None
        count = self.settings.bootstrap
        count = intervals.default_resamples(self.likelihood) if count is None else count
        return intervals.bootstrap(self.likelihood, self.mle, count, mission, self.settings.seed)

    def profile(self, totals: Array) -> Array:
        """Return the profile likelihood of each total, relative to its supremum."""
        if self.wilks is None:
            raise ModelError(
                f"{self.model.name} has no profile likelihood of a total on these data."
            )
        possible = totals >= self.likelihood.found if self.model.counts_faults else totals > 0
        relative = np.zeros(totals.shape)
        if possible.any():
            drop = methods_for(self.model).deviance(self.likelihood, self.mle, totals[possible])
            relative[possible] = np.exp(-drop / 2)
        return relative

    def _normal(self, information: str | None = None) -> Wald | None:
        if not self.has_curve:
            return None
        return wald(self.likelihood, self.mle, information or headline(self.likelihood))

    @remembered
    def covariance(self, information: str | None) -> tuple[list[str], Array]:
        """Return the free parameters' names, and their covariance matrix."""
        if not (normal := self._normal(information)):
            why = self.mle.explanation or "The information matrix is singular or not defined."
            raise ModelError(f"This fit has no covariance matrix. {why}")
        model = self.model
        names = [n for n in model.parameter_names if n not in (*model.fixed, *self.mle.boundary)]

        def values(theta: Theta) -> Array:
            named = model.parameters(theta) | {model.size_name: np.exp(theta.log_size)}
            return np.array([named[name] for name in names])

        slopes = normal.jacobian(values)
        return names, slopes.T @ normal.covariance @ slopes

    def reliability(self, mission: float) -> dict[str, float]:
        """Return the MLE of the chance of no failure in a mission, with its standard errors."""
        resampled = self.bootstrap if mission == self.settings.mission else self._resample(mission)
        stats = self.likelihood.stats
        return self._with_errors(
            lambda m, theta: np.exp(-m.risk(stats, theta, mission)), resampled, 0
        )

    def intensity(self) -> dict[str, float]:
        """Return the MLE of the failure rate now, with its standard errors."""
        stats = self.likelihood.stats
        return self._with_errors(lambda m, theta: m.intensity(stats, theta), self.bootstrap, 1)

    def _with_errors(
        self,
        f: Callable[[Process, Theta], Array],
        resampled: intervals.Bootstrap | None,
        which: int,
    ) -> dict[str, float]:
        """Return a function of θ at the MLE. `which` is its place among the bootstrap's errors."""
        figures = dict.fromkeys(["mle", "se_delta", "se_bootstrap", "se_bootstrap_all"], math.nan)
        if self.has_curve:
            at = partial(f, self.model.as_a(Process))
            figures["mle"] = float(at(self.mle.theta))
            if normal := self._normal():
                figures["se_delta"] = normal.error(at)
        if resampled:
            figures["se_bootstrap"] = resampled.errors(finite_only=True)[which]
            figures["se_bootstrap_all"] = resampled.errors()[which]
        return figures

    def curve_measures(self) -> dict[str, Any]:
        """Return Hossain's measures and the least-squares fit, for the models that have them."""
        model, data = self.model, self.likelihood.record
        found: dict[str, Any] = {}
        small = data.n_failures <= _MOST_FOR_MEASURES
        if small and (squares := model.regression(data)):
            found["least_squares"] = squares
        if isinstance(model, Curve) and not model.counts_faults and self.has_curve:
            measures = Measures.of(self.likelihood, self.mle)
            coming = data.n_failures + np.arange(1, 6)
            found["measures"] = {"next_failure_times": measures.expected_time(coming)}
            if small and isinstance(data, FailureTimes):
                found["measures"]["mean_squared_deviation"] = measures.mean_squared_deviation
            if model.finite and self.mle.finite:
                found["measures"]["detection_rate"] = float(measures.detection_rate(data.end))
        return found

    def to_dict(self) -> dict[str, Any]:
        mle, counted, size = self.mle, self.model.counts_faults, self.model.size_name
        return {
            "finite": mle.finite,
            "converged": mle.converged,
            "params": {k: whole(v) if counted and k == size else v for k, v in mle.params.items()},
            "loglik": mle.loglik,
            "aic": mle.aic if self.likelihood.predicts else None,
            "total": whole(mle.total) if counted else mle.total,
            "total_continuous": mle.total_continuous,
            "total_se": mle.total_se,
            "total_se_by_information": {name: error for name, (error, _) in self.wald.items()},
            "total_is_expected": not counted,
            "boundary": mle.boundary,
            "conditions": [vars(condition) for condition in mle.conditions],
            "explanation": mle.explanation,
        }


def of_the_estimates(data: Record, estimates: Estimates) -> Iterator[Finding]:
    """Yield the warnings about the data, and about an MLE that does not exist."""
    yield from noted(Kind.ASSUMED, (*data.notes, *estimates.likelihood.stats.notes))
    yield from unused_columns(data, estimates.model.effort_columns)
    yield from covariates.findings(estimates.likelihood)
    if (text := estimates.mle.explanation) and estimates.model.has_mle:
        for i, column in enumerate(estimates.model.effort_columns, 1):
            text = text.replace(f"effect_{i}", f"the effect of {column!r}")
        yield Finding(Kind.NO_ESTIMATE, text)


def prior_sets_upper_end(posterior: Posterior, estimates: Estimates, firm: bool) -> Finding:
    """Return the warning that the prior sets the upper end of the total.

    `firm` says that the reliability does not share that fault.
    """
    prior, high = posterior.joint.prior, posterior.total.interval(estimates.settings.level)[1]
    text = (
        f"The data {'hardly' if estimates.unbounded else 'only weakly'} bound the total from "
        f"above, so the prior sets the upper end of its interval ({high:,.0f}). "
    )
    if firm:
        text += "The reliability is much better determined. "
    stated = prior.total.proper or prior.rate.on_rate
    text += "Here that is your own prior." if stated else "State one of your own if you can."
    return Finding(Kind.UPPER_END, text)


def of_an_unidentified_shape(estimates: Estimates, posterior: Posterior) -> Iterator[Finding]:
    """Yield a warning if the total follows a shape that the data hardly identify."""
    if shape := estimates.model.unidentified:
        held = estimates.mle.params[shape.name] if shape.name in estimates.model.fixed else None
        given = estimates.settings.fixed.get(shape.name)
        averaged = shape.name not in posterior.model.fixed
        yield Finding(Kind.PRIOR, shape.caution(given, held, averaged))


def of_unequal_rates(model: Model) -> Iterator[Finding]:
    """Yield a warning if the total follows the assumed distribution of the rates."""
    if model.rates_vary and model.has_mle:
        yield Finding(
            Kind.PRIOR,
            "When rates differ, the total is weakly identified: very rare bugs leave no trace, so "
            "their number follows from the assumed distribution of the rates. The remaining "
            "failure rate and the new bugs expected soon are better determined, but are too low "
            "if a few bugs are far rarer than it allows.",
        )


def under_the_textbook_model(finding: Finding) -> Finding:
    """Word a finding of the textbook model so that it is not taken for one of the answer's."""
    if finding.kind in (Kind.ASSUMED, Kind.NO_GROWTH):  # these hold under any model
        return finding
    # Its Bayes row says that it leans on the prior, unless there is worse to say.
    bare = replace(finding, remedy="", tabled=finding.kind is Kind.UPPER_END)
    return bare.prefixed("Under the textbook model")
