"""What the posteriors of several releases under `spectrum` say of another release.

The pace and the level of `History` each have a Student's t among the releases, whose centre and
scale are integrated on a grid. A release enters by its likelihood: the figure's posterior over its
prior. `PUBLIC` has ready-made histories for a team that has none.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayes_sr.bayes.evidence import PACES, History, pace_of, scale_of_student, student_density
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import draw_prior
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.models import DEFAULT, Likelihood, Stats, Theta
from bayes_sr.models.spectrum.curve import curve_statistics, share_by
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import FailureTimes

#: The shape and rate of the gamma priors on how much releases differ in pace, and in level.
PACE_SPREAD, LEVEL_SPREAD = (2.0, 4.0), (2.0, 3.0)
_SPREADS = np.geomspace(0.1, 4.0, 12)
_DRAWS = 2000
#: Histories are for tests whose lengths rise by this factor.
_STEP = math.sqrt(2)
#: A horizon is as far as the releases typically ran, but within so many steps of the test's end.
_NEAREST, _FARTHEST = 2, 6
_BLURRING = special.softmax(-0.5 * ((PACES[:, None] - PACES) / 0.15) ** 2, axis=0)


@dataclass(frozen=True, eq=False)
class Release:
    """An earlier release. `log_unit` is the log length of its time unit in the common unit."""

    posterior: Posterior
    log_unit: float
    size: float

    @property
    def end(self) -> float:
        """Return the length of the release's test, in the common time unit."""
        return self.posterior.joint.likelihood.record.end * math.exp(self.log_unit)


@dataclass(frozen=True, eq=False)
class Curves:
    """Releases that each have a failure. `levels` says whether they share their level too."""

    releases: tuple[Release, ...]
    levels: bool

    @cached_property
    def times(self) -> Array:
        """Return a ladder of times, from a test far shorter than any to well past the longest."""
        ends = [release.end for release in self.releases]
        steps = math.ceil(math.log(max(ends) / min(ends), _STEP))
        return min(ends) * _STEP ** np.arange(-16, steps + 5 + _NEAREST)

    def histories(self) -> list[History]:
        """Return the history for a test of each length on the ladder."""
        return [self.history(time) for time in self.times[:-_NEAREST]]

    @quiet()
    def history(self, time: float, without: int | None = None) -> History:
        """Return the history for a test of about that length, from all releases or all but one."""
        now = int(np.argmin(np.abs(np.log(self.times[:-_NEAREST] / time))))
        others = [i for i in range(len(self.releases)) if i != without]
        reach = np.median(np.log([self.releases[i].end for i in others]))
        later = int(np.argmin(np.abs(np.log(self.times) - reach)))
        later = min(max(later, now + _NEAREST), now + _FARTHEST)
        likelihoods, levels = [], []
        for i in others:
            posterior, prior, amplitudes = self._shares[i]
            own, usual = (_density(s[:, now], s[:, later]) for s in (posterior, prior))
            likelihoods.append((own + 1e-4) / (usual + 1e-4))
            levels.append(np.log(amplitudes * posterior[:, later] / self.releases[i].size))
        usual = usual_pace(_STEP ** (later - now))
        factors = _predicted(PACES, usual, PACE_SPREAD, likelihoods)
        factors /= _predicted(PACES, usual, PACE_SPREAD, [])
        factors = np.round(factors / (factors @ usual), 4)
        level = _level(levels) if self.levels else None
        length, horizon = self.times[[now, later]].tolist()
        return History(length, horizon, tuple(factors.tolist()), level)

    def half_lives(self) -> Array:
        """Draw, over all releases, the log time to find half of what twice the test would."""
        logs = []
        for release, (curves, _, _) in zip(self.releases, self._shares, strict=True):
            far = min(np.searchsorted(self.times, 2 * release.end), self.times.size - 1)
            logs += [np.interp(row[far] / 2, row, np.log(self.times)) for row in curves[:400]]
        return np.array(logs)

    @cached_property
    def _shares(self) -> list[tuple[Array, Array, Array]]:
        """Return each release's curves under its posterior and its prior, and its amplitudes."""
        found = []
        for release in self.releases:
            joint, times = release.posterior.joint, self.times / math.exp(release.log_unit)
            theta = release.posterior.sample(_DRAWS, np.random.default_rng(0))
            prior = draw_prior(joint, np.random.default_rng(0), _DRAWS)
            own, usual = (
                _shares_by(joint.likelihood.stats, each, times) for each in (theta, prior)
            )
            found.append((own, usual, theta.get("amplitude", np.exp(theta.log_size))))
        return found


@cache
def usual_pace(reach: float) -> Array:
    """Return the bands' prior on `PACES`, for a horizon of so many lengths of the test."""
    joint = Joint.of(Likelihood.of(DEFAULT.fixing({"floor": 0}), FailureTimes([1.0])), Prior())
    theta = draw_prior(joint, np.random.default_rng(0), 2 * _DRAWS)
    return _density(*_shares_by(joint.likelihood.stats, theta, np.array([1.0, reach])).T)


@quiet()
def _shares_by(stats: Stats, theta: Theta, times: Array) -> Array:
    return share_by(NUMPY, stats, theta, curve_statistics(stats, times))


def _density(by_then: Array, by_horizon: Array) -> Array:
    """Return the share of the draws at each of `PACES`, slightly blurred."""
    nearest = np.searchsorted((PACES[1:] + PACES[:-1]) / 2, pace_of(NUMPY, by_then, by_horizon))
    return _BLURRING @ np.bincount(nearest, minlength=PACES.size) / nearest.size


def _predicted(
    grid: Array, of_centre: Array, spread: tuple[float, float], likelihoods: Sequence[Array]
) -> Array:
    """Return the predictive distribution of one more release's figure, on an even grid.

    `of_centre` is the prior on the population's centre, and `spread` the gamma prior on its scale.
    """
    gaps = np.abs(np.arange(grid.size)[:, None] - np.arange(grid.size))
    kernels = student_density(NUMPY, grid - grid[0], _SPREADS[:, None])[:, gaps]
    kernels /= kernels.sum(axis=2, keepdims=True)
    log_weights = (spread[0] * np.log(_SPREADS) - spread[1] * _SPREADS)[:, None]
    log_weights = log_weights + np.log(of_centre + 1e-6)
    log_weights = log_weights + sum(np.log(kernels @ each + 1e-300) for each in likelihoods)
    return np.einsum("sc,scx->x", special.softmax(log_weights), kernels)


def _level(draws: Sequence[Array]) -> tuple[float, float]:
    """Return the centre and scale of a new release's level, from draws of each earlier one's."""
    means, sds = np.array([(each.mean(), each.std()) for each in draws]).T
    grid = np.linspace(means.min() - 7, means.max() + 7, 141)
    sds = np.maximum(sds, grid[1] - grid[0])
    likelihoods = np.exp(-0.5 * ((grid - means[:, None]) / sds[:, None]) ** 2)
    pmf = _predicted(grid, np.ones(grid.size), LEVEL_SPREAD, list(likelihoods))
    low, centre, high = np.interp([0.05, 0.5, 0.95], pmf.cumsum() - pmf / 2, grid)
    return float(centre), scale_of_student(low, high)


#: The ages in days at which a history that goes by age has a centre.
AGES = (30.0, 90.0, 180.0, 360.0)


@dataclass(frozen=True)
class Public:
    """A bundled history: a factor on the default prior that is a Student's t in the pace.

    It speaks of the pace alone, since the number of bugs in other people's software says nothing.
    `benchmarks/public_history.py` fits its values.

    Attributes:
        reach: the horizon of that pace, in lengths of the test.
        centres: a centre for each of `AGES`, or one for all ages, which needs no time unit.
    """

    name: str
    reach: float
    scale: float
    centres: tuple[float, ...]

    @property
    def by_age(self) -> bool:
        return len(self.centres) > 1

    def history(self, end: float, days: float) -> History:
        """Return the history for a test that has run until `end`, which is so many `days`."""
        centre = np.interp(math.log(days), np.log(AGES[: len(self.centres)]), self.centres)
        factors = student_density(NUMPY, PACES - centre, self.scale)
        factors /= factors @ usual_pace(self.reach)
        return History(end, self.reach * end, tuple(factors.tolist()), None, self.name)


_TESTS = Public("public-tests", reach=4.0, scale=0.45, centres=(1.17,))
_RELEASES = Public("public-releases", reach=6.0, scale=1.28, centres=(2.77, -1.02, -2.24, -3.05))
PUBLIC = {each.name: each for each in (_TESTS, _RELEASES)}
