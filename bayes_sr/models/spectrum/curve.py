"""The mean curve of `spectrum`: the share of the bugs that has shown by each time.

The curve comes from three parts, which this module defines in turn.

The *clock* is the time that bugs fail on. Its speed ramps up at first, and drifts. Time is measured
in spans. A span is the length of the test, until a silence makes that more than three times the
wait for the last failure. From then on the span stays fixed, so that further silence adds evidence
to the same model. The clock reads 1 after one span.

The *bands* are seven gamma distributions of the bugs' rates, evenly spaced in the log rate. They
widen with their spacing, so their mixture is smooth, and with no spread all bugs are alike.

The *floor* is a gamma process with one bug for each factor of e in the failure rate. It has no time
scale, so no silence exhausts it. The floor's bugs that a test of length T leaves are the *rare
bugs*. Their total failure rate is exponential with mean 1/T, which is also all that a test with no
failure shows. On average log(1 + h/T) of them show in a further h. The floor's busier bugs are
among those that the test found. They are no evidence of further bugs like themselves, so the
likelihood sets their share aside. Otherwise the rare end would count twice.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.models.parameters import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T

#: The drift is an Ornstein-Uhlenbeck process with this memory, in spans, known at nine times.
MEMORY = 0.7
KNOTS = np.linspace(0, 1, 9)
#: The speed is constant between these times.
STEPS = np.concatenate([[0.0], 2.0 ** np.arange(-8, -4), np.arange(1, 17) / 16])

#: A span is at most this many times the wait for the last failure.
_SILENCE = 3.0
#: Takes standard normals to the drift at the knots.
_AT_KNOTS = np.linalg.cholesky(np.exp(-np.abs(KNOTS[:, None] - KNOTS) / MEMORY)).T
#: The times after the test at which the speed is simulated, in lengths of the test.
_SOON = np.append([0.0, 0.001, 0.004, 0.016, 0.04], np.arange(1, 13) / 12)
_LATER = np.append(np.geomspace(1, 150, 19)[1:], np.geomspace(150, 3e6, 10)[1:])


def span_of(end: float, last_failure: float) -> float:
    """Return the length of a span, in the record's time unit."""
    return min(end, _SILENCE * last_failure) if last_failure > 0 else end


def in_spans(times: ArrayLike, span: float, bits: int = 24) -> Array:
    """Return times in spans, rounded (by default to seven digits) so that no time unit matters."""
    fractions, powers = np.frexp(np.asarray(times) / span)
    return np.ldexp(np.round(fractions * 2**bits), powers - bits)


def steps_until(end: float) -> Array:
    """Return `STEPS`, followed by longer steps through any silence after the first span."""
    extra = min(math.ceil(math.log(end) / math.log(1.5)), 12)
    return np.append(STEPS, np.geomspace(1, end, extra + 1)[1:])


def time_in(steps: Array, times: ArrayLike) -> Array:
    """Return a matrix whose entry (i, j) is how much of step i has passed by times[j]."""
    return np.clip(np.asarray(times) - steps[:-1, None], 0.0, np.diff(steps)[:, None])


def _ramp(times: Array) -> Array:
    """Return the log speed for each unit of the parameter `ramp`. It levels off in a few spans."""
    return np.log((times + 0.05) / (times + 3))


def step_statistics(steps: Array) -> dict[str, Any]:
    """Return the statistics of the steps that `speeds_of` needs."""
    middles = (steps[1:] + steps[:-1]) / 2
    drift = np.array([np.interp(middles, KNOTS, row) for row in _AT_KNOTS])
    return {
        "step_ramp": _ramp(middles),
        "step_drift": drift * np.exp(-np.maximum(middles - 1, 0.0) / MEMORY),
        "step_in_span": time_in(steps, [1.0])[:, 0],
    }


def steps_of(stats: Stats) -> Array:
    """Return the edges of a test's steps, in spans."""
    return np.append(0.0, stats["step_in_test"].cumsum())


def speeds_of(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    """Return the clock's speed in each step. θ's "path" holds a standard normal for each knot."""
    raw = _raw_speeds(xp, stats, theta)
    return raw / xp.column(xp.dot(raw, stats["step_in_span"]))


def clock_at_end(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    """Return the clock's reading at the end of the test, on a last axis of length 1."""
    return xp.column(xp.dot(speeds_of(xp, stats, theta), stats["step_in_test"]))


def _raw_speeds(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    """Return the speeds before they are scaled to make the clock read 1 after one span."""
    drifted = xp.column(theta["drift"]) * (theta["path"] @ stats["step_drift"])
    log_speeds = xp.column(theta["ramp"]) * stats["step_ramp"] + drifted
    if "step_effort" in stats.values:
        log_speeds = log_speeds + xp.column(theta["elasticity"] - 1) * stats["step_effort"]
    return xp.exp(log_speeds)


@dataclass(frozen=True)
class ClockAhead:
    """Simulated paths of the clock from the end of the test on, one in each row.

    The speed is linear between `times`, which are spans after the end. The `ahead` that methods
    take is in spans too. It is the same for all the paths, or has a row for each.
    """

    times: Array
    speeds: Array

    @cached_property
    def readings(self) -> Array:
        """Return how far each path has run by each of `times`, by the trapezoid rule."""
        speeds, readings = self.speeds.T, np.zeros(self.speeds.T.shape)
        for i, step in enumerate(np.diff(self.times)):
            readings[i + 1] = readings[i] + (speeds[i] + speeds[i + 1]) * (step / 2)
        return readings.T

    def in_bursts(self, rng: Generator, bursts: Array) -> "ClockAhead":
        """Return the paths with gamma noise on their speed in each twentieth of a span.

        `bursts` is the noise's relative standard deviation. The earliest times share one factor.
        """
        cells = np.maximum(np.arange(self.times.size) - np.searchsorted(self.times, 1 / 20), 0)
        shapes = 20 * np.bincount(cells, np.gradient(self.times)) / (bursts[:, None] ** 2 + 1e-6)
        return ClockAhead(self.times, self.speeds * (rng.standard_gamma(shapes) / shapes)[:, cells])

    def _step(self, ahead: Array) -> tuple[Array, Array]:
        """Return the step that each time falls in, and the share of that step that has passed."""
        at = np.minimum(np.searchsorted(self.times, ahead, side="right"), self.times.size - 1) - 1
        return at, (ahead - self.times[at]) / (self.times[at + 1] - self.times[at])

    def reading(self, ahead: Array) -> Array:
        """Return how far the clock has run by each time."""
        at, _ = self._step(ahead)
        mean_speed = (_in_rows(self.speeds, at) + self.speed(ahead)) / 2
        return _in_rows(self.readings, at) + (ahead - self.times[at]) * mean_speed

    def speed(self, ahead: Array) -> Array:
        at, part = self._step(ahead)
        part = np.minimum(part, 1.0)
        return (1 - part) * _in_rows(self.speeds, at) + part * _in_rows(self.speeds, at + 1)


def _in_rows(table: Array, at: Array) -> Array:
    return table[:, at] if at.ndim == 1 else np.take_along_axis(table, at, axis=1)


def clocks_ahead(rng: Generator, stats: Stats, theta: Theta) -> tuple[ClockAhead, ClockAhead]:
    """Return the clock as it goes on drifting, and as it would run with no new drift."""
    end, ramp, drift, path = float(stats["spans"]), theta["ramp"], theta["drift"], theta["path"]
    times = end * np.append(_SOON, _LATER)
    log_pace = np.log(_raw_speeds(NUMPY, stats, theta) @ stats["step_in_span"])
    state, (actual, typical) = path @ _AT_KNOTS[:, -1], np.empty((2, times.size, len(path)))
    for i, kept in enumerate(np.exp(-np.diff(end + times, prepend=1.0) / MEMORY)):
        state = kept * state + math.sqrt(1 - kept**2) * rng.standard_normal(len(path))
        if i == 0:
            now = state
        usual = ramp * _ramp(end + times[i]) - log_pace
        actual[i] = np.exp(usual + drift * state)
        typical[i] = np.exp(usual + drift * now * math.exp(-times[i] / MEMORY))
    return ClockAhead(times, actual.T), ClockAhead(times, typical.T)


#: Each band's log rate, from the middle one's, in units of the spread.
PLACES = np.linspace(-2.7, 2.7, 7)

#: Busy bugs thin out as a normal distribution does. Rare ones do not, since no test shows where
#: they end.
_USUAL_LOG_WEIGHTS = -(np.maximum(PLACES, 0.0) ** 2) / 2
#: Takes standard normals to an Ornstein-Uhlenbeck process over the bands, of s.d. 1.6 and length 2.
_ROUGHNESS = 1.6 * np.linalg.cholesky(np.exp(-np.abs(PLACES[:, None] - PLACES) / 2)).T


def band_weights(xp: Namespace[T], roughness: T) -> T:
    """Return the share of the bugs in each band, from one standard normal for each band."""
    weights = xp.exp(_USUAL_LOG_WEIGHTS + roughness @ _ROUGHNESS)
    return weights / xp.column(xp.dot(weights, np.ones(PLACES.size)))


def mean_place(xp: Namespace[T], roughness: T) -> T:
    """Return how far the mean log rate lies above the middle band's, in units of the spread."""
    return xp.dot(band_weights(xp, roughness), PLACES)


@dataclass(frozen=True)
class Rates(Generic[T]):
    """The distribution of the bugs' rates, per unit of the clock: a mixture of gamma bands.

    The bands are on the second last axis of `weights` and `scales`. Each method takes readings of
    the clock on a last axis.
    """

    xp: Namespace[T]
    weights: T
    scales: T
    shape: T

    @classmethod
    def of(cls, xp: Namespace[T], log_rate: T, spread: T, roughness: T) -> "Rates[T]":
        """Return the distribution that has this mean log rate."""
        weights, spread = band_weights(xp, roughness), xp.column(spread)
        places = PLACES - xp.column(xp.dot(weights, PLACES))
        # A band's log rates have an s.d. of about half the spacing, and at most an exponential's.
        shape = 1 + (2 / (spread * (PLACES[1] - PLACES[0]) + 1e-3)) ** 2
        scales = xp.exp(xp.column(log_rate) + spread * places) / (shape - 0.5)
        return cls(xp, xp.column(weights), xp.column(scales), xp.column(shape))

    def _decay(self, clock: T) -> T:
        return self.xp.log1p(self.scales * clock[..., None, :])

    def survival(self, clock: T) -> T:
        """Return the probability that a bug has not failed by each reading."""
        # A chance near 1 gains few digits from log1p, which takes twice as long as log.
        decay = self.xp.log(1 + self.scales * clock[..., None, :])
        return (self.weights * self.xp.exp(-self.shape * decay)).sum(axis=-2)

    def detection(self, clock: T) -> T:
        """Return the probability that a bug has failed, without the rounding of 1 − `survival`."""
        return -(self.weights * self.xp.expm1(-self.shape * self._decay(clock))).sum(axis=-2)

    def chances(self, clock: T) -> tuple[T, T]:
        """Return `detection` and `survival` at a single reading, without an axis for it."""
        xp, hazards, weights = (
            self.xp,
            (self.shape * self._decay(clock))[..., 0],
            self.weights[..., 0],
        )
        return -xp.dot(xp.expm1(-hazards), weights), xp.dot(xp.exp(-hazards), weights)

    def log_moment(self, hits: T, clock: T) -> T:
        """Return log E[λ^hits · exp(−λ·clock)]."""
        xp = self.xp
        terms = xp.log(self.weights) + hits * xp.log(self.scales)
        terms = terms - (self.shape + hits) * self._decay(clock)
        shape = self.shape[..., 0]
        return xp.logsumexp(terms.swapaxes(-1, -2)) + xp.gammaln(shape + hits) - xp.gammaln(shape)

    def moments(self, clock: T) -> tuple[T, T, T]:
        """Return E[λ^m · exp(−λ·clock)] for m = 0, 1 and 2."""
        stretch, shape = 1 + self.scales * clock[..., None, :], self.shape[..., 0]
        left = self.weights * self.xp.exp(-self.shape * self.xp.log(stretch))
        scales = self.scales / stretch
        first = left * scales
        second = (first * scales).sum(axis=-2)
        return left.sum(axis=-2), shape * first.sum(axis=-2), shape * (shape + 1) * second

    def of_survivors(self: "Rates", clock: Array) -> "Rates":
        """Return the distribution among the bugs that have not failed by this one reading."""
        weights = special.softmax(np.log(self.weights) - self.shape * self._decay(clock), axis=-2)
        scales = self.scales / (1 + self.scales * clock[..., None, :])
        return Rates(self.xp, weights, scales, self.shape)

    def draw_given_first_failure(self: "Rates", rng: Generator, clock: Array) -> Array:
        """Draw the rate of each bug that first failed at these readings, for a single θ."""
        decay = self._decay(clock)
        odds = np.log(self.weights * self.scales) - (self.shape + 1) * decay
        band = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
        scales = self.scales[band, 0]
        return rng.gamma(self.shape[0, 0] + 1, scales / (1 + scales * clock))


def rates_of(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> Rates[T]:
    """Return the distribution of the bugs' rates under θ."""
    return Rates.of(xp, theta.log_rate + stats["log_span"], theta["spread"], theta["roughness"])


#: A rare bug is counted if it would show within this many lengths of the test. No test can show
#: where the rare bugs end, and their failure rate does not depend on this choice. With a longer
#: reach, the interval for the bugs remaining would rule out 0 on the strength of the prior alone.
REACH = 10.0
#: The floor's busiest bugs fail about this many times in the test.
_BUSIEST = 1000.0
#: The mean number of the floor's bugs that a test leaves, and that it finds.
MEAN_RARE, _MEAN_FOUND = math.log1p(REACH), math.log1p(_BUSIEST)

#: In fits to a few failures, one at the end of the test adds about this share to the rate of the
#: rare bugs. An earlier one adds less, in proportion to its time. Plans allow for that.
SUSPICION = 0.75
#: Where the rare bugs are counted: as a Poisson number beside ν, as a share of ν, or not at all.
RareBugs = Literal["beside", "within", "none"]


def floor_statistics(found: int, periodic: bool, rare_bugs: RareBugs) -> dict[str, float]:
    """Return the floor's found bugs, and the rare bugs within ν, for each bug that was found.

    The parameter `floor` multiplies both. In periodic data the repeats measure the rate of each
    bug that was found, so none of those is put down to the floor.
    """
    return {
        "floor_found": 0.0 if periodic else _MEAN_FOUND / max(found, _MEAN_FOUND),
        "floor_left": MEAN_RARE / max(found, 1) if rare_bugs == "within" else 0.0,
    }


def share_of_found(stats: Stats[T], theta: Theta[T]) -> T:
    """Return the share of the bugs found that came from the floor."""
    return theta["floor"] * stats["floor_found"]


def found_by(times: Array, end: float) -> Array:
    """Return the floor's bugs that show by each time, over those that show by the test's end."""
    return np.log1p(_BUSIEST * times / end) / _MEAN_FOUND


def split_total(
    xp: Namespace[T], stats: Stats[T], theta: Theta[T], found: T, left: T
) -> tuple[T, T, T]:
    """Return the shares of ν that the test finds, leaves in the bands, and leaves as rare bugs.

    `found` and `left` are the chances that it finds and leaves a bug of the bands.
    """
    left = (1 - share_of_found(stats, theta)) * left
    rare = theta["floor"] * stats["floor_left"] * found
    whole = xp.maximum(found + left + rare, 1e-300)
    return found / whole, left / whole, rare / whole


def curve_statistics(stats: Stats, times: Array) -> dict[str, Any]:
    """Return the statistics that `share_by` needs for these times, in the record's unit."""
    spans = times / stats.record.end * stats["spans"]
    steps = steps_until(max(spans.max(), 1.0))
    return step_statistics(steps) | {
        "step_by_time": time_in(steps, spans),
        "floor_by_time": found_by(times, stats.record.end),
    }


def share_by(xp: Namespace[T], stats: Stats[T], theta: Theta[T], curve: Mapping[str, T]) -> T:
    """Return the share of ν that has shown by each time of `curve`, on a last axis.

    After the test the clock takes no new drift. Effort is left out, as if it had been even.
    """
    readings = speeds_of(xp, Stats(stats.record, dict(curve)), theta) @ curve["step_by_time"]
    rates, from_floor = rates_of(xp, stats, theta), share_of_found(stats, theta)
    by_the_end = xp.maximum(rates.detection(clock_at_end(xp, stats, theta))[..., 0], 1e-100)
    found, _, _ = split_total(xp, stats, theta, by_the_end, 1 - by_the_end)
    of_bands = xp.column(found * (1 - from_floor) / by_the_end) * rates.detection(readings)
    return xp.maximum(of_bands + xp.column(found * from_floor) * curve["floor_by_time"], 1e-100)
