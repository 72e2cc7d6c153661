"""`check`: every check of one fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from scipy import special

from bayes_sr.analysis.checks import misfit, trend
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.fitting.cautions import under_the_textbook_model
from bayes_sr.analysis.fitting.goodness_of_fit import GoodnessOfFit
from bayes_sr.analysis.fitting.prequential import Predictions, predictions
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureTimes
from bayes_sr.results import JSON_FORMAT, Result, afresh, issued, messages, plain


@dataclass(frozen=True, eq=False, repr=False)
class Checks(Result):
    """What `check` gives: every check of the model that decides. Print it for a table.

    With no model named, the tests of a fitted curve are of the textbook model, which has one.

    Examples:
        >>> import bayes_sr as sr
        >>> checks = sr.check(sr.fit("ntds", "goel-okumoto", bootstrap=0)).to_dict()
        >>> checks["trend"]["verdict"], round(checks["ks"]["statistic"], 2)
        ('growth', 0.23)
    """

    goodness: GoodnessOfFit
    predictions: Predictions | None
    #: What gives the answer, if that is not the model of `goodness`.
    answer: Ensemble | None = None
    #: The model that made the predictions, if that is not the one that decides.
    predictor: str | None = None

    @property
    def model(self) -> str:
        return self.answer.name if self.answer else self.goodness.estimates.model.name

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """One for each check that fails."""
        found = [*self.goodness.quick_findings, *self.goodness.simulated_findings()]
        model = self.goodness.estimates.model
        if self.answer:
            others = (under_the_textbook_model(f) for f in found if f.kind is not Kind.NO_GROWTH)
            found = [*trend.trend_findings(self.answer.tested), *self.answer.rejections, *others]
            model = model if self.predictor else self.answer.leading.model
        if (test := self.figures["u_plot"]) and test["p_value"] < misfit.ALARM:
            found.append(
                Finding(
                    Kind.REJECTED,
                    f"The past predictions of {model.name} were {test['bias']} (u-plot, "
                    f"{misfit.p_text(test['p_value'])}). "
                    f"{misfit.advice(model)}",
                )
            )
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        """Each check's figures by its name, such as `trend`, `ks`, `u_plot` and `prequential`."""
        return plain(
            {
                "format": JSON_FORMAT,
                "model": self.model,
                "curve_model": self.goodness.estimates.model.name,
                "warnings": messages(self.findings),
                **self.figures,
            }
        )

    def __repr__(self) -> str:
        return f"<Checks of {self.model}: {len(self.warnings)} failed>"

    @cached_property
    def figures(self) -> dict[str, Any]:
        made = self.predictions
        found = self.goodness.to_dict() | {"u_plot": None, "prequential": None}
        if self.answer:
            found["trend"] = trend.trend(self.answer.tested).to_dict()
            found["posterior_predictive"] = self.answer.checks
        if made is None:
            return found
        above, below = made.distances
        # A small u is a short gap, which is bad news, but a low count, which is good news.
        hopeful = (above > below) == isinstance(
            self.goodness.estimates.likelihood.record, FailureTimes
        )
        distance = max(above, below)
        return found | {
            "u_plot": {
                "model": self.predictor or self.model,
                "statistic": distance,
                "p_value": min(2 * float(special.smirnov(made.u.size, distance)), 1.0),
                "bias": "too optimistic" if hopeful else "too pessimistic",
                "u": made.u,
            },
            "prequential": {
                "loglik": made.log_scores.sum(),
                "predictions": made.u.size,
                "times": made.times,
                "log_scores": made.log_scores,
            },
        }


def checks_without_refits(fit: Fit) -> Checks:
    return Checks(fit.goodness, None, fit.ensemble if fit.default and fit.ensemble.named else None)


def checks_of(fit: Fit, *, quickly: bool = False) -> Checks:
    """`quickly` leaves the predictions to the textbook model, whose refits take no sampling."""
    if not isinstance(fit, Fit):
        raise BayesSRError("This takes the result of `fit`, as in sr.check(sr.fit(data)).")
    resolve_timed(fit.data)
    fit = afresh(fit)
    checks, posterior = checks_without_refits(fit), fit.posterior
    if checks.answer and quickly:
        checks = replace(checks, predictor=fit.model)
    elif checks.answer:
        posterior = checks.answer.leading
    return replace(checks, predictions=predictions(posterior.joint, fit.settings.seed))


def check(fit: Fit) -> Checks:
    """Run every check of the model that gives a fit's answer.

    The u-plot and the prequential likelihood refit the model up to 100 times, so `fit` itself
    leaves them out.

    Args:
        fit: what `fit` returned.

    Returns:
        The `Checks`. Print them for a table. Each one that fails is also issued as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.check(sr.fit("ntds", "goel-okumoto", bootstrap=0))
        <Checks of goel-okumoto: 0 failed>
    """
    return issued(checks_of(fit))
