"""The result of `fit`.

Figures of a fit's posterior and of its data, as JSON has them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding.doubts import unused_columns
from bayes_sr.analysis.deciding.ensemble import Ensemble, inverse
from bayes_sr.analysis.deciding.forecast import Forecast, kind_for, usual_horizon
from bayes_sr.analysis.fitting import intervals
from bayes_sr.analysis.fitting.estimates import (
    Estimates,
    Settings,
    of_an_unidentified_shape,
    of_the_estimates,
    of_unequal_rates,
    prior_sets_upper_end,
    under_the_textbook_model,
)
from bayes_sr.analysis.fitting.goodness_of_fit import GoodnessOfFit, Sensitivity
from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.analysis.inputs.lengths import Length, Ruler
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.prior_checks import moves_upper_end
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.classical import recapture
from bayes_sr.classical.measures import Measures
from bayes_sr.classical.mle import MLE
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, Verdict, each_once, judge, noted
from bayes_sr.models import Process
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import BugLists, PeriodicEvents, Record
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    as_figures,
    describe_data,
    messages,
    outputs,
    plain,
    whole,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

AT_MOST = (0, 1, 2, 5, 10, 20, 50, 100)


def of_posterior(
    posterior: Posterior, level: float, prior_led: bool, error: float | None
) -> dict[str, Any]:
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
        "engine": posterior.engine,
        **figures,
        "prior_sets_upper_end": prior_led,
        "params": {name: as_figures(each) for name, each in posterior.params(level).items()},
        "quadrature_error": error,
    }


def by_bayes(estimate: Estimate | None) -> dict[str, Any]:
    value, *ends = estimate or [math.nan] * 3
    return {"bayes": value, "bayes_interval": ends}


@quiet()
def new_bugs(posterior: Posterior, level: float, seed: int) -> Estimate:
    """For a periodic model: the new bugs in as much testing again."""
    likelihood, rng = posterior.joint.likelihood, np.random.default_rng(seed)
    theta = posterior.sample(20_000, rng)
    one = theta.but(log_size=math.log(likelihood.found + 1.0))
    risk = posterior.model.as_a(Process).risk(likelihood.stats, one, likelihood.record.end)
    new = rng.binomial(np.minimum(theta.remaining, 1e18).astype(np.int64), -np.expm1(-risk))
    return Estimate(*np.quantile(new, interval_shares(level), method="inverted_cdf"))


def of_new_bugs(new: Estimate | None, data: Record) -> dict[str, Any]:
    return (
        {"new_bugs": {"horizon": data.usual_horizon, **as_figures(new, lambda n: n)}} if new else {}
    )


def without_a_model(data: Record, level: float) -> dict[str, Any]:
    """What the repeats of a single period, or the overlap of several testers, say by themselves."""
    if isinstance(data, BugLists) and data.faults_found:
        return {name: vars(each) for name, each in recapture.of_testers(data, level).items()}
    if not (isinstance(data, PeriodicEvents) and recapture.one_period(data) and data.n_failures):
        return {}
    return {
        "chao1": vars(recapture.chao1(data.hits, level)),
        "good_turing": vars(recapture.good_turing(data.hits, level)),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """What `fit` gives: one model on one dataset. Print it for the answer in words.

    With no model named, `answer` is by the default model, and all else by the textbook one.

    Attributes:
        data: the record that was fitted.
        posterior: the distribution of the total and of the remaining bugs, and predictions.
        estimates: the classical part.
        default: gives the model behind the answer, and is called when that is first needed.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds-production", "jelinski-moranda", seeded=(10, 100), bootstrap=0)
        >>> fit.mle.total, fit.posterior.total.interval()
        (251.0, (126.0, 490.0))
    """

    data: Record
    posterior: Posterior
    estimates: Estimates
    default: Callable[[], Ensemble] | None

    @property
    def mle(self) -> MLE:
        """The maximum likelihood estimate, or why there is none."""
        return self.estimates.mle

    @property
    def model(self) -> str:
        """The name of the model that `mle`, `posterior` and `intervals` are for."""
        return self.estimates.model.name

    @property
    def settings(self) -> Settings:
        return self.estimates.settings

    @property
    def level(self) -> float:
        """The probability of every interval."""
        return self.settings.level

    @cached_property
    def answer(self) -> Forecast | None:
        """The forecast for as long again by the default model. None if another was named."""
        if self.default:
            return self.forecast_by(self.default())
        return self.forecast_by(None) if self.estimates.model.gives_the_answer else None

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        joint = self.posterior.joint
        return joint.prior.describe(joint.likelihood.model)

    def intervals(self) -> "pd.DataFrame":
        """The total number of bugs by each method, side by side.

        `upper_bound` is one-sided. `of` tells an interval for the actual total from one for an
        NHPP's expected total. NaN marks what a method cannot give, and `note` says why.
        """
        import pandas as pd

        shown = ("estimate", "low", "high", "upper_bound", "of", "note")
        columns = {name: [getattr(row, name) for row in self.rows] for name in shown}
        return pd.DataFrame(columns, pd.Index([row.method for row in self.rows], name="method"))

    def reliability(self, mission: Length | None = None) -> dict[str, Any]:
        """The chance of no failure in a `mission`, by default the fit's own.

        The keys are "mle" with its standard errors, and "bayes" with "bayes_interval".
        """
        length, posterior = self.settings.mission, self.posterior
        if mission is not None:
            effort = self.ensemble.workload if isinstance(mission, str) else None
            length = Ruler(self.data, effort).of_use("mission", mission)
            posterior = posterior.up_to_date(self.settings.seed)
        bayes = posterior.reliability(length, self.level) if self._predicts else None
        return {"mission": length, **self.estimates.reliability(length), **by_bayes(bayes)}

    def sensitivity(self) -> "pd.DataFrame":
        """How the answer moves under other reasonable priors, and other values of a free c."""
        import pandas as pd

        return pd.DataFrame(self.sensitivity_rows()).set_index("prior")

    def profile(self, totals: ArrayLike) -> Array:
        """The profile likelihood of each of `totals`, relative to its supremum."""
        return self.estimates.profile(np.asarray(totals, dtype=float))

    def covariance(self, information: str | None = None) -> "pd.DataFrame":
        """The MLE's covariance matrix, from the "expected" or the "observed" `information`."""
        import pandas as pd

        if information not in (None, "expected", "observed"):
            raise BayesSRError(f"The information is 'expected' or 'observed', not {information!r}.")
        names, matrix = self.estimates.covariance(information)
        return pd.DataFrame(matrix, names, names)

    def measures(self) -> Measures:
        """Hossain's measures of the fitted curve, such as the expected time to the k-th failure."""
        return Measures.of(self.estimates.likelihood, self.mle)

    def details(self) -> Any:
        """What `--details` prints: also the parameters, priors, reliability and checks."""
        return outputs().describe(self, details=True)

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
        return plain(
            {
                "format": JSON_FORMAT,
                "answer": self.answer and self.answer.answer_figures(),
                "model": self.model,
                "overdispersion": self.settings.overdispersion,
                "level": self.level,
                "warnings": messages(self.findings),
                "data": describe_data(self.data),
                "prior": self.prior,
                "mle": self.estimates.to_dict(),
                "posterior": of_posterior(self.posterior, self.level, led, self._quick.error),
                "intervals": {r.method: [number(r, r.low), number(r, r.high)] for r in self.rows},
                "upper_bounds": {r.method: number(r, r.upper_bound) for r in self.rows},
                "bootstrap": resampled and resampled.to_dict(),
                "reliability": self.reliability(),
                "intensity": self.intensity(),
                "mtbf": self.mtbf() if self.data.timed else None,
                **of_new_bugs(self.new_bugs, self.data),
                "seeded": seeded and seeded.figures(self.data.faults_found),
                **self.decisive.tracker_figures(),
                "evidence": self.decisive.evidence_figures(),
                **without_a_model(self.data, self.level),
                **self.estimates.curve_measures(),
                "diagnostics": diagnostics and diagnostics.to_dict(),
                "checks": self.goodness.to_dict(),
                "sensitivity": varied and varied.table,
                "sensitivity_model": varied and varied.posterior.model.name,
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Every method's interval, over the posterior and the profile likelihood, on `ax`."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        found = f"<Fit of {self.model}: {self.data.faults_found:,} bugs found"
        if not self.posterior.model.finite:
            return f"{found}, no finite total>"
        remaining = self.posterior.remaining
        if self.answer and self.answer.remaining:
            remaining = self.answer.remaining
            found = f"<Fit, answered by {self.answer.model}: {self.data.faults_found:,} bugs found"
        median, low, high = remaining.reported(self.level)
        left = f"{median:,.0f} remain"
        return f"{found}, {left} ({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"

    # The parts that views and savers read.

    @property
    def ensemble(self) -> Ensemble:
        return self.decisive.ensemble

    @cached_property
    def decisive(self) -> Forecast:
        """What decisions rest on: the answer, or else the forecast by the model that was named."""
        return self.answer or self.forecast_by(None)

    @cached_property
    def goodness(self) -> GoodnessOfFit:
        return GoodnessOfFit(self.data, self.estimates.of_the_record, self.posterior)

    @cached_property
    def other_priors(self) -> Sensitivity:
        return Sensitivity(self._quick, self.settings)

    @cached_property
    def answers_priors(self) -> Sensitivity:
        """`other_priors`, for the model that decides. A user's own PyMC priors cannot vary."""
        if not self.default or self.ensemble.leading.users_prior:
            return self.other_priors
        return Sensitivity(self.ensemble.leading, self.settings)

    def sensitivity_rows(self) -> list[dict[str, Any]]:
        return self.answers_priors.table

    @cached_property
    def rows(self) -> list[Row]:
        return intervals.rows(self.estimates, self.posterior, self._quick, self.verdict)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Asking runs the checks that simulate."""
        return self._after_the_answers(self._own_findings)

    @cached_property
    def verdict(self) -> Verdict:
        """On the model that was fitted. The answer of the default one has its own."""
        return judge(self._own_findings if self.default else self.findings)

    def findings_at_once(self, with_answer: bool) -> tuple[Finding, ...]:
        """Those that need no simulation. The answer takes most of a fit's time."""
        quick = self._quick_findings
        return self._after_the_answers(quick) if with_answer else self._labelled(quick)

    @property
    def prior_matters(self) -> bool:
        """Whether other priors' answers are shown without being asked for."""
        model = self.estimates.model
        quick = self._quick.engine != "smc"  # by sampling, a row takes a second or so
        return quick and (self._prior_sets_upper_end or model.unidentified is not None)

    def intensity(self) -> dict[str, Any]:
        """The failure rate now, as `reliability` gives that."""
        bayes = self.posterior.intensity(self.level) if self._predicts else None
        return self.estimates.intensity() | by_bayes(bayes)

    def mtbf(self) -> dict[str, Any]:
        """One over that rate. The Bayes value is one over its posterior mean."""
        rate = self.intensity()
        return {
            "mle": inverse(rate["mle"]),
            "bayes": inverse(rate["bayes"]),
            "bayes_interval": [inverse(end) for end in reversed(rate["bayes_interval"])],
        }

    @cached_property
    def new_bugs(self) -> Estimate | None:
        """For events, the new bugs in as much testing again; for testers, those of one more."""
        if not self.data.timed:
            return self.forecast_by(None).new_failures
        if not (isinstance(self.data, PeriodicEvents) and self._predicts):
            return None
        if self.answer and not self.default:
            return self.answer.new_failures
        return new_bugs(self.posterior, self.level, self.settings.seed)

    def forecast_by(self, ensemble: Ensemble | None) -> Forecast:
        """The forecast for as long again, by those models or else by the one that was fitted."""
        data, settings = self.data, self.settings
        ensemble = ensemble or Ensemble.single(data, self.posterior, settings.seed)
        ahead = usual_horizon(data, settings.planned), settings.mission, settings.level
        ensemble = ensemble.under(settings.planned).split(tuple(settings.by))
        return kind_for(ensemble)(data, *ahead, 3, ensemble, settings.mission_asked)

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
        return open_ended or moves_upper_end(self._quick, self.level)

    @cached_property
    def _quick_findings(self) -> tuple[Finding, ...]:
        estimates, posterior = self.estimates, self.posterior
        found = [*of_the_estimates(self.data, estimates)]
        found += noted(Kind.PRIOR, posterior.joint.prior.notes)
        found += noted(Kind.ASSUMED, posterior.joint.prior.caveats)
        if not estimates.model.gives_the_answer and self._prior_sets_upper_end:
            firm = self.other_priors.reliability_is_firm
            found.append(prior_sets_upper_end(posterior, estimates, firm))
        if not self.default:
            found += prior_checks.conflict_findings(self._quick)
        elif any(
            each.kind is Kind.CONFLICT for each in prior_checks.conflict_findings(self._quick)
        ):
            # The prior may be right, and this model wrong.
            text = "The prior and the data disagree, so distrust the Bayes rows."
            found.append(Finding(Kind.PRIOR, text))
        found += of_an_unidentified_shape(estimates, posterior)
        found += prior_checks.accuracy_findings(posterior, self._quick)
        found += of_unequal_rates(estimates.model)
        found += data_checks.overlap_findings(self.data, estimates.model)
        return (*found, *self.goodness.quick_findings)

    @cached_property
    def _own_findings(self) -> tuple[Finding, ...]:
        quick = self._quick_findings
        return quick if judge(quick).rejected else (*quick, *self.goodness.simulated_findings())

    def _after_the_answers(self, own: tuple[Finding, ...]) -> tuple[Finding, ...]:
        if self.default:  # the answer has judged these already, and may know the effort
            settled = {*unused_columns(self.data, ()), *data_checks.trend_findings(self.data)}
            own = tuple(each for each in own if each not in settled)
        return each_once([*(self.answer.findings if self.answer else ()), *self._labelled(own)])

    def _labelled(self, own: tuple[Finding, ...]) -> tuple[Finding, ...]:
        return tuple(map(under_the_textbook_model, own)) if self.default else own
