"""How well a fit's model matches its data, and how much of its posterior comes from the prior."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.inputs.priors import without_shapes
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.prior_checks import tilted_weights
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.particles import reweighted
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.classical import recapture
from bayes_sr.classical.measures import tail_share
from bayes_sr.classical.mle import estimate
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.findings import Finding
from bayes_sr.models import Likelihood, Process
from bayes_sr.numerics.arrays import NUMPY
from bayes_sr.progress import track
from bayes_sr.records import PeriodicEvents, Record


def quick_findings(data: Record, estimates: Estimates) -> list[Finding]:
    """Return the warnings of the checks that need no posterior and no simulation."""
    misfits = data_checks.at_the_mle(estimates.likelihood, estimates.mle)
    return [*data_checks.trend_findings(data), *misfits]


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """The checks of a fit that need no refit to earlier data."""

    data: Record
    estimates: Estimates
    posterior: Posterior

    def simulated_findings(self) -> Iterator[Finding]:
        """Yield the warnings of the checks that simulate, which run once a fit is looked at."""
        p_values, test = self._bootstrap_p_values(), self.estimates.goodness
        if p_values["chi_square"] is None and test and not self.estimates.model.bursty:
            p_values["chi_square"] = test.pearson_p_value
        p_values |= {name: feature["p_value"] for name, feature in self._predictive.items()}
        return data_checks.by_simulation(self.estimates.model, p_values.values())

    def to_dict(self) -> dict[str, Any]:
        figures = self._distances() | {
            "trend": data_checks.trend(self.data).to_dict(),
            "dispersion": data_checks.dispersion(self.estimates.likelihood, self.estimates.mle),
            "posterior_predictive": self._predictive,
        }
        if isinstance(self.data, PeriodicEvents) and (test := recapture.unequal_rates(self.data)):
            figures["unequal_rates"] = vars(test)
        return figures

    @cached_property
    def _predictive(self) -> dict[str, Any]:
        settings = self.estimates.settings
        return data_checks.posterior_predictive(self.posterior, settings.level, settings.seed)

    def _bootstrap_p_values(self) -> dict[str, float | None]:
        test, resampled = self.estimates.goodness, self.estimates.bootstrap
        if test is None or resampled is None:
            return {"ks": None, "chi_square": None}
        return {
            "ks": tail_share(test.ks, resampled.ks),
            "chi_square": tail_share(test.pearson, resampled.pearson),
        }

    def _distances(self) -> dict[str, Any]:
        model, test = self.estimates.model, self.estimates.goodness
        if test is None:
            return {"ks": {"statistic": None}}
        simulated, level = self._bootstrap_p_values(), self.estimates.settings.level
        checks: dict[str, Any] = {
            "ks": {
                "statistic": test.ks,
                "n": test.n,
                "p_value": test.ks_p_value,
                "p_value_bootstrap": simulated["ks"],
                "fails": data_checks.ks_p_value(model, test) < data_checks.KS_ALARM
                or (simulated["ks"] or 1.0) < data_checks.ALARM,
                "band": test.critical_distance(level) if test.pearson is None else None,
            }
        }
        if test.pearson is not None:
            checks["chi_square"] = {
                "statistic": test.pearson,
                # The χ² distribution takes the counts to be Poisson.
                "p_value": None if model.bursty else test.pearson_p_value,
                "p_value_bootstrap": simulated["chi_square"],
            }
        return checks


#: Reweighted draws that are worth fewer than this give way to a new fit.
_LEAST_ESS = 300
_DRAWS = 3000


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A posterior under other reasonable priors. Each is fitted without PyMC, or is reweighted."""

    posterior: Posterior
    settings: Settings
    #: Whether the priors on the shapes are widened too.
    of_shapes: bool = True

    @cached_property
    def reliability_is_firm(self) -> bool:
        """Whether a failure in the mission is unlikely, even after a mild change of prior."""
        posterior, mission = self.posterior, self.settings.mission
        if not isinstance(posterior.model, Process):
            return False
        risk = 1 - posterior.p_no_failure(mission)
        moved = 1 - replace(posterior, weights=tilted_weights(posterior)).p_no_failure(mission)
        return risk < 0.3 and abs(moved - risk) <= risk / 3

    @cached_property
    def table(self) -> list[dict[str, Any]]:
        """One row for each prior, and for each example of a shape that the data do not identify."""
        joint = self.posterior.joint
        likelihood, wider = joint.likelihood, _wider_shapes(joint) if self.of_shapes else ()
        priors = [*_other_priors(joint), *wider]
        cases = [(label, likelihood, prior) for label, prior in priors]
        if shape := likelihood.model.unidentified:
            free = without_shapes(joint.prior, {shape.name})
            cases += [
                (k, likelihood.holding(shape.name, v), free) for k, v in shape.examples.items()
            ]
        rows = [self._row("as fitted", self.posterior)]
        for label, bound, prior in track(cases, "Other priors"):
            try:
                row = self._row(label, self._under(bound, prior))
            except (PriorError, ModelError):
                continue  # an alternative that does not apply to this model or these data
            if bound is not likelihood:
                mle = estimate(prior.with_its_data(bound))
                row |= {"mle_total": mle.total, "loglik": mle.loglik}
            rows.append(row)
        return rows

    def _under(self, likelihood: Likelihood, prior: Prior) -> Posterior:
        methods, seed = methods_for(likelihood.model), self.settings.seed
        if likelihood.model.has_mle:
            return methods.quick(Joint.of(likelihood, prior), seed)
        moved = reweighted(self.posterior, prior, seed)
        enough = 1 / (moved.weights @ moved.weights) > _LEAST_ESS
        return moved if enough else methods.roughly(moved.joint, seed)

    def _reliability(self, posterior: Posterior) -> float:
        if posterior is self.posterior or posterior.model.has_mle:
            return posterior.p_no_failure(self.settings.mission)
        draws = posterior.predictive(_DRAWS, self.settings.seed)
        return float(np.exp(-draws.risk(np.zeros(1), self.settings.mission)).mean())

    def _row(self, label: str, posterior: Posterior) -> dict[str, Any]:
        row: dict[str, Any] = {"prior": label}
        if posterior.model.finite:
            low, high = posterior.total.interval(self.settings.level)
            row |= {"median": posterior.total.median, "low": low, "high": high}
            row["p_none_remaining"] = posterior.p_none_remaining
        if posterior.joint.likelihood.predicts:
            row["reliability"] = self._reliability(posterior)
        return row


def _other_priors(joint: Joint) -> Iterator[tuple[str, Prior]]:
    """Yield other reasonable priors on the total and the rate, each with its label."""
    used, model, record = joint.prior, joint.likelihood.model, joint.likelihood.record
    if not model.finite:
        return
    default = replace(used, total=GammaPoisson(), rate=Detected())
    if used != replace(default, rate=default.rate_for(model, record.kind)):
        yield "the default", default
    yield "tests find most bugs: p ~ Beta(2, 1)", replace(used, rate=Detected(2.0, 1.0))
    yield "tests find few bugs: p ~ Beta(1, 3)", replace(used, rate=Detected(1.0, 3.0))
    for factor in (2, 20):
        mean = factor * max(record.faults_found, 1)
        yield f"total geometric with mean {mean}", replace(used, total=GammaPoisson(1.0, 1 / mean))


def _wider_shapes(joint: Joint) -> Iterator[tuple[str, Prior]]:
    """Yield the prior with twice the spread for each shape in turn, with its label."""
    unidentified = joint.likelihood.model.unidentified
    for shape in joint.shapes:
        if not (unidentified and shape.name == unidentified.name):
            mean, sd = shape.normal
            ends = shape.map.show(shape.map.value(NUMPY, mean + 3.92 * sd * np.array([-1, 1])))
            wider = {**joint.prior.shapes, shape.name: (float(ends[0]), float(ends[1]))}
            yield f"twice the spread for {shape.name}", replace(joint.prior, shapes=wider)
