"""What follows a test under `spectrum`: the bugs that it has left, and when each will show.

A draw of θ has one path of the clock and one fate for each bug, so its answers at different times
agree. `SpectrumPredictive` follows the hidden bugs of ν. `WithRareBugs` adds the floor's rare bugs
to those, and `Surges` lets both kinds fail faster after a few fresh failures.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayes_sr.models.parameters import Stats, Theta
from bayes_sr.models.predictive import Predictive
from bayes_sr.models.spectrum import curve
from bayes_sr.models.spectrum.curve import MEAN_RARE, ClockAhead, Rates, rates_of, time_in
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import NUMPY, Array, quiet, read_off
from bayes_sr.records import FailureCounts, FailureTimes, Record

#: The prior chance of a surge, and the shape of its factor on the speed: gamma, with mean 1.
CHANCE, SHAPE = 0.2, 0.5
#: Windows are log-normal with this median in spans, half a bin, and at most this long.
_WINDOW, _LONGEST = 1 / 32, 1 / 4


@dataclass(frozen=True)
class Surges:
    """A factor on a clock's speed that starts at 1 + `rise`, and fades over about a `window`.

    The drift is too slow, and the bins too wide, to follow a few failures in the last hours of a
    test. Those may be a burst that is over, or the start of a busy spell. So each draw looks back
    over a window of its own, and by Bayes's rule lets the clock run faster from the failures in it.
    A surge adds little to a forecast, and can add much to the failure rate now.

    Each array is a column with a row for each draw, and times are in spans from the test's end.
    `fresh` is the number of new bugs in the window.
    """

    rise: Array
    window: Array
    fresh: Array

    def speed(self, ahead: Array) -> Array:
        return 1 + self.rise * np.exp(-ahead / self.window)

    def reading(self, ahead: Array) -> Array:
        """Return how far a clock of speed 1 has run by then."""
        return ahead - self.rise * self.window * np.expm1(-ahead / self.window)

    @quiet()
    def time_for(self, reading: Array) -> Array:
        """Return when that clock has run so far."""
        late = reading / self.window - self.rise
        return self.window * (late + special.wrightomega(np.log(self.rise) - late))


def draw_surges(rng: np.random.Generator, stats: Stats, theta: Theta, tested: Record) -> Surges:
    """Return each draw's surge, which for most has a rise of 0.

    `tested` is the record in the clock's own time. A clock with no drift has no surge either.
    """
    count, span, end = theta.log_rate.size, math.exp(stats["log_span"]), float(stats["spans"])
    windows = np.minimum(rng.lognormal(math.log(_WINDOW), 1.0, count), _LONGEST)
    starts, seen = _since(tested.detections(), span, end - windows)
    passed = time_in(curve.steps_of(stats), starts).T
    speeds = curve.speeds_of(NUMPY, stats, theta)
    readings = np.column_stack([(speeds * passed).sum(axis=1), speeds @ stats["step_in_test"]])
    then, now = rates_of(NUMPY, stats, theta).detection(readings).T
    from_floor = curve.share_of_found(stats, theta)
    earlier = (1 - from_floor) * then / np.maximum(now, 1e-300)
    earlier += from_floor * curve.found_by(starts, end)
    expected = stats.found * np.clip(1 - earlier, 0.0, 1.0)

    seen, expected = seen / stats["group_size"], expected / stats["group_size"]
    shape, rate = SHAPE + seen, SHAPE + expected
    log_bayes_factor = special.gammaln(shape) - math.lgamma(SHAPE) + expected
    log_bayes_factor += SHAPE * math.log(SHAPE) - shape * np.log(rate)
    surging = rng.random(count) < special.expit(special.logit(CHANCE) + log_bayes_factor)
    rise = rng.standard_gamma(shape) / rate - 1
    surging &= (rise > 0) & (theta["drift"] > 0)  # a lull must not meet a target
    return Surges((rise * surging)[:, None], windows[:, None], seen[:, None])


def _since(record: FailureTimes | FailureCounts, span: float, starts: Array) -> tuple[Array, Array]:
    """Return each start, moved on to the next whole interval of counts, and the new bugs since."""
    times = curve.in_spans(record.times, span)
    at = np.searchsorted(times, starts)
    if isinstance(record, FailureTimes):
        return starts, times.size - at
    return times[at], record.n_failures - np.cumsum(record.counts)[at]


#: This many of the first and of the last bugs to show are drawn one by one. Between them, twice as
#: many ranks are drawn, and the bugs in between are interpolated.
_SINGLY = 16
#: The gamma shape of the rates of rare bugs within ν. The usual number of such bugs then has the
#: floor's exponential total rate.
_RARE_SHAPE = 1 / MEAN_RARE


@dataclass(frozen=True)
class _Order:
    """Some of the hidden bugs, in the order that they will show. Each array ends past the last.

    Attributes:
        ranks: each bug's place in that order, from 0 for the end of the test.
        shares: a bug shows once the probability that a hidden bug has shown reaches this.
        groups: how many groups of bugs have shown by then.
    """

    ranks: Array
    shares: Array
    groups: Array

    @classmethod
    def draw(cls, rng: np.random.Generator, hidden: Array, mean_group: float) -> "_Order":
        """Draw sorted uniforms as sums of gamma spacings. Within a group the spacings are 0."""
        half = np.floor((hidden + 1) / 2)
        steps, (halves, which) = np.arange(2 * _SINGLY + 1.0), np.unique(half, return_inverse=True)
        half = halves[:, None]
        spaced = _SINGLY * (np.maximum(half / _SINGLY, 1.0)) ** (steps / _SINGLY - 1)
        marks = np.where(steps > _SINGLY, np.maximum(np.round(spaced), steps), steps)
        low = np.minimum(marks, half)[which.ravel()]
        ranks = np.hstack([low, hidden + 1 - low[:, ::-1]])
        gaps = np.diff(ranks, axis=1)
        if mean_group > 1:
            ends = ((ranks[:, :-1] == 0) | (ranks[:, 1:] == hidden + 1)) & (gaps > 0)
            gaps = np.where(ends, 1.0, rng.binomial(gaps.astype(np.int64), 1 / mean_group))
        spacings = rng.standard_gamma(gaps)
        sums, groups = (np.hstack([0 * hidden, each.cumsum(axis=1)]) for each in (spacings, gaps))
        return cls(ranks, sums / sums[:, -1:], groups)

    def shown(self, shares: Array) -> tuple[Array, Array]:
        """Return the number of bugs, and of groups, that have shown at each share."""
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
        """Return the mean size of a geometric group, which a given bug's group exceeds."""
        return (self.stats["group_size"] + 1) / 2

    @cached_property
    def _now(self) -> Array:
        return curve.clock_at_end(NUMPY, self.stats, self.theta)

    @cached_property
    @quiet()
    def _bands(self) -> Rates:
        """Return the distribution of the hidden bugs' rates, on a clock that starts now."""
        return rates_of(NUMPY, self.stats, self.theta).of_survivors(self._now)

    @cached_property
    @quiet()
    def _rare_share(self) -> Array:
        """Return the share of the hidden bugs that are rare ones, where ν includes those."""
        chances = rates_of(NUMPY, self.stats, self.theta).chances(self._now)
        _, left, rare = curve.split_total(NUMPY, self.stats, self.theta, *chances)
        return (rare / np.maximum(left + rare, 1e-300))[:, None]

    def _survival(self, readings: Array) -> Array:
        """Return the probability that a hidden bug is still hidden at each reading."""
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
        mean = _RARE_SHAPE / tested * (1 + curve.SUSPICION * readings / tested)
        rare = 1.0, mean, mean**2 * (1 + 1 / _RARE_SHAPE)
        return tuple(a + self._rare_share * (b - a) for a, b in zip(bands, rare, strict=True))

    @cached_property
    def surges(self) -> Surges:
        tested = self.effort.tested if self.effort else self.stats.record
        return draw_surges(self.rng(4), self.stats, self.theta, tested)

    @cached_property
    def _clocks(self) -> tuple[ClockAhead, ClockAhead]:
        """Return the actual and the typical clock of `clocks_ahead`, with any surge."""
        actual, typical = curve.clocks_ahead(self.rng(), self.stats, self.theta)
        surging = self.surges.rise[:, 0] > 0
        factors = Surges(*(each[surging] for each in vars(self.surges).values()))
        for each in (actual, typical):
            each.speeds[surging] *= factors.speed(each.times)
        return actual, typical

    @cached_property
    def _run(self) -> ClockAhead:
        """Return the clock that bugs show on. A plan of effort can be short, so it has bursts."""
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
        """Return the testing done by each time, in spans at the usual effort."""
        if (planned := self._paces(power)) is None:
            return ahead / self.span
        edges, paces = planned
        return paces @ time_in(edges, ahead) / self.span

    def time_for(self, tested: Array, power: Array | None = None) -> Array:
        """Return how long each draw takes to do so much testing at the usual effort."""
        if (planned := self._paces(power)) is None:
            return tested
        edges, paces = planned
        marks = np.append(edges[:-1], edges[-2] + 1)
        return read_off(paces @ time_in(edges, marks), tested, marks)[0]

    @quiet()
    def _hazard(self, readings: Array) -> Array:
        """Return one hidden bug's cumulative hazard from the end of the test on."""
        return np.fmax(-np.log(self._survival(readings)), 0.0)

    def chance(self, ahead: Array, use: float = 0.0) -> Array:
        """Return the chance that a hidden bug shows in that testing, or in the `use` after it."""
        spans = self.spans_by(ahead) + use / self.span
        return -np.expm1(-self._hazard(self._run.reading(spans)))

    def chance_in_use(self, mission: float) -> Array:
        """Return the chance that a hidden bug shows in a mission from now, with no bursts."""
        reading = self._clocks[0].reading(np.array([mission / self.span]))
        return -np.expm1(-self._hazard(reading))[:, 0]

    def new(self, ahead: Array) -> Array:
        return self._order.shown(self.chance(ahead))[0]

    def left(self, ahead: Array) -> Array:
        return self._hidden - self.new(ahead)

    def expected(self, ahead: Array) -> Array:
        return self._hidden * self.chance(ahead)

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        return self._hidden * self.chance(ahead, life)

    def escaped(self, ahead: Array, life: float) -> Array:
        return self._order.shown(self.chance(ahead, life))[0] - self.new(ahead)

    @quiet()
    def arrivals(self, k: int) -> Array:
        """Return the waits for the next k bugs, which are infinite where there are not so many."""
        order, ranks = self._order, np.arange(1.0, k + 1) + 0 * self._hidden
        [shares] = read_off(order.ranks, np.minimum(ranks, self._hidden), order.shares)
        spans = np.append(1e-9 * self.stats["spans"], self._clocks[0].times[1:])
        log_hazards = np.log(np.clip(self._hazard(self._run.reading(spans)), 1e-300, 1e3))
        [log_spans] = read_off(log_hazards, np.log(-np.log1p(-shares)), np.log(spans))
        waits = self.time_for(self.span * np.exp(log_spans))
        return np.where((ranks <= self._hidden) & ~np.isnan(waits), waits, np.inf)

    @quiet()
    def _risk_gamma(self, ahead: Array, mission: float | None) -> tuple[Array, Array]:
        """Return the shape and scale of a gamma with the mean and variance of the survivors' risk.

        Use after a release runs at the pace expected then, so that a lull cannot meet a target.
        """
        order, (actual, typical), spans = self._order, self._clocks, self.spans_by(ahead)
        left, first, second = self._moments(self._run.reading(spans))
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
        """Return −log of the reliability for a mission then, or with None the failure rate."""
        shape, scale = self._risk_gamma(ahead, mission)
        return self.rng(3).standard_gamma(shape) * scale

    @quiet()
    def p_risk_at_most(self, bound: float | Array, ahead: Array, mission: float | None) -> Array:
        shape, scale = self._risk_gamma(ahead, mission)
        return np.where(shape > 0, special.gammainc(shape, bound / scale), 1.0)


#: So many bugs are drawn beyond those that are counted, for horizons beyond `REACH`.
_RARER = 32


@dataclass(frozen=True, eq=False)
class WithRareBugs(Predictive):
    """The hidden bugs of ν, and the floor's rare bugs beside them.

    The rare bugs follow the amount of testing, and not the drifting clock, so no lull lowers their
    rate. Only fresh failures raise it, through a surge. Whatever the other bugs add, no target on
    the rate is then more probable than after a test of the same length with no failure.

    In θ, "rare" is the number of rare bugs that would show in `REACH` lengths of the test.
    """

    effort: Workload | None = None

    @cached_property
    def others(self) -> SpectrumPredictive:
        """Return the hidden bugs of ν. If no draw has any, one draw stands for all."""
        theta = self.theta if self.theta.missed.any() or self.stats.found else self.first(1).theta
        return SpectrumPredictive(self.stats, theta, self.seed, self.effort, planned=self.planned)

    @cached_property
    def _clock(self) -> Surges:
        """Return the rare bugs' surges, in which each fresh failure adds the rise once."""
        surges = self.others.surges
        return replace(surges, rise=surges.rise * surges.fresh)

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
        counted = np.arange(inside.shape[1]) < count
        return np.asfortranarray(np.where(counted, MEAN_RARE * inside / following, beyond))

    def _shown(self, further: Array) -> Array:
        """Return the rare bugs that have shown after so much further testing."""
        places, counts = np.log1p(further), np.zeros((self.size, further.shape[1]), int)
        for of_one_rank in self._places.T:
            shown = of_one_rank[:, None] <= places
            if not shown.any():
                break
            counts += shown
        return counts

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
        return 1 + curve.SUSPICION * times / (1 + further)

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
        rare = self._shown(further + curve.REACH * (1 + further)) - self._shown(further)
        return self.others.left(ahead) + rare

    def expected(self, ahead: Array) -> Array:
        return self.expected_in_use(ahead, 0.0)

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        rare = np.log1p(self._further(ahead, life))
        return self._for_each(self.others.expected_in_use(ahead, life) + rare)

    def _for_each(self, values: Array) -> Array:
        """Return the values with a row for each draw, even if one draw stood for all."""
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


#: What `spectrum` simulates after a test.
Future = SpectrumPredictive | WithRareBugs
