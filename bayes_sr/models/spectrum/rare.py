"""What follows a test that has left the floor's rare bugs beside the hidden bugs of ν.

The rare bugs follow the amount of testing, and not the drifting clock, so no lull lowers their
rate. Only fresh failures raise it, through a surge. Whatever the other bugs add, no target on the
rate is then more probable than after a test of the same length with no failure.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_sr.models.predictive import Predictive
from bayes_sr.models.spectrum.floor import MEAN_RARE, REACH, SUSPICION
from bayes_sr.models.spectrum.hidden import SpectrumPredictive
from bayes_sr.models.spectrum.surge import Surges
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import Array, quiet

#: So many bugs are drawn beyond those that are counted, for horizons beyond `REACH`.
_RARER = 32


@dataclass(frozen=True, eq=False)
class WithRareBugs(Predictive):
    """In θ, "rare" is the number of rare bugs that would show in `REACH` lengths of the test."""

    effort: Workload | None = None

    @cached_property
    def others(self) -> SpectrumPredictive:
        """Return the hidden bugs of ν. If no draw has any, one draw stands for all."""
        theta = self.theta if self.theta.missed.any() or self.stats.found else self.first(1).theta
        return SpectrumPredictive(self.stats, theta, self.seed, self.effort, planned=self.planned)

    @cached_property
    def _clock(self) -> Surges:
        """Return the rare bugs' surges, in which each fresh failure adds the rise once."""
        return replace(surges := self.others.surges, rise=surges.rise * surges.fresh)

    def _spans(self, ahead: Array) -> Array:
        return self.others.spans_by(ahead, np.ones(1))

    def _further(self, ahead: Array, use: float = 0.0) -> Array:
        """Return the testing by then, and so much use after it, in lengths of the test."""
        spans = self._spans(ahead) + use / self.others.span
        return self._clock.reading(spans) / self.stats["spans"]

    @cached_property
    def _places(self) -> Array:
        """Return log(1 + the further testing) at which each shows: a Poisson process of rate 1."""
        count = self.theta["rare"].astype(int)[:, None]
        sums = self.rng(8).standard_exponential((self.size, count.max() + _RARER)).cumsum(axis=1)
        # Given their number, the counted bugs are sorted uniforms: each sum over the next one.
        following, inside = np.take_along_axis(sums, count, axis=1), sums[:, :-1]
        beyond = MEAN_RARE + sums[:, 1:] - following
        return np.where(np.arange(inside.shape[1]) < count, MEAN_RARE * inside / following, beyond)

    def _shown(self, further: Array) -> Array:
        places = np.log1p(further).T[..., None]
        return np.column_stack([np.count_nonzero(self._places <= each, axis=1) for each in places])

    @cached_property
    def _quantiles(self) -> Array:
        """Return each draw's quantile of the rare bugs' total rate. They cover 0 to 1 evenly."""
        return (self.rng(9).permutation(self.size)[:, None] + 0.5) / self.size

    def _suspicion(self, further: Array) -> Array | float:
        """Return the factor on the rare bugs' rate for those that have shown by then.

        A new fit could not tell that they were rare ones, and would allow for more like them. A
        plan after a test with no failure is for further testing with none, and so has no factor.
        """
        if not (self.stats.found and further.any()):
            return 1.0
        times = np.take_along_axis(self._summed_times, self._shown(further), axis=1)
        return 1 + SUSPICION * times / (1 + further)

    @cached_property
    def _summed_times(self) -> Array:
        """Return the sums of the first 0, 1, 2, ... bugs' times, in lengths of the test."""
        return np.pad(np.exp(self._places).cumsum(axis=1), ((0, 0), (1, 0)))

    def _mean_risk(self, ahead: Array, mission: float | None) -> Array:
        """Return the mean of the rare bugs' part of `risk`, which is exponential."""
        further = self._further(ahead)
        if mission is None:
            use = self._clock.speed(self._spans(ahead)) / (self.others.span * self.stats["spans"])
        else:
            use = self._further(ahead, mission) - further
        return self._suspicion(further) * use / (1 + further)

    def p_no_rare_failure(self, mission: float) -> Array:
        """Return each draw's chance that no rare bug fails in a mission that starts now."""
        return 1 / (1 + self._mean_risk(np.zeros(1), mission)[:, 0])

    def new(self, ahead: Array) -> Array:
        return self.others.new(ahead) + self._shown(self._further(ahead))

    def left(self, ahead: Array) -> Array:
        """Return the bugs that remain by then. The longer test counts rarer ones too."""
        further = self._further(ahead)
        rare = self._shown(further + REACH * (1 + further)) - self._shown(further)
        return self.others.left(ahead) + rare

    def expected(self, ahead: Array) -> Array:
        return self._for_each(self.others.expected(ahead) + np.log1p(self._further(ahead)))

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        rare = np.log1p(self._further(ahead, life))
        return self._for_each(self.others.expected_in_use(ahead, life) + rare)

    def _for_each(self, values: Array) -> Array:
        return np.broadcast_to(values, (self.size, values.shape[1]))

    def escaped(self, ahead: Array, life: float) -> Array:
        if self.stats.found:
            rare = self._shown(self._further(ahead, life)) - self._shown(self._further(ahead))
        else:
            # Nothing shows how many bugs share the rate. At worst each failure is a new bug, and
            # their number is then geometric.
            odds = self._mean_risk(ahead, life)
            rare = np.floor(-np.log1p(-self._quantiles) / np.log1p(1 / odds))
        return self.others.escaped(ahead, life) + rare

    @quiet()
    def arrivals(self, k: int) -> Array:
        places = self._places[:, :k]
        later = self.rng(10).standard_exponential((self.size, k - places.shape[1])).cumsum(axis=1)
        places = np.hstack([places, places[:, -1:] + later])
        spans = self._clock.time_for(np.expm1(places) * self.stats["spans"])
        rare = self.others.time_for(self.others.span * spans, np.ones(self.size))
        waits = self._for_each(self.others.arrivals(k)), np.where(np.isnan(rare), np.inf, rare)
        return np.sort(np.hstack(waits))[:, :k]

    def risk(self, ahead: Array, mission: float | None) -> Array:
        rare = -np.log1p(-self._quantiles) * self._mean_risk(ahead, mission)
        return self.others.risk(ahead, mission) + rare

    @quiet()
    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        """Return the chance that the rare bugs keep within the bound, and the others in the rest.

        The first factor is exact. The second is given a draw of the rare bugs' part.
        """
        mean = self._mean_risk(ahead, mission)
        within = -np.expm1(-bound / mean)
        taken = -mean * np.log1p(-within * self._quantiles)
        return within * self.others.p_risk_at_most(bound - taken, ahead, mission)
