"""The posterior of the time to a fix, and the open bugs that it leads to.

The gamma prior on the cumulative hazard is conjugate, so only the scale and decay need a grid.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.models.fixing import FixLaw, Waits
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.compress import compress

#: The priors: a gamma's shape and rate, and two normals' means and standard deviations.
CUMULATIVE, LOG_SCALE, DECAY = (0.5, 0.01), (math.log(0.02), 1.5), (1.0, 0.4)
#: The pace of fixes in this last share of the test has a gamma prior of this shape, and mean 1.
_LATELY, _PACE_SHAPE = 0.5, 10.0
#: The pace to come is that times a log-normal factor with this spread.
PACE_SD = 0.2
_NODES, _ZOOMS = 31, 2
#: Open bugs of about the same age are followed together, in so many cohorts at most.
_COHORTS = 16
#: Where in a step a bug came, by its age at the step's end. The young are fixed soonest.
_ROOTS, _WEIGHTS = special.roots_sh_legendre(4)
_AGES, _SHARES = _ROOTS**2, 2 * _ROOTS * _WEIGHTS


@dataclass(frozen=True, eq=False)
class FixPosterior:
    """Weighted nodes. At each, the cumulative hazard is gamma with this shape and rate."""

    waits: Waits
    log_scale: Array
    decay: Array
    weights: Array
    shape: float
    rate: Array

    @classmethod
    @quiet()
    def of(cls, waits: Waits) -> "FixPosterior":
        shape = CUMULATIVE[0] + float(waits.fixed.sum())
        fixes, ties = _few(waits.age[waits.fixed])
        ranges = [(mean - 4 * sd, mean + 4 * sd) for mean, sd in (LOG_SCALE, DECAY)]
        for _ in range(_ZOOMS + 1):
            axes = [np.linspace(low, high, _NODES) for low, high in ranges]
            log_scale, decay = nodes = [axis.ravel() for axis in np.meshgrid(*axes)]
            law = FixLaw(NUMPY, np.ones(1), np.exp(log_scale)[:, None], decay[:, None])
            exposure = _summed(law, waits.age) - _summed(law, waits.entry)
            rate = CUMULATIVE[1] + np.maximum(exposure, 0.0)
            log_density = law.log_hazard(fixes) @ ties - shape * np.log(rate)
            for node, (mean, sd) in zip(nodes, (LOG_SCALE, DECAY), strict=True):
                log_density -= ((node - mean) / sd) ** 2 / 2
            near, steps = log_density > log_density.max() - 12, [np.ptp(a[:2]) for a in axes]
            ranges = [
                (node[near].min() - step, node[near].max() + step)
                for node, step in zip(nodes, steps, strict=True)
            ]
        return cls(waits, log_scale, decay, special.softmax(log_density), shape, rate)

    def draw(self, count: int, rng: np.random.Generator) -> FixLaw[Array]:
        """Each parameter is a column."""
        picks = rng.choice(self.weights.size, (count, 1), p=self.weights)
        cumulative = rng.standard_gamma(self.shape, (count, 1)) / self.rate[picks]
        return FixLaw(NUMPY, cumulative, np.exp(self.log_scale[picks]), self.decay[picks])

    def _pace(self, law: FixLaw[Array], rng: np.random.Generator) -> Array:
        """Of the fixes to come, over that of the whole test."""
        waits, since = self.waits, self.waits.limit - _LATELY
        lately = waits.age > since
        entries = np.maximum(since, waits.entry)[lately]
        expected = _summed(law, waits.age[lately]) - _summed(law, entries)
        fixes = rng.standard_gamma(_PACE_SHAPE + waits.fixed[lately].sum(), expected.shape)
        pace = fixes / (_PACE_SHAPE + expected) * rng.lognormal(0.0, PACE_SD, expected.shape)
        return pace[:, None]

    @quiet()
    def open_after(self, ahead: Array, new: Array, rng: np.random.Generator) -> Array:
        """The open bugs at each time ahead, in test lengths, with so many `new` ones by then.

        `new` has a row for each future. Its bugs are taken to come evenly within each step.
        """
        law = self.draw(len(new), rng)
        law = FixLaw(NUMPY, law.cumulative * self._pace(law, rng), law.scale, law.decay)
        born, sizes = _cohorts(self.waits.age[~self.waits.fixed])
        still, summed = np.tile(sizes, (len(new), 1)), law.cumulative_hazard(-born)
        arrivals = np.diff(np.minimum(new, 1e15), prepend=0.0).clip(min=0).astype(np.int64)
        totals = np.empty(new.shape)
        for i, (time, step) in enumerate(zip(ahead, np.diff(ahead, prepend=0.0), strict=True)):
            born = np.append(born, time - step / 2)
            before, summed = summed, law.cumulative_hazard(time - born)
            older = np.exp(np.fmin(before - summed[:, :-1], 0.0))
            newest = np.minimum(np.exp(-law.cumulative_hazard(step * _AGES)) @ _SHARES, 1.0)
            sizes = np.column_stack([still, arrivals[:, i]])
            still = rng.binomial(sizes, np.column_stack([older, newest]))
            totals[:, i] = still.sum(axis=1)
        return totals


def _few(ages: Array) -> tuple[Array, Array]:
    """Weighted ages with the same sums. Those of 0 are as good as a billionth of the test."""
    logs, weights = compress(np.log(np.maximum(ages, 1e-9)), 300)
    return np.exp(logs), weights


def _summed(law: FixLaw[Array], ages: Array) -> Array:
    """Of the cumulative hazard at each age."""
    points, weights = _few(ages)
    return law.cumulative_hazard(points) @ weights


def _cohorts(ages: Array) -> tuple[Array, Array]:
    """When each was reported, counting from now, and its size."""
    parts = np.array_split(np.sort(ages), min(ages.size, _COHORTS)) if ages.size else []
    return -np.array([np.median(each) for each in parts]), np.array([*map(len, parts)], np.int64)
