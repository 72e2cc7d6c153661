"""A fit's checks that need no refit to earlier data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayes_sr.analysis.checks import misfit, trend
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.classical import recapture
from bayes_sr.classical.goodness import tail_share
from bayes_sr.findings import Finding
from bayes_sr.records import PeriodicEvents, Record


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    data: Record
    estimates: Estimates
    posterior: Posterior

    @cached_property
    def quick_findings(self) -> tuple[Finding, ...]:
        return (
            *trend.trend_findings(self.data),
            *misfit.at_the_mle(self.estimates.likelihood, self.estimates.mle),
        )

    def simulated_findings(self) -> Iterator[Finding]:
        """For the checks that simulate, which a fit runs only once its result is looked at."""
        p_values, test = self._bootstrap_p_values(), self.estimates.goodness
        if p_values["chi_square"] is None and test and not self.estimates.model.bursty:
            p_values["chi_square"] = test.pearson_p_value
        p_values |= {name: feature["p_value"] for name, feature in self._predictive.items()}
        return misfit.by_simulation(self.estimates.model, p_values.values())

    def to_dict(self) -> dict[str, Any]:
        figures = self._distances() | {
            "trend": trend.trend(self.data).to_dict(),
            "dispersion": misfit.dispersion(self.estimates.likelihood, self.estimates.mle),
            "posterior_predictive": self._predictive,
        }
        if isinstance(self.data, PeriodicEvents) and (test := recapture.unequal_rates(self.data)):
            figures["unequal_rates"] = vars(test)
        return figures

    @cached_property
    def _predictive(self) -> dict[str, Any]:
        settings = self.estimates.settings
        return misfit.posterior_predictive(self.posterior, settings.level, settings.seed)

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
                "fails": misfit.ks_p_value(model, test) < misfit.KS_ALARM
                or (simulated["ks"] or 1.0) < misfit.ALARM,
                "band": test.critical_distance(level) if test.pearson is None else None,
            }
        }
        if test.pearson is not None:
            checks["chi_square"] = {
                "statistic": test.pearson,
                # The χ² law takes the counts to be Poisson.
                "p_value": None if model.bursty else test.pearson_p_value,
                "p_value_bootstrap": simulated["chi_square"],
            }
        return checks
