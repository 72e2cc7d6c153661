"""The forecast for several testers' lists: what they all missed, and what others would add."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

from bayes_sr.analysis.checks import accuracy, conflict, overlap
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.bayes.batches import Drawn
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.bayes.testers import TesterPosterior
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.numerics.arrays import Array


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
            *overlap.overlap_findings(self.data, posterior.model),
        ]
        found += [*conflict.conflict_findings(posterior), *accuracy.accuracy_findings(posterior, posterior)]
        return (*found, *self.upper_end_findings())
