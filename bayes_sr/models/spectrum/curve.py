"""The share of the bugs that has shown by each time, in the test and after it.

After the test the clock takes no new drift. Effort is left out, as if it had been even.
"""

from collections.abc import Mapping
from typing import Any

from bayes_sr.models.spectrum import clock
from bayes_sr.models.spectrum.rates import rates_of
from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T


def curve_statistics(stats: Stats, times: Array) -> dict[str, Any]:
    """What `share_by` needs of those times."""
    spans = times / stats.record.end * stats["spans"]
    steps = clock.steps_until(max(spans.max(), 1.0))
    return clock.step_statistics(steps) | {"step_by_time": clock.time_in(steps, spans)}


def share_by(xp: Namespace[T], stats: Stats[T], theta: Theta[T], curve: Mapping[str, T]) -> T:
    """For draws of θ, with the times on a last axis."""
    readings = clock.speeds_of(xp, Stats(stats.record, dict(curve)), theta) @ curve["step_by_time"]
    return xp.maximum(rates_of(xp, stats, theta).detection(readings), 1e-100)
