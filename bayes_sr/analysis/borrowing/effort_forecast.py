"""The failures to come under a stated plan of effort."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from bayes_sr.analysis.deciding.effort_doubts import about_the_plan
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.inputs.planned import planned_intervals
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.distributions import Counts, tabulated
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.findings import Finding
from bayes_sr.models.effort import EffortPredictive
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureCounts
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    as_figures,
    messages,
    outputs,
    plain,
    whole,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class EffortForecast(Result):
    """What `Effort.forecast` gives: the forecast under a plan, interval by interval."""

    ensemble: Ensemble
    planned: Planned
    level: float

    @property
    def data(self) -> FailureCounts:
        return cast(FailureCounts, self.ensemble.record)

    @cached_property
    def posterior(self) -> Posterior:
        return self.ensemble.leading

    @property
    def ends(self) -> Array:
        return self.data.end + self.planned.ends

    @property
    def plan(self) -> Mapping[str, Array]:
        return self.planned.amounts

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(about_the_plan(self.ensemble))

    @cached_property
    def new_failures(self) -> Counts:
        """The distribution of the failures during the whole plan."""
        return self._tabulated(self._found.sum(axis=1), 1 - self._chance)

    @cached_property
    def remaining(self) -> Counts:
        """That of the bugs still hidden at its end."""
        return self._tabulated(self._draws.hidden[:, 0] - self._found.sum(axis=1), self._chance)

    @cached_property
    def each(self) -> Array:
        """The median, low and high end of the failures in each interval."""
        return np.quantile(self._found, interval_shares(self.level), 0, method="inverted_cdf")

    @cached_property
    def so_far(self) -> Array:
        """The same for those up to its end."""
        shares = interval_shares(self.level)
        return np.quantile(self._found.cumsum(axis=1), shares, 0, method="inverted_cdf")

    @property
    def _draws(self) -> EffortPredictive:
        return cast(EffortPredictive, self.ensemble.predictives[0][1])

    @cached_property
    def _found(self) -> Array:
        return np.diff(self._draws.path(self.planned.ends), prepend=0.0)

    @cached_property
    def _chance(self) -> Array:
        """That the plan finds a given hidden bug."""
        hidden = np.maximum(self._draws.hidden, 1.0)
        return (self._draws.expected(self.planned.ends[-1:]) / hidden)[:, 0]

    def _tabulated(self, draws: Array, spared: Array) -> Counts:
        """A small chance of none would be lost among the draws, so each draw gives its own."""
        hidden = self._draws.hidden[:, 0]
        none = self.posterior.p_none_remaining + float(np.mean((hidden > 0) * spared**hidden))
        return tabulated(draws, min(none, 1.0))

    def table(self) -> "pd.DataFrame":
        """For each planned interval: the failures in it, and the cumulative ones up to its end."""
        import pandas as pd

        keys = ("median", "low", "high")
        columns = dict(zip(keys, self.each, strict=True))
        columns |= {f"cumulative_{k}": v for k, v in zip(keys, self.so_far, strict=True)}
        return pd.DataFrame(columns, pd.Index(self.ends, name="time"))

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr effort --plan ... --json` prints under `forecast`."""
        new, left = self.new_failures, self.remaining
        steps = [
            {
                "time": end,
                "effort": {name: values[i] for name, values in self.plan.items()},
                "new_failures": as_figures(self.each[:, i], whole),
                "cumulative": as_figures(self.so_far[:, i], whole),
            }
            for i, end in enumerate(self.ends)
        ]
        return plain(
            {
                "format": JSON_FORMAT,
                "level": self.level,
                "new_failures": as_figures((new.median, *new.interval(self.level)), whole),
                "p_no_failure": new.cdf(0),
                "remaining": as_figures((left.median, *left.interval(self.level)), whole),
                "p_none_remaining": left.cdf(0),
                "steps": steps,
                "warnings": messages(self.findings),
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The failures in each interval so far, and those that the plan should bring."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        low, high = self.new_failures.interval(self.level)
        return (
            f"<EffortForecast: {self.new_failures.median:,.0f} failures in {self.ends.size} "
            f"intervals ({100 * self.level:g}% interval {low:,.0f} to {high:,.0f})>"
        )


def forecast_under(
    ensemble: Ensemble, plan: Any, intervals: int | None, level: float
) -> EffortForecast:
    record, names = cast(FailureCounts, ensemble.record), ensemble.leading.model.effort_columns
    planned = planned_intervals(plan, intervals, record, names)
    return EffortForecast(ensemble.under(planned), planned, level)
