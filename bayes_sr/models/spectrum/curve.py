"""The share of the bugs that has shown by each time, in the test and after it.

After the test the clock takes no new drift. Effort is left out, as if it had been even.
"""

from collections.abc import Mapping
from typing import Any

from bayes_sr.models.spectrum import clock, floor
from bayes_sr.models.spectrum.rates import rates_of
from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T


def curve_statistics(stats: Stats, times: Array) -> dict[str, Any]:
    """What `share_by` needs of those times."""
    spans = times / stats.record.end * stats["spans"]
    steps = clock.steps_until(max(spans.max(), 1.0))
    return clock.step_statistics(steps) | {
        "step_by_time": clock.time_in(steps, spans),
        "floor_by_time": floor.found_by(times, stats.record.end),
    }


def share_by(xp: Namespace[T], stats: Stats[T], theta: Theta[T], curve: Mapping[str, T]) -> T:
    """For draws of θ, with the times on a last axis."""
    readings = clock.speeds_of(xp, Stats(stats.record, dict(curve)), theta) @ curve["step_by_time"]
    rates, from_floor = rates_of(xp, stats, theta), floor.share_of_found(stats, theta)
    by_the_end = xp.maximum(rates.detection(clock.clock_at_end(xp, stats, theta))[..., 0], 1e-100)
    found, _, _ = floor.split_total(xp, stats, theta, by_the_end, 1 - by_the_end)
    of_bands = xp.column(found * (1 - from_floor) / by_the_end) * rates.detection(readings)
    return xp.maximum(of_bands + xp.column(found * from_floor) * curve["floor_by_time"], 1e-100)
