"""The result of `fit`: one model's classical and Bayesian answers, and the default model's."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr import results
from bayes_sr.analysis import covariates, data_checks, prior_checks
from bayes_sr.analysis.deciding.choosing import Question
from bayes_sr.analysis.deciding.doubts import unused_columns
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast, inverse
from bayes_sr.analysis.fitting import estimates as classical
from bayes_sr.analysis.fitting.goodness_of_fit import GoodnessOfFit, Sensitivity, quick_findings
from bayes_sr.analysis.fitting.intervals import Row, interval_rows
from bayes_sr.analysis.inputs.lengths import Length, Ruler
from bayes_sr.analysis.methods import methods_for
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.classical import recapture
from bayes_sr.classical.measures import Measures
from bayes_sr.classical.mle import MLE
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.findings import Finding, Kind, Verdict, each_once, judge, noted
from bayes_sr.models import Likelihood, Process
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import BugLists, PeriodicEvents, Record
from bayes_sr.results import Frame, Later, Plotted, as_figures, frame, remembered, whole

#: A fit gives the chance that at most so many bugs remain.
AT_MOST = (0, 1, 2, 5, 10, 20, 50, 100)


def of_posterior(
    posterior: Posterior, level: float, prior_led: bool, error: float | None
) -> dict[str, Any]:
    """Return the JSON of a posterior, with its quadrature `error`."""
    figures: dict[str, Any] = dict.fromkeys(
        ["total_median", "p_none_remaining", "remaining_median", "remaining_interval", "p_at_most"]
    )
    if posterior.model.finite:
        figures = {
            "total_median": whole(posterior.total.median),
            "p_none_remaining": posterior.p_none_remaining,
            "remaining_median": whole(posterior.remaining.median),
            "remaining_interval": [whole(end) for end in posterior.remaining.interval(level)],
            "p_at_most": {k: posterior.p_at_most(k) for k in AT_MOST},
        }
    return {
        "model": posterior.model.name,
        "engine": posterior.engine,
        **figures,
        "prior_sets_upper_end": prior_led,
        "params": {name: as_figures(each) for name, each in posterior.params(level).items()},
        "quadrature_error": error,
    }


def by_bayes(estimate: Estimate | None) -> dict[str, Any]:
    """Return a posterior estimate as the keys `bayes` and `bayes_interval`."""
    value, *ends = estimate or [math.nan] * 3
    return {"bayes": value, "bayes_interval": ends}


@quiet()
def new_bugs(posterior: Posterior, level: float, seed: int) -> Estimate:
    """Return the new bugs that a periodic model expects in as much testing again."""
    likelihood, rng = posterior.joint.likelihood, np.random.default_rng(seed)
    theta = posterior.sample(20_000, rng)
    one = theta.but(log_size=math.log(likelihood.found + 1.0))
    risk = posterior.model.as_a(Process).risk(likelihood.stats, one, likelihood.record.end)
    new = rng.binomial(np.minimum(theta.remaining, 1e18).astype(np.int64), -np.expm1(-risk))
    return Estimate(*np.quantile(new, interval_shares(level), method="inverted_cdf"))


def without_a_model(data: Record, level: float) -> dict[str, Any]:
    """Return what the repeats of one period, or the overlap of testers, say with no model."""
    if isinstance(data, BugLists) and data.faults_found:
        return {name: vars(each) for name, each in recapture.of_testers(data, level).items()}
    if not (isinstance(data, PeriodicEvents) and recapture.one_period(data) and data.n_failures):
        return {}
    return {
        "chao1": vars(recapture.chao1(data.hits, level)),
        "good_turing": vars(recapture.good_turing(data.hits, level)),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Plotted):
    """What `fit` gives: one model on one dataset. Print it for the answer in words.

    With no model named, a fit has two models. `answer` is by the default model, spectrum, and is
    the one to act on. `posterior`, `mle` and `intervals` are by the textbook model for the data,
    whose name is `model`, and are there to compare the methods. The two can differ widely, and
    each is fitted only when it is first needed. `plot` draws every method's interval.

    Attributes:
        data: the record that was fitted.
        estimates: the classical part.
        fitted: gives the posterior.
        default: gives the ensemble behind the answer. It is None if a model was named.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds-production", "jelinski-moranda", seeded=(10, 100), bootstrap=0)
        >>> fit.mle.total, fit.posterior.total.interval()
        (251.0, (126.0, 490.0))
    """

    data: Record
    estimates: classical.Estimates
    fitted: Later[Posterior]
    default: Later[Ensemble] | None = None

    @cached_property
    def posterior(self) -> Posterior:
        """The posterior of `model`. With none named that is the textbook model, not the default."""
        return self.fitted()

    @property
    def mle(self) -> MLE:
        """The maximum likelihood estimate, or why there is none."""
        return self.estimates.mle

    @property
    def model(self) -> str:
        """The name of the model that `mle`, `posterior` and `intervals` are for."""
        return self.estimates.model.name

    @property
    def settings(self) -> classical.Settings:
        return self.estimates.settings

    @property
    def level(self) -> float:
        """The probability of every interval."""
        return self.settings.level

    @cached_property
    def answer(self) -> Forecast | None:
        """The forecast for as long again by the default model. None if another model was named."""
        if self.default:
            return self.forecast_by(self.default())
        return self.forecast_by(None) if self.estimates.model.gives_the_answer else None

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        return covariates.priors_in_words(self.posterior.joint)

    def effects(self) -> Frame:
        """Return each covariate's effect: one more unit of it multiplies the hazard by exp(effect).

        `p_value` is from the likelihood-ratio test of no effect, and `p_positive` is the posterior
        probability that more of the covariate finds bugs faster.
        """
        return frame(self.effect_rows, self.estimates.model.effort_columns, "covariate")

    def subsets(self) -> Frame:
        """Return the MLE with every subset of the covariates, from the best AIC to the worst."""
        return frame(self.subset_rows)

    def intervals(self) -> Frame:
        """Return the total number of bugs by each method under `model`, side by side.

        `upper_bound` is one-sided. `of` tells an interval for the actual total from one for an
        NHPP's expected total. NaN marks what a method cannot give, and `note` says why.
        """
        shown = ("estimate", "low", "high", "upper_bound", "of", "note")
        columns = {name: [getattr(row, name) for row in self.rows] for name in shown}
        return frame(columns, [row.method for row in self.rows], "method")

    @remembered
    def reliability(self, mission: Length | None = None) -> dict[str, Any]:
        """Return the chance of no failure in a `mission` under `model`, by default the fit's own.

        The keys are "mle" with its standard errors, and "bayes" with "bayes_interval".
        """
        length, posterior = self.settings.mission, self.posterior
        if mission is not None:
            effort = self.ensemble.workload if isinstance(mission, str) else None
            length = Ruler(self.data, effort).of_use("mission", mission)
            posterior = posterior.up_to_date(self.settings.seed)
        bayes = posterior.reliability(length, self.level) if self._predicts else None
        return {"mission": length, **self.estimates.reliability(length), **by_bayes(bayes)}

    def sensitivity(self) -> Frame:
        """Return the answer under other reasonable priors, and other values of a free c."""
        return frame(self.sensitivity_rows()).set_index("prior")

    def profile(self, totals: ArrayLike) -> Array:
        """Return the profile likelihood of each of `totals`, relative to its supremum."""
        return self.estimates.profile(np.asarray(totals, dtype=float))

    def covariance(self, information: str | None = None) -> Frame:
        """Return the MLE's covariance matrix, from the "expected" or "observed" `information`."""
        if information not in (None, "expected", "observed"):
            raise BayesSRError(f"The information is 'expected' or 'observed', not {information!r}.")
        names, matrix = self.estimates.covariance(information)
        return frame(dict(zip(names, matrix.T, strict=True)), names)

    def measures(self) -> Measures:
        """Return Hossain's measures of the fitted curve, such as the time to the k-th failure."""
        return Measures.of(self.estimates.likelihood, self.mle)

    def details(self) -> Any:
        """Return what `--details` prints: also the parameters, priors, reliability and checks."""
        return results.outputs().describe(self, details=True)

    @remembered
    def to_dict(self, *, sensitivity: bool = False) -> dict[str, Any]:
        """What `bayes-sr fit --json` prints. An unbounded or undefined number is None.

        With `sensitivity` it has the answer under other priors. Otherwise it has that table for
        the model that was fitted, if the prior sets its upper end.
        """

        def number(row: Row, value: float) -> float | None:
            counted = self.estimates.model.counts_faults and "wald" not in row.method
            return whole(value) if counted or row.method.startswith("bayes") else value

        diagnostics, resampled = self.posterior.diagnostics, self.estimates.bootstrap
        seeded = self.posterior.joint.prior.seeded
        led, varied = self._prior_sets_upper_end, self.other_priors if self.prior_matters else None
        varied = self.answers_priors if sensitivity else varied
        figures = {
            "answer": self.answer and self.answer.answer_figures(),
            "model": self.model,
            "overdispersion": self.settings.overdispersion,
            "level": self.level,
            "data": results.describe_data(self.data),
            "prior": self.prior,
            "mle": self.estimates.to_dict(),
            "posterior": of_posterior(self.posterior, self.level, led, self._quick.error),
            "intervals": {r.method: [number(r, r.low), number(r, r.high)] for r in self.rows},
            "upper_bounds": {r.method: number(r, r.upper_bound) for r in self.rows},
            "bootstrap": resampled and resampled.to_dict(),
            "reliability": self.reliability(),
            "intensity": self.intensity(),
            "mtbf": self.mtbf() if self.data.timed else None,
            "seeded": seeded and seeded.figures(self.data.faults_found),
            **self.decisive.tracker_figures(),
            "evidence": self.decisive.evidence_figures(),
            "diagnostics": diagnostics and diagnostics.to_dict(),
            "checks": self.goodness.to_dict(),
            "sensitivity": varied and varied.table,
            "sensitivity_model": varied and varied.posterior.model.name,
        }
        return results.as_json(self.findings, figures | self._further_json())

    def _further_json(self) -> dict[str, Any]:
        """Return the keys that only some kinds of data and model have."""
        found = without_a_model(self.data, self.level) | self.estimates.curve_measures()
        if new := self.new_bugs:
            found["new_bugs"] = {"horizon": self.decisive.horizon, **as_figures(new, lambda n: n)}
        if self.has_covariates:
            found["subsets"], methods = self.subset_rows, ("wald", "wilks", "bayes")
            found["effects"] = [
                {"name": name}
                | {key: row[key] for key in ("mle", "se", "p_value", "median", "p_positive")}
                | {"intervals": {m: [row[f"{m}_low"], row[f"{m}_high"]] for m in methods}}
                for name, row in zip(
                    self.estimates.model.effort_columns, self.effect_rows, strict=True
                )
            ]
        return found

    def __repr__(self) -> str:
        found = f"{self.data.faults_found:,} bugs found"
        remaining = self.answer.remaining if self.answer else None
        if remaining is None and not self.estimates.model.finite:
            return f"<Fit of {self.model}: {found}, no finite total>"
        median, low, high = (remaining or self.posterior.remaining).reported(self.level)
        left = f"{median:,.0f} remain ({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})"
        if not (self.default and self.answer):
            return f"<Fit of {self.model}: {found}, {left}>"
        other = f"The posterior is that of the textbook model, {self.model}"
        return f"<Fit, answered by {self.answer.model}: {found}, {left}. {other}>"

    # The parts that views and savers read.

    @property
    def ensemble(self) -> Ensemble:
        return self.decisive.ensemble

    @cached_property
    def decisive(self) -> Forecast:
        """What decisions rest on: the answer, or else the forecast by the model that was named."""
        return self.answer or self.forecast_by(None)

    @property
    def has_covariates(self) -> bool:
        return isinstance(self.estimates.model, ProportionalHazards)

    @cached_property
    def effect_rows(self) -> list[dict[str, float]]:
        return covariates.effect_rows(self._hazards, self.mle, self.posterior, self.level)

    @cached_property
    def subset_rows(self) -> list[dict[str, Any]]:
        return covariates.subset_rows(self._hazards, self.mle)

    @property
    def _hazards(self) -> Likelihood:
        if not self.has_covariates:
            raise ModelError("This fit has no covariates. Name their columns with covariates=.")
        return self.estimates.likelihood

    @cached_property
    def goodness(self) -> GoodnessOfFit:
        return GoodnessOfFit(self.data, self.estimates.of_the_record, self.posterior)

    @cached_property
    def other_priors(self) -> Sensitivity:
        """The model that was fitted, under other priors."""
        return Sensitivity(self._quick, self.settings)

    @cached_property
    def answers_priors(self) -> Sensitivity:
        """The model that decides, under other priors. A user's own PyMC priors cannot vary."""
        if not self.default or self.ensemble.leading.users_prior:
            return self.other_priors
        return Sensitivity(self.ensemble.leading, self.settings)

    @remembered
    def sensitivity_rows(self) -> list[dict[str, Any]]:
        return self.answers_priors.table

    @cached_property
    def rows(self) -> list[Row]:
        return interval_rows(self.estimates, self.posterior, self._quick, self.verdict)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Every finding of both models. Asking for them runs the checks that simulate."""
        return self._after_the_answers(self._own_findings)

    @cached_property
    def verdict(self) -> Verdict:
        """The verdict on `model`. The answer of the default model has its own."""
        return judge(self._own_findings if self.default else self.findings)

    def findings_at_once(self, with_answer: bool) -> tuple[Finding, ...]:
        """Return the findings that need no simulation, and no posterior that is not fitted yet."""
        quick = self._quick_findings if self.fitted.done else self._classical_findings
        return self._after_the_answers(quick) if with_answer else self._labelled(quick)

    @property
    def prior_matters(self) -> bool:
        """Whether other priors' answers are shown without being asked for."""
        model = self.estimates.model
        quick = self._quick.engine != "smc"  # by sampling, a row takes a second or so
        return quick and (self._prior_sets_upper_end or model.unidentified is not None)

    def intensity(self) -> dict[str, Any]:
        """Return the failure rate now under `model`, with the keys of `reliability`."""
        bayes = self.posterior.intensity(self.level) if self._predicts else None
        return self.estimates.intensity() | by_bayes(bayes)

    def mtbf(self) -> dict[str, Any]:
        """Return one over the failure rate. The Bayes value is one over its posterior mean."""
        rate = self.intensity()
        return {
            "mle": inverse(rate["mle"]),
            "bayes": inverse(rate["bayes"]),
            "bayes_interval": [inverse(end) for end in reversed(rate["bayes_interval"])],
        }

    @cached_property
    def new_bugs(self) -> Estimate | None:
        """The new bugs in as much testing again, from one more tester, or under planned effort.

        It is None unless the data are periodic events, lists, or counts with covariates and a plan.
        """
        if not self.data.timed or (self.has_covariates and self.settings.planned):
            return self.forecast_by(None).new_failures
        if not (isinstance(self.data, PeriodicEvents) and self._predicts):
            return None
        if self.answer and not self.default:
            return self.answer.new_failures
        return new_bugs(self.posterior, self.level, self.settings.seed)

    def forecast_by(self, ensemble: Ensemble | None) -> Forecast:
        """Return the forecast for as long again, by an ensemble or else by the fitted model."""
        settings = self.settings
        ensemble = ensemble or Ensemble.single(self.data, self.posterior, settings.seed)
        asked = Question(
            mission=settings.mission if settings.mission_asked else None, level=self.level
        )
        return Forecast.of(ensemble.but(planned=settings.planned, by=tuple(settings.by)), asked)

    @property
    def _predicts(self) -> bool:
        return self.estimates.likelihood.predicts

    @cached_property
    def _quick(self) -> Posterior:
        """The posterior by the engine that needs no PyMC."""
        posterior = self.posterior
        if posterior.engine != "pymc":
            return posterior
        return methods_for(posterior.model).quick(posterior.joint, self.settings.seed)

    @cached_property
    def _prior_sets_upper_end(self) -> bool:
        if self.estimates.model.gives_the_answer and self.answer:
            return self.answer.prior_sets_upper_end
        if not self.posterior.model.finite:
            return False
        open_ended = self.estimates.unbounded and not self.posterior.joint.prior.seeded
        return open_ended or prior_checks.moves_upper_end(self._quick, self.level)

    @cached_property
    def _classical_findings(self) -> tuple[Finding, ...]:
        """The findings that need no posterior."""
        found = [*classical.of_the_estimates(self.data, self.estimates)]
        found += classical.of_unequal_rates(self.estimates.model)
        found += data_checks.overlap_findings(self.data, self.estimates.model)
        return (*found, *quick_findings(self.data, self.estimates.of_the_record))

    @cached_property
    def _quick_findings(self) -> tuple[Finding, ...]:
        """The findings that need no simulation."""
        estimates, posterior = self.estimates, self.posterior
        found = [*self._classical_findings, *noted(Kind.PRIOR, posterior.joint.prior.notes)]
        found += noted(Kind.ASSUMED, posterior.joint.prior.caveats)
        if not estimates.model.gives_the_answer and self._prior_sets_upper_end:
            firm = self.other_priors.reliability_is_firm
            found.append(classical.prior_sets_upper_end(posterior, estimates, firm))
        conflicts = [*prior_checks.conflict_findings(self._quick)]
        if not self.default:
            found += conflicts
        elif any(each.kind is Kind.CONFLICT for each in conflicts):
            # The prior may be right, and the textbook model wrong.
            text = "The prior and the data disagree, so distrust the Bayes rows."
            found.append(Finding(Kind.PRIOR, text))
        found += classical.of_an_unidentified_shape(estimates, posterior)
        return (*found, *prior_checks.accuracy_findings(posterior, self._quick))

    @cached_property
    def _own_findings(self) -> tuple[Finding, ...]:
        quick = self._quick_findings
        return quick if judge(quick).rejected else (*quick, *self.goodness.simulated_findings())

    def _after_the_answers(self, own: tuple[Finding, ...]) -> tuple[Finding, ...]:
        """Return the answer's findings, and then those of the fitted model that add to them."""
        if self.default:  # the answer has judged these already, and may know the effort
            settled = {*unused_columns(self.data, ()), *data_checks.trend_findings(self.data)}
            own = tuple(each for each in own if each not in settled)
        return each_once([*(self.answer.findings if self.answer else ()), *self._labelled(own)])

    def _labelled(self, own: tuple[Finding, ...]) -> tuple[Finding, ...]:
        return tuple(map(classical.under_the_textbook_model, own)) if self.default else own
