"""The likelihood and the simulator of `spectrum`, the default model.

The likelihood keeps the common form ν!/(ν − M)! · S^(ν − M) · g. Beside the rate and the shapes, θ
holds two vectors of standard normals on a last axis: "roughness" for the distribution of the rates,
and "path" for the clock. `curve` explains the terms span, clock, band and floor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_sr.models.base import Generative, Size
from bayes_sr.models.parameters import Shape, Stats, Theta, check_simulated
from bayes_sr.models.periodic import as_designed, draw_fixes
from bayes_sr.models.spectrum import curve
from bayes_sr.models.spectrum.curve import Rates, rates_of, speeds_of
from bayes_sr.models.spectrum.hidden import Future, SpectrumPredictive, WithRareBugs
from bayes_sr.models.spectrum.statistics import MOST_EVIDENCE, by_period, mean_gammaln, summarise
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record
from bayes_sr.records.summaries import sum_by_stretch

#: From this mode on, Laplace's method gives a sum to three digits, and Kummer's function can
#: overflow.
_LARGE = 100.0


def log_bin_given_others(count: Array, own: Array, base: Array, mean: Array) -> Array:
    """Return the log probability of one bin's `count`, given the counts of all the other bins.

    A Poisson number of bugs with this `mean` is shared out by a Dirichlet distribution, so the
    probability of k is proportional to meanᵏ Γ(own + k) / k! Γ(base + k). `own` is the bin's
    Dirichlet parameter, and `base` is the sum of all those parameters and of the other bins'
    counts.
    """

    def log_term(k: Array | float) -> Array:
        rising = special.gammaln(own + k) - special.gammaln(base + k)
        return k * np.log(mean) + rising - special.gammaln(k + 1)

    half = (mean - base - 1) / 2
    mode = np.nan_to_num(half + np.sqrt(half**2 + mean * own - base), nan=0.0) + 0.5
    bend = 1 / (mode + 0.5) + 1 / (base + mode - 0.5) - 1 / (own + mode - 0.5)
    laplace = log_term(mode) + LOG_SQRT_2PI - np.log(bend) / 2
    kummer = log_term(0.0) + np.log(special.hyp1f1(own, base, np.where(mode < _LARGE, mean, 0.0)))
    return log_term(count) - np.where(mode < _LARGE, kummer, laplace)


#: The length of each vector in θ.
VECTORS = {"roughness": curve.PLACES.size, "path": curve.KNOTS.size}
#: A smooth distribution of the rates, and a clock that has not drifted.
USUAL_VECTORS = Theta({name: np.zeros(length) for name, length in VECTORS.items()})

_SHAPES = (
    Shape("spread", 0.01, 5.5, "from-zero", allows_zero=True),
    Shape("ramp", 0.12, 4.5, allows_zero=True),
    Shape("drift", 0.45, 2.1, allows_zero=True),
    Shape("bursts", 0.055, 0.7, allows_zero=True),
    Shape("floor", 0.03, 0.99, "unit", allows_zero=True),
)
ELASTICITY = Shape("elasticity", 0.6, 1.5)
_RECORDS = FailureTimes, FailureCounts, PeriodicCounts, PeriodicEvents
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Spectrum(Generative):
    """Each bug fails at a rate of its own, on a clock that all share.

    Its parameters:
        rate: the geometric mean of the bugs' rates, at the test's average pace.
        spread: the scale of their logarithms.
        ramp: the power of time with which the clock speeds up at first.
        drift: the standard deviation of its log speed, around that.
        bursts: the relative scatter of the bugs found in a twentieth of the test, beyond chance.
        floor: how far the floor of the spectrum accounts for the bugs found, from 0 to 1. If it is
            fixed at 0, the model has no floor and so no rare bugs.
        elasticity: with a column of `effort`, the power of effort that the clock's speed follows.

    Attributes:
        rare_bugs: where the floor's rare bugs are counted, which `under` sets from the prior.
    """

    kinds: tuple[str, ...] = tuple(each.kind for each in _RECORDS)
    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "rate"
    own_shapes: tuple[Shape, ...] = _SHAPES
    effort: str | None = None
    rare_bugs: curve.RareBugs = "beside"

    @property
    def finite(self) -> bool:
        return True

    @property
    def has_mle(self) -> bool:
        return False

    @property
    def gives_the_answer(self) -> bool:
        return True

    def vectors(self, stats: Stats) -> dict[str, tuple[str, int]]:
        return {"roughness": ("band", VECTORS["roughness"]), "path": ("knot", VECTORS["path"])}

    @property
    def rates_vary(self) -> bool:
        return True

    @property
    def bursty(self) -> bool:
        return any(self.fixed.get(name) != 0 for name in ("drift", "bursts"))

    @property
    def adds_rare_bugs(self) -> bool:
        return self.rare_bugs == "beside" and self.fixed.get("floor") != 0

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        """Return the model with some shapes fixed. Bugs with no spread have no floor either."""
        model = super().fixing(values)
        alike = model.fixed.get("spread") == 0 and "floor" not in model.fixed
        return model.fixing({"floor": 0}) if alike else model

    def under(self, total_is_measured: bool, detection_is_stated: bool) -> Self:
        """Return the model with its rare bugs where the prior and other evidence need them.

        Evidence on all the bugs has to weigh the rare ones too, so those are then a share of ν. A
        prior on the chance of detection as well leaves no room for such a share.
        """
        if not total_is_measured:
            return replace(self, rare_bugs="beside")
        return replace(self, rare_bugs="none" if detection_is_stated else "within")

    def steady(self) -> Self:
        """Return the model with a clock that only ramps up."""
        return self.fixing({"drift": 0, "bursts": 0})

    def driven_by(self, effort: str | None) -> Self:
        """Return the model with a clock that follows that column of effort, or none."""
        shapes = _SHAPES if effort is None else (*_SHAPES, ELASTICITY)
        fixed = {s.name: self.fixed[s.name] for s in shapes if s.name in self.fixed}
        return replace(self, effort=effort, own_shapes=shapes, fixed=fixed)

    @property
    def effort_columns(self) -> tuple[str, ...]:
        return () if self.effort is None else (self.effort,)

    def workload(self, record: Record) -> Workload | None:
        """Return the record's effort, if the clock follows a column of it."""
        return None if self.effort is None else Workload.of(record, self.effort)

    def statistics(self, record: Record) -> Stats:
        return summarise(record, self.workload(record), self.rare_bugs)

    def log_hazard(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        reading = curve.clock_at_end(xp, stats, theta)
        return _log_hazard(rates_of(xp, stats, theta), reading, stats, theta)

    def log_hazard_and_found(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]
    ) -> tuple[T, T]:
        rates, speeds = rates_of(xp, stats, theta), speeds_of(xp, stats, theta)
        reading = xp.column(xp.dot(speeds, stats["step_in_test"]))
        log_h = _log_hazard(rates, reading, stats, theta)
        if "watched" in stats.values:
            given = _log_events(rates, speeds, stats, reading) / stats["tempering"]
        else:
            given = _log_counts(rates, speeds, stats, theta)
        return log_h, given + stats.found * (theta.log_size + xp.log_chance(log_h))

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self.log_hazard_and_found(xp, stats, theta)[1]

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """Return the terms of leave-one-out, or None if the record has none.

        Events have none, because their likelihood is by class of bug and not by time. Nor has a
        record in which a stretch has bugs and no effort, because those bugs were counted in another
        stretch.
        """
        if "counts" not in stats.values:
            return None
        record, counts, passed = stats.record, stats["counts"], stats["step_by_edge"]
        if counts[np.diff(passed.sum(axis=0)) == 0].any():
            return None
        rates, speeds = rates_of(NUMPY, stats, theta), speeds_of(NUMPY, stats, theta)
        concentration = NUMPY.column(_concentration(theta))
        each = concentration * _shares(rates, speeds @ passed, stats["floor_by_edge"], stats, theta)
        mean = np.exp(NUMPY.column(self.log_expected(NUMPY, stats, theta)))
        terms = log_bin_given_others(counts, each, concentration + stats.found - counts, mean)
        if isinstance(record, PeriodicCounts) and counts.any():
            span = math.exp(stats["log_span"])
            periods = by_period(record, span, curve.in_spans(record.debug_times, span))
            repeats = _log_repeats(rates, speeds, Stats(record, periods))
            fixes = record.debug_times[record.distinct > 0]
            terms += sum_by_stretch(repeats, fixes, self.stretches(stats))
        return terms

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Future:
        kind = WithRareBugs if self.adds_rare_bugs else SpectrumPredictive
        return kind(stats, theta, seed, self.workload(stats.record))

    def _in_spans(self, stats: Stats, times: Array) -> Array:
        """Return the testing done by each time, in spans at the usual effort."""
        effort = self.workload(stats.record)
        return (effort.tested_by(times) if effort else times) / math.exp(stats["log_span"])

    def _clock_at(self, stats: Stats, theta: Theta, times: Array) -> Array:
        """Return the clock's reading at each time of the test."""
        passed = curve.time_in(curve.steps_of(stats), self._in_spans(stats, times))
        return speeds_of(NUMPY, stats, theta) @ passed

    @quiet()
    def shares_found(self, rng: Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        concentration = _concentration(theta)
        if stats["group_size"] > 1:
            concentration = np.minimum(concentration, stats.found / (stats["group_size"] - 1))
        edges, rates = np.append(0.0, ends), rates_of(NUMPY, stats, theta)
        of_floor = np.diff(curve.found_by(self._in_spans(stats, edges), float(stats["spans"])))
        usual = _shares(rates, self._clock_at(stats, theta, edges), of_floor, stats, theta)
        masses = rng.gamma(concentration[:, None] * usual) + _TINY
        return masses / masses.sum(axis=1, keepdims=True)

    @quiet()
    def replicate(self, rng: Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        chance = np.exp(NUMPY.log_chance(self.log_hazard(NUMPY, stats, theta)))
        totals = np.minimum(np.round(np.exp(theta.log_size)), 1e18).astype(np.int64)
        shares = self.shares_found(rng, stats, theta, ends)
        return rng.multinomial(rng.binomial(totals, chance), shares)

    @quiet()
    def simulate(self, rng: Generator, theta: Theta, design: Any) -> Record:
        """Simulate a test like `design`.

        Unless θ gives them, the rates have no roughness and the clock's path is drawn afresh. The
        floor's share depends on the number of bugs found, so only the bands are simulated.
        """
        usual = USUAL_VECTORS.but(path=rng.standard_normal(curve.KNOTS.size))
        theta, stats = usual.but(**theta), summarise(FailureTimes([], design.end))
        rates = rates_of(NUMPY, stats, theta)
        times = curve.STEPS * design.end
        readings = self._clock_at(stats, theta, times)
        bursts = not isinstance(design, PeriodicEvents)
        reached = _draw_first_failures(rng, rates, theta, bursts)
        firsts = np.clip(np.interp(reached, readings, times), 1e-60, design.end)
        if isinstance(design, FailureTimes | FailureCounts):
            record = FailureTimes(firsts, design.end, unit=design.unit)
            return record if isinstance(design, FailureTimes) else record.binned(design.times)
        fixes = draw_fixes(rng, firsts, design)
        open_for = np.maximum(np.interp(fixes, times, readings) - reached, 0.0)
        expected = rates.draw_given_first_failure(rng, reached) * open_for
        check_simulated(expected.sum())
        again = np.repeat(np.arange(firsts.size), rng.poisson(expected))
        later = reached[again] + rng.random(again.size) * open_for[again]
        later = np.clip(np.interp(later, readings, times), firsts[again], fixes[again])
        bugs = np.append(np.arange(firsts.size), again)
        return as_designed(np.append(firsts, later), bugs, fixes, design)


def _concentration(theta: Theta[T], intact: T | float = 1.0) -> T:
    """Return the concentration of the bins' Dirichlet shares, which integrates out the bursts."""
    return 1 / (intact * theta["bursts"] ** 2 / 20 + 1 / MOST_EVIDENCE)


def _log_hazard(rates: Rates[T], reading: T, stats: Stats[T], theta: Theta[T]) -> T:
    """Return log(−log S), where S is the probability that the test misses a given bug of ν."""
    xp = rates.xp
    found, left, rare = curve.split_total(xp, stats, theta, *rates.chances(reading))
    return xp.log_hazard(xp.log(xp.maximum(found, _TINY)), xp.log(xp.maximum(left + rare, _TINY)))


def _shares(rates: Rates[T], edges: T, of_floor: T, stats: Stats[T], theta: Theta[T]) -> T:
    """Return the chance that a found bug first failed between each two readings of the clock.

    `of_floor` gives the same chances for a bug of the floor.
    """
    left, from_floor = rates.survival(edges), rates.xp.column(curve.share_of_found(stats, theta))
    chances = rates.xp.maximum(left[..., :-1] - left[..., 1:], 1e-150)
    return (1 - from_floor) * chances / chances.sum(axis=-1, keepdims=True) + from_floor * of_floor


def _log_counts(rates: Rates[T], speeds: T, stats: Stats[T], theta: Theta[T]) -> T:
    """Return the log probability of how the bugs found fall into the bins, and of any repeats."""
    xp, concentration = rates.xp, _concentration(theta, stats["intact"])
    edges, of_floor = speeds @ stats["step_by_soft_edge"], stats["floor_by_soft_edge"]
    each = xp.column(concentration) * _shares(rates, edges, of_floor, stats, theta)
    dealt = mean_gammaln(xp, each + stats["dealt"], stats["dealt_variance"])
    given = xp.dot(dealt - xp.gammaln(each), stats["occupied"])
    given = given - xp.gammaln(concentration + stats.found) + xp.gammaln(concentration)
    if "repeats" in stats.values:
        given = given + _log_repeats(rates, speeds, stats).sum(axis=-1) / stats["tempering"]
    return given + stats.constant


def _log_events(rates: Rates[T], speeds: T, stats: Stats[T], reading: T) -> T:
    """Return the log density of each class's number of failures, and of when the failures came."""
    xp = rates.xp
    each = rates.log_moment(stats["hits"], speeds @ stats["watched"])
    each = each - xp.log(xp.maximum(rates.detection(reading), _TINY))
    return (each * stats["bugs"]).sum(axis=-1) + (xp.log(speeds) * stats["step_hits"]).sum(axis=-1)


def _log_repeats(rates: Rates[T], speeds: T, stats: Stats[T]) -> T:
    """Return the log probability of each period's repeats, however its bugs shared them out.

    With no repeats this is exact. With r of them, each failure is discounted by z = r / (r + 1),
    which removes bugs too busy to be among these, and the discounted sum is taken as negative
    binomial.
    """
    xp, distinct = rates.xp, stats["distinct"]
    start, fix = speeds @ stats["step_by_start"], speeds @ stats["step_by_fix"]
    left, density, _ = rates.moments(fix)
    log_found = xp.log(xp.maximum(rates.survival(start) - left, _TINY))
    none = distinct * (xp.log(xp.maximum((fix - start) * density, _TINY)) - log_found)

    repeats, bugs = xp.maximum(stats["repeats"], 1.0), xp.maximum(distinct, 1.0)
    discount = repeats / (repeats + 1)
    length = discount * (fix - start)
    zeroth, first, second = rates.moments(fix - length)
    found = xp.maximum(zeroth - left, 1e-150)
    hits = length * first / found
    mean = xp.maximum(hits - 1, 1e-12)
    excess = xp.maximum((length**2 * second / found + hits - hits**2) / mean - 1, 1e-7)
    shape = bugs * mean / excess
    some = xp.log(shape) + xp.log_falling(shape, repeats - 1) - xp.gammaln(repeats + 1)
    some = some - shape * xp.log1p(excess) - repeats * xp.log1p(1 / excess)
    some = some + bugs * (xp.log(found) - log_found) - (repeats + bugs) * xp.log(discount)
    return xp.minimum(xp.where(stats["repeats"] > 0, some, none), 0.0)


def _draw_first_failures(rng: Generator, rates: Rates, theta: Theta, bursts: bool) -> Array:
    """Draw the sorted readings of the clock at which one test finds its bugs."""
    check_simulated(total := float(np.exp(theta.log_size)))
    readings = np.append(0.0, np.union1d(np.geomspace(1e-15, 1, 1500), np.linspace(0, 1, 501)[1:]))
    detected = rates.detection(readings)
    shares = np.sort(rng.random(rng.binomial(round(total), min(detected[-1], 1.0))))
    if bursts:
        marks = np.linspace(0, 1, 2001)
        masses = rng.dirichlet(np.full(2000, _concentration(theta) / 2000))
        shares = np.interp(shares, np.append(0.0, masses.cumsum()), marks)
    return np.interp(shares * detected[-1], detected, readings)


SPECTRUM = Spectrum(
    name="spectrum",
    formula="each bug has a rate of its own, on a clock that ramps up and drifts",
    source="Extends Miller, Exponential order statistic models (1986)",
)
