"""`check`: every check of one fit, including refits to earlier data and how each predicted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.fitting.estimates import under_the_textbook_model
from bayes_sr.analysis.fitting.goodness_of_fit import GoodnessOfFit, quick_findings
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.priors import with_own_shapes
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.summaries import coarse_counts
from bayes_sr.results import Result, afresh, issued

#: At most this many predictions are made, evenly spread over the record; fewer where each samples.
_MOST_STEPS, _MOST_SAMPLED = 100, 25
_DRAWS = 4000
#: A prediction that gave the outcome no chance at all scores as if it gave this much.
LEAST_CHANCE = 1e-300


#: One entry of each of the arrays of `Predictions`.
_Step: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class Predictions:
    """For each prediction: when it was made, where the outcome fell in it, and its log score."""

    times: Array
    u: Array
    log_scores: Array

    @property
    def distances(self) -> tuple[float, float]:
        """How far the u-plot rises above the diagonal, and how far it falls below."""
        gaps = np.arange(1, self.u.size + 1) / self.u.size - np.sort(self.u)
        return float(gaps.max()), float(1 / self.u.size - gaps.min())


def refit(joint: Joint, past: Record, seed: int = 0) -> Posterior:
    """Return the posterior of the same model and prior on earlier data, to forecast from."""
    if past.faults_found == 0 and not joint.prior.total.proper:
        raise ModelError("No failure had been seen by then.")
    likelihood = Likelihood.of(joint.likelihood.model, past)
    return methods_for(likelihood.model).roughly(
        Joint.of(likelihood, with_own_shapes(joint.prior, likelihood)), seed
    )


def _spread(joint: Joint, first: int, stop: int) -> list[int]:
    """Return the positions at which to predict, spread evenly from `first` to before `stop`."""
    steps = np.arange(first, stop)
    most = _MOST_STEPS if joint.likelihood.model.has_mle else _MOST_SAMPLED
    keep = np.unique(np.linspace(0, steps.size - 1, most).round().astype(int))
    return steps[keep].tolist() if steps.size else []


def _gaps(joint: Joint, record: FailureTimes, seed: int) -> Iterator[_Step]:
    """Predict each gap from the ones before it.

    A gap stands for the tick of the clock around it, so that a tie has a probability.
    """
    rng = np.random.default_rng(seed)
    tick = min(record.resolution, 0.01 * record.end / max(record.n_failures, 1))
    tick, gaps = max(tick, 1e-5 * record.end / max(record.n_failures, 1)), record.gaps
    for i in track(_spread(joint, max(3, record.n_failures // 4), record.n_failures), "Predicting"):
        if record.times[i - 1] == 0:
            continue
        posterior = refit(joint, FailureTimes(record.times[:i], unit=record.unit), seed)
        low, high = max(gaps[i] - tick / 2, 0.0), gaps[i] + tick / 2
        before = posterior.p_no_failure(low) if low else 1.0
        mass = max(before - posterior.p_no_failure(high), LEAST_CHANCE)
        yield record.times[i - 1], 1 - before + rng.random() * mass, math.log(mass / (high - low))


def _counts(joint: Joint, record: Record, bins: FailureCounts, seed: int) -> Iterator[_Step]:
    """Predict each count from the ones before it.

    Where a count fell is drawn within its own step of the distribution function, which makes that
    place uniform under the model.
    """
    earlier, rng = np.cumsum(bins.counts) - bins.counts, np.random.default_rng(seed)
    for i in track(_spread(joint, max(2, bins.times.size // 4), bins.times.size), "Predicting"):
        if earlier[i] == 0:
            continue
        start, count = float(bins.starts[i]), int(bins.counts[i])
        posterior = refit(joint, record.until(start), seed)
        predictive = posterior.predictive(_DRAWS, int(rng.integers(2**32)))
        width = bins.times[i] - start
        if names := posterior.model.effort_columns:  # it is told the effort that was then spent
            amounts = {name: bins.covariates[name][i : i + 1] for name in names}
            predictive = replace(predictive, planned=Planned(np.array([width]), amounts))
        below = (predictive.new_by(width) < count).mean()
        mass = max(predictive.p_new(count, width), LEAST_CHANCE)
        yield start, min(below + rng.random() * mass, 1.0), math.log(mass)


def predictions(joint: Joint, seed: int) -> Predictions | None:
    """Predict one step ahead over the last three quarters of the data. None if under three
    steps.
    """
    if not joint.likelihood.predicts:
        return None
    record = joint.likelihood.record
    if isinstance(record, FailureTimes):
        steps = list(_gaps(joint, record, seed))
    else:
        seen = record.detections()
        bins = seen if isinstance(seen, FailureCounts) else coarse_counts(seen)
        steps = list(_counts(joint, record, bins, seed))
    return Predictions(*np.array(steps).T) if len(steps) >= 3 else None


@dataclass(frozen=True, eq=False, repr=False)
class Checks(Result):
    """What `check` gives: every check of the model that decides. Print it for a table.

    With no model named, the tests of a fitted curve are of the textbook model, which has one.
    `to_dict` has each check's figures by its name, such as `trend`, `ks` and `u_plot`.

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
        found = quick_findings(self.goodness.data, self.goodness.estimates)
        found += self.goodness.simulated_findings()
        model = self.goodness.estimates.model
        if self.answer:
            others = (under_the_textbook_model(f) for f in found if f.kind is not Kind.NO_GROWTH)
            found = [
                *data_checks.trend_findings(self.answer.tested),
                *self.answer.rejections,
                *others,
            ]
            model = model if self.predictor else self.answer.leading.model
        if (test := self.figures["u_plot"]) and test["p_value"] < data_checks.ALARM:
            found.append(
                Finding(
                    Kind.REJECTED,
                    f"The past predictions of {model.name} were {test['bias']} (u-plot, "
                    f"{data_checks.p_text(test['p_value'])}).",
                    remedy=data_checks.advice(model),
                )
            )
        return tuple(found)

    def _json(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "curve_model": self.goodness.estimates.model.name,
            **self.figures,
        }

    def __repr__(self) -> str:
        return f"<Checks of {self.model}: {len(self.warnings)} failed>"

    @cached_property
    def figures(self) -> dict[str, Any]:
        made = self.predictions
        found = self.goodness.to_dict() | {"u_plot": None, "prequential": None}
        if self.answer:
            found["trend"] = data_checks.trend(self.answer.tested).to_dict()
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
    """Return the checks of a fit that make no prediction from earlier data."""
    return Checks(fit.goodness, None, fit.ensemble if fit.default and fit.ensemble.named else None)


def checks_of(fit: Fit, *, quickly: bool = False) -> Checks:
    """Return all the checks. With `quickly` the textbook model predicts, which takes no
    sampling.
    """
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
