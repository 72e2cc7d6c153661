"""The forecast after a test with no failure and no prior: one-sided bounds, and no estimates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.analysis.deciding import backlog
from bayes_sr.analysis.deciding.breakdown import Breakdown
from bayes_sr.analysis.deciding.clean import Clean
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.mtbf import MTBF
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.findings import Finding
from bayes_sr.results import as_figures, whole
from bayes_sr.text import number


@dataclass(frozen=True, eq=False, repr=False)
class CleanForecast(Forecast):
    """A `Forecast` whose estimates are NaN, and whose intervals are one-sided."""

    ensemble: Clean
    p_no_failure = math.nan

    @cached_property
    def new_bugs(self) -> Counts:
        return self.ensemble.leading

    @cached_property
    def new_failures(self) -> Estimate:
        return self.ensemble.most_new(self.horizon, self.level)

    @cached_property
    def intensity(self) -> Estimate:
        return Estimate(math.nan, 0.0, self.ensemble.most_rate(self.level))

    @cached_property
    def mtbf(self) -> MTBF:
        return self.ensemble.least_mtbf(self.level)

    @cached_property
    def reliability(self) -> Estimate:
        return Estimate(math.nan, math.exp(-self.intensity.high * self.mission), 1.0)

    @cached_property
    def time_to_next(self) -> tuple[Estimate, ...]:
        return ()

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.ensemble.notes, *backlog.findings(self.data))

    @cached_property
    def breakdown(self) -> Breakdown | None:
        """Only the open bugs can be told apart."""
        if not self.ensemble.by:
            return None
        none = np.zeros(1)
        split = Breakdown.by_labels(self.data, self.ensemble.by, none, none, 0)
        return replace(split, new=np.nan * split.new, left=np.nan * split.left)

    def main_figures(self) -> dict[str, Any]:
        unknown = self._figures(None)
        left = unknown | {"p_none_remaining": None, "prior_sets_upper_end": False}
        return {"new_failures": unknown | as_figures(self.new_failures, whole), "remaining": left}

    def __repr__(self) -> str:
        least, sure = number(self.mtbf.low, 3), f"{100 * self.level:g}%"
        return f"<Forecast after no failure: an MTBF of at least {least}, at {sure}>"
