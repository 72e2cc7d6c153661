"""A surge that may be under way as the test ends.

The drift is too slow, and the bins too wide, to follow a few failures in the last hours. They may
be a burst that is over, or the start of a busy spell. So each draw looks back over a window of its
own, and by Bayes's rule lets the clock run faster from the failures in it. The surge then fades
over as long again. It adds little to a forecast, and can add much to the failure rate now.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.models.spectrum import clock, floor
from bayes_sr.models.spectrum.rates import rates_of
from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import FailureCounts, FailureTimes, Record

#: The prior chance of a surge, and the shape of its factor on the speed: gamma, with mean 1.
CHANCE, SHAPE = 0.2, 0.5
#: Windows are log-normal with this median in spans, half a bin, and at most this long.
_WINDOW, _LONGEST = 1 / 32, 1 / 4


@dataclass(frozen=True)
class Surges:
    """A factor on a clock's speed that starts at 1 + `rise`, and fades over about a `window`.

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
    passed = clock.time_in(clock.steps_of(stats), starts).T
    speeds = clock.speeds_of(NUMPY, stats, theta)
    readings = np.column_stack([(speeds * passed).sum(axis=1), speeds @ stats["step_in_test"]])
    then, now = rates_of(NUMPY, stats, theta).detection(readings).T
    from_floor = floor.share_of_found(stats, theta)
    earlier = (1 - from_floor) * then / np.maximum(now, 1e-300)
    earlier += from_floor * floor.found_by(starts, end)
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
    """Each start, moved on to the next whole interval if there are such, and the new bugs since."""
    times = clock.in_spans(record.times, span)
    at = np.searchsorted(times, starts)
    if isinstance(record, FailureTimes):
        return starts, times.size - at
    return times[at], record.n_failures - np.cumsum(record.counts)[at]
