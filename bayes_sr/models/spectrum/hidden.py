"""The bugs that a test has left, and when each will show, for draws of θ.

A draw has one path of the clock and one fate for each bug, so its answers at different times
agree.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_sr.models.predictive import Predictive
from bayes_sr.models.spectrum import floor
from bayes_sr.models.spectrum.clock import ClockAhead, clock_at_end, clocks_ahead, time_in
from bayes_sr.models.spectrum.rates import Rates, rates_of
from bayes_sr.models.spectrum.surge import Surges, draw_surges
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.rows import read_off

#: The first and the last so many bugs to show are drawn one by one, and as many marks between.
_SINGLY = 16
#: The gamma shape of the rates of rare bugs within ν. The usual number of such bugs then has the
#: floor's exponential total rate.
_RARE_SHAPE = 1 / floor.MEAN_RARE


@dataclass(frozen=True)
class _Order:
    """Some of the hidden bugs, in the order that they will show. Each array ends past the last.

    Attributes:
        ranks: each one's place in that order, from 0 for the end of the test.
        shares: it shows once the chance for a hidden bug to have shown reaches this.
        groups: how many groups have shown by then.
    """

    ranks: Array
    shares: Array
    groups: Array

    @classmethod
    def draw(cls, rng: np.random.Generator, hidden: Array, mean_group: float) -> "_Order":
        """Sorted uniforms are sums of gamma spacings. Within a group the spacings are 0."""
        half = np.floor((hidden + 1) / 2)
        steps, (halves, which) = np.arange(2 * _SINGLY + 1.0), np.unique(half, return_inverse=True)
        half = halves[:, None]
        spaced = _SINGLY * (np.maximum(half / _SINGLY, 1.0)) ** (steps / _SINGLY - 1)
        low = np.minimum(
            np.where(steps > _SINGLY, np.maximum(np.round(spaced), steps), steps), half
        )[which.ravel()]
        ranks = np.hstack([low, hidden + 1 - low[:, ::-1]])
        gaps = np.diff(ranks, axis=1)
        if mean_group > 1:
            ends = ((ranks[:, :-1] == 0) | (ranks[:, 1:] == hidden + 1)) & (gaps > 0)
            gaps = np.where(ends, 1.0, rng.binomial(gaps.astype(np.int64), 1 / mean_group))
        spacings = rng.standard_gamma(gaps)
        sums, groups = (np.hstack([0 * hidden, each.cumsum(axis=1)]) for each in (spacings, gaps))
        return cls(ranks, sums / sums[:, -1:], groups)

    def shown(self, shares: Array) -> tuple[Array, Array]:
        """The bugs, and the groups, that have shown at each share."""
        shares = np.clip(shares, 0.0, 1 - 1e-16)
        bugs, groups = read_off(self.shares, shares, self.ranks, self.groups, whole=True)
        # Rounding can reach the mark past the last bug.
        return np.minimum(bugs, self.ranks[:, -1:] - 1), np.minimum(groups, self.groups[:, -1:] - 1)


@dataclass(frozen=True, eq=False)
class SpectrumPredictive(Predictive):
    """The hidden bugs among ν, which have unequal rates on a clock that goes on drifting."""

    effort: Workload | None = None

    @property
    def span(self) -> float:
        return math.exp(self.stats["log_span"])

    @property
    def _hidden(self) -> Array:
        return np.minimum(self.theta.missed, 1e15)[:, None]

    @property
    def mean_group(self) -> float:
        """Groups have geometric sizes, which the group of a given bug exceeds on average."""
        return (self.stats["group_size"] + 1) / 2

    @cached_property
    def _now(self) -> Array:
        return clock_at_end(NUMPY, self.stats, self.theta)

    @cached_property
    @quiet()
    def _bands(self) -> Rates:
        """Return the law of the hidden bugs' rates. Its clock reads 0 at the end of the test."""
        return rates_of(NUMPY, self.stats, self.theta).of_survivors(self._now)

    @cached_property
    @quiet()
    def _rare_share(self) -> Array:
        """Return the share of the hidden bugs that are rare ones, where ν includes those."""
        rates = rates_of(NUMPY, self.stats, self.theta)
        chances = rates.detection(self._now)[:, 0], rates.survival(self._now)[:, 0]
        _, left, rare = floor.split_total(NUMPY, self.stats, self.theta, *chances)
        return (rare / np.maximum(left + rare, 1e-300))[:, None]

    def _survival(self, readings: Array) -> Array:
        left = self._bands.survival(readings)
        if not self.stats["floor_left"]:
            return left
        return left + self._rare_share * ((1 + readings / self._now) ** -_RARE_SHAPE - left)

    def _moments(self, readings: Array) -> tuple[Array, ...]:
        """Return E[λ^m] over the bugs that survive by then, times their share, for m = 0, 1 and 2.

        A new fit then would allow for as many rare bugs as this one does, on the scale of the
        longer test. So testing lowers their rates here, and not their number. Those that show
        meanwhile raise its suspicion of more.
        """
        bands = self._bands.moments(readings)
        if not self.stats["floor_left"]:
            return bands
        tested = self._now + readings
        mean = _RARE_SHAPE / tested * (1 + floor.SUSPICION * readings / tested)
        rare = 1.0, mean, mean**2 * (1 + 1 / _RARE_SHAPE)
        return tuple(a + self._rare_share * (b - a) for a, b in zip(bands, rare, strict=True))

    @cached_property
    def surges(self) -> Surges:
        tested = self.effort.tested if self.effort else self.stats.record
        return draw_surges(self.rng(4), self.stats, self.theta, tested)

    @cached_property
    def _clocks(self) -> tuple[ClockAhead, ClockAhead]:
        actual, typical = clocks_ahead(self.rng(), self.stats, self.theta)
        surging = self.surges.rise[:, 0] > 0
        factors = Surges(*(each[surging] for each in vars(self.surges).values()))
        for each in (actual, typical):
            each.speeds[surging] *= factors.speed(each.times)
        return actual, typical

    @cached_property
    def _run(self) -> ClockAhead:
        """The clock that bugs show on. A plan of effort can be short, so there bursts count too."""
        if not self.effort:
            return self._clocks[0]
        return self._clocks[0].in_bursts(self.rng(5), self.theta["bursts"])

    @cached_property
    def _order(self) -> _Order:
        return _Order.draw(self.rng(2), self._hidden, self.mean_group)

    def _paces(self, power: Array | None) -> tuple[Array, Array] | None:
        """Return the edges of the planned intervals, and each draw's pace between them.

        The pace is the effort to that `power`, which by default is the elasticity.
        """
        if not self.effort:
            return None
        edges, paces = self.effort.paces_ahead(self.planned)
        return edges, paces ** (self.theta["elasticity"] if power is None else power)[:, None]

    def spans_by(self, ahead: Array, power: Array | None = None) -> Array:
        """The testing by then, in spans at the usual effort."""
        if (planned := self._paces(power)) is None:
            return ahead / self.span
        edges, paces = planned
        return paces @ time_in(edges, ahead) / self.span

    def time_for(self, tested: Array, power: Array | None = None) -> Array:
        """How long each draw takes for so much testing at the usual effort."""
        if (planned := self._paces(power)) is None:
            return tested
        edges, paces = planned
        marks = np.append(edges[:-1], edges[-2] + 1)
        return read_off(paces @ time_in(edges, marks), tested, marks)[0]

    def _readings(self, spans: Array) -> Array:
        return self._run.reading(spans)

    @quiet()
    def _hazard(self, readings: Array) -> Array:
        """One hidden bug's cumulative hazard from the end on."""
        return np.fmax(-np.log(self._survival(readings)), 0.0)

    def chance(self, ahead: Array) -> Array:
        """The chance that a hidden bug has shown by then."""
        return -np.expm1(-self._hazard(self._readings(self.spans_by(ahead))))

    def chance_in_use(self, mission: float) -> Array:
        """The same for a mission that starts now, in which a lull of the bursts is no help."""
        reading = self._clocks[0].reading(np.array([mission / self.span]))
        return -np.expm1(-self._hazard(reading))[:, 0]

    def _shown(self, chance: Array) -> Array:
        return self._order.shown(chance)[0]

    def new(self, ahead: Array) -> Array:
        return self._shown(self.chance(ahead))

    def left(self, ahead: Array) -> Array:
        return self._hidden - self._shown(self.chance(ahead))

    def expected(self, ahead: Array) -> Array:
        return self._hidden * self.chance(ahead)

    def _chance_after_use(self, ahead: Array, life: float) -> Array:
        return -np.expm1(-self._hazard(self._readings(self.spans_by(ahead) + life / self.span)))

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        return self._hidden * self._chance_after_use(ahead, life)

    def escaped(self, ahead: Array, life: float) -> Array:
        return self._shown(self._chance_after_use(ahead, life)) - self._shown(self.chance(ahead))

    @quiet()
    def arrivals(self, k: int) -> Array:
        """The waits for the next k bugs. Infinite where there are not so many."""
        order, ranks = self._order, np.arange(1.0, k + 1) + 0 * self._hidden
        [shares] = read_off(order.ranks, np.minimum(ranks, self._hidden), order.shares)
        spans = np.append(1e-9 * self.stats["spans"], self._clocks[0].times[1:])
        log_hazards = np.log(np.clip(self._hazard(self._readings(spans)), 1e-300, 1e3))
        [log_spans] = read_off(log_hazards, np.log(-np.log1p(-shares)), np.log(spans))
        waits = self.time_for(self.span * np.exp(log_spans))
        return np.where((ranks <= self._hidden) & ~np.isnan(waits), waits, np.inf)

    @quiet()
    def _risk_law(self, ahead: Array, mission: float | None) -> tuple[Array, Array]:
        """The shape and scale of the gamma law with the mean and variance of the survivors' risk.

        Use after a release runs at the pace expected then. A lull does not meet a target.
        """
        order, (actual, typical), spans = self._order, self._clocks, self.spans_by(ahead)
        left, first, second = self._moments(self._readings(spans))
        bugs, groups = order.shown(np.nan_to_num(1 - left, nan=0.0))
        bugs, groups = self._hidden - bugs, order.groups[:, -1:] - 1 - groups
        mean = np.nan_to_num(first / left)
        shape = 1 / np.fmax(second / first / mean - 1, 1e-6)
        if mission is None:
            use = typical.speed(spans) / self.span * bugs / np.maximum(groups, 1.0)
        else:
            length = np.array([max(mission, 1e-30 * self.span) / self.span])
            use = typical.reading(spans + length) - typical.reading(spans)
            use *= actual.reading(length) / typical.reading(length)
        return groups * shape, mean / shape * use

    def risk(self, ahead: Array, mission: float | None) -> Array:
        """−log of the reliability for a mission that starts then; with None, the failure rate."""
        shape, scale = self._risk_law(ahead, mission)
        return self.rng(3).standard_gamma(shape) * scale

    @quiet()
    def p_risk_at_most(self, bound: float | Array, ahead: Array, mission: float | None) -> Array:
        shape, scale = self._risk_law(ahead, mission)
        return np.where(shape > 0, special.gammainc(shape, bound / scale), 1.0)
