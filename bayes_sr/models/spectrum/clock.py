"""The clock that bugs fail on. Its speed ramps up at first, and drifts.

Time is in spans. A span is the length of the test, until a silence makes that more than three
times the wait for the last failure. From then on the span stays put, so that further silence adds
evidence to the same model. The clock reads 1 after one span.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T

#: The drift is an Ornstein-Uhlenbeck process with this memory, in spans, known at nine times.
MEMORY = 0.7
KNOTS = np.linspace(0, 1, 9)
#: The speed is constant between these times.
STEPS = np.concatenate([[0.0], 2.0 ** np.arange(-8, -4), np.arange(1, 17) / 16])

_SILENCE = 3.0
_AT_KNOTS = np.linalg.cholesky(np.exp(-np.abs(KNOTS[:, None] - KNOTS) / MEMORY)).T
#: The same for the time after the test, in lengths of the test.
_STEPS_AHEAD = np.concatenate(
    [
        [0.0, 0.001, 0.004, 0.016, 0.04],
        np.arange(1, 13) / 12,
        np.geomspace(1, 150, 19)[1:],
        np.geomspace(150, 3e6, 10)[1:],
    ]
)


def span_of(end: float, last_failure: float) -> float:
    return min(end, _SILENCE * last_failure) if last_failure > 0 else end


def in_spans(times: ArrayLike, span: float, bits: int = 24) -> Array:
    """Rounded, by default to seven digits, so that the time unit changes nothing."""
    fractions, powers = np.frexp(np.asarray(times) / span)
    return np.ldexp(np.round(fractions * 2**bits), powers - bits)


def steps_until(end: float) -> Array:
    """`STEPS`, and longer ones through any silence after the span."""
    extra = min(math.ceil(math.log(end) / math.log(1.5)), 12)
    return np.append(STEPS, np.geomspace(1, end, extra + 1)[1:])


def time_in(steps: Array, times: ArrayLike) -> Array:
    """Entry (i, j): how much of step i has passed by times[j]."""
    return np.clip(np.asarray(times) - steps[:-1, None], 0.0, np.diff(steps)[:, None])


def _ramp(times: Array) -> Array:
    """The log speed for each unit of the parameter `ramp`. It levels off after a few spans."""
    return np.log((times + 0.05) / (times + 3))


def step_statistics(steps: Array) -> dict[str, Any]:
    """What `speeds_of` needs of the steps."""
    middles = (steps[1:] + steps[:-1]) / 2
    drift = np.array([np.interp(middles, KNOTS, row) for row in _AT_KNOTS])
    return {
        "step_ramp": _ramp(middles),
        "step_drift": drift * np.exp(-np.maximum(middles - 1, 0.0) / MEMORY),
        "step_in_span": time_in(steps, [1.0])[:, 0],
    }


def steps_of(stats: Stats) -> Array:
    """A test's steps, from the time that it spent in each."""
    return np.append(0.0, stats["step_in_test"].cumsum())


def speeds_of(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    """The speed in each step. θ's "path" holds one standard normal for each knot."""
    raw = _raw_speeds(xp, stats, theta)
    return raw / xp.column(xp.dot(raw, stats["step_in_span"]))


def clock_at_end(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    return xp.column(xp.dot(speeds_of(xp, stats, theta), stats["step_in_test"]))


def _raw_speeds(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    drifted = xp.column(theta["drift"]) * (theta["path"] @ stats["step_drift"])
    log_speeds = xp.column(theta["ramp"]) * stats["step_ramp"] + drifted
    if "step_effort" in stats.values:
        log_speeds = log_speeds + xp.column(theta["elasticity"] - 1) * stats["step_effort"]
    return xp.exp(log_speeds)


@dataclass(frozen=True)
class ClockAhead:
    """Paths of the clock from the end of the test on, one in each row.

    `ahead` is the same for all of them, or has a row for each.
    """

    times: Array
    speeds: Array

    @cached_property
    def readings(self) -> Array:
        speeds, readings = self.speeds.T, np.zeros(self.speeds.T.shape)
        for i, step in enumerate(np.diff(self.times)):
            readings[i + 1] = readings[i] + (speeds[i] + speeds[i + 1]) * (step / 2)
        return readings.T

    def in_bursts(self, rng: np.random.Generator, bursts: Array) -> "ClockAhead":
        """With that relative scatter in each twentieth of a span. The earliest times share one."""
        cells = np.maximum(np.arange(self.times.size) - np.searchsorted(self.times, 1 / 20), 0)
        shapes = 20 * np.bincount(cells, np.gradient(self.times)) / (bursts[:, None] ** 2 + 1e-6)
        return ClockAhead(self.times, self.speeds * (rng.standard_gamma(shapes) / shapes)[:, cells])

    def _step(self, ahead: Array) -> tuple[Array, Array]:
        at = np.minimum(np.searchsorted(self.times, ahead, side="right"), self.times.size - 1) - 1
        return at, (ahead - self.times[at]) / (self.times[at + 1] - self.times[at])

    def reading(self, ahead: Array) -> Array:
        """How far the clock has run by then."""
        at, _ = self._step(ahead)
        mean_speed = (_in_rows(self.speeds, at) + self.speed(ahead)) / 2
        return _in_rows(self.readings, at) + (ahead - self.times[at]) * mean_speed

    def speed(self, ahead: Array) -> Array:
        at, part = self._step(ahead)
        part = np.minimum(part, 1.0)
        return (1 - part) * _in_rows(self.speeds, at) + part * _in_rows(self.speeds, at + 1)


def _in_rows(table: Array, at: Array) -> Array:
    return table[:, at] if at.ndim == 1 else np.take_along_axis(table, at, axis=1)


def clocks_ahead(
    rng: np.random.Generator, stats: Stats, theta: Theta
) -> tuple[ClockAhead, ClockAhead]:
    """The clock as it goes on drifting, and as it would run with no new drift."""
    end, ramp, drift, path = float(stats["spans"]), theta["ramp"], theta["drift"], theta["path"]
    times = end * _STEPS_AHEAD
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
