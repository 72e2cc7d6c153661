"""Models in which the hazard restarts at each failure. They need the failure times."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Process
from bayes_sr.models.parameters import Stats, Theta, check_simulated, statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import FailureTimes, Record


@dataclass(frozen=True, kw_only=True)
class GapModel(Process):
    """After `seen` failures and a further wait x, the hazard is a load times h(seen, x)."""

    kinds: tuple[str, ...] = ("failure-times",)

    @abstractmethod
    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        """log h."""

    @abstractmethod
    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        """The integral of h over the wait."""

    @abstractmethod
    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        """The inverse of `unit_integral`."""

    def log_load(self, theta: Theta, seen: Array) -> Array:
        return theta.log_size + np.zeros_like(seen)

    def failure_gaps(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        return record.gaps, ()

    def waits(self, record: Record) -> Array:
        """Each gap, and then the time since the last failure."""
        timed = _timed(record)
        return np.append(self.failure_gaps(timed)[0], timed.end - timed.last_failure)

    def statistics(self, record: FailureTimes) -> Stats:
        waits = self.waits(record)
        seen = np.arange(waits.size, dtype=float)
        failed, notes = (seen < seen[-1]).astype(float), self.failure_gaps(record)[1]
        return statistics_of(record, notes, waits=waits, seen=seen, failed=failed)

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        terms = self.log_unit_hazard(xp, theta.columns(xp), stats["seen"], stats["waits"])
        return stats.found * theta.log_size + xp.dot(terms, stats["failed"])

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        terms = self.unit_integral(xp, theta.columns(xp), stats["seen"], stats["waits"])
        return theta.log_size + xp.log(terms.sum(axis=-1))

    @quiet()
    def mean(self, stats: Stats, theta: Theta, times: Array) -> Array:
        """The integrated intensity along the observed history."""
        record, each = _timed(stats.record), theta.columns(NUMPY)
        seen = np.searchsorted(record.times, times, side="right")
        wait = times - np.append(0.0, record.times)[seen]
        waits = self.waits(record)
        before = np.arange(waits.size, dtype=float)
        integrals = np.exp(self.log_load(each, before)) * self.unit_integral(
            NUMPY, each, before, waits
        )
        part = np.exp(self.log_load(each, 1.0 * seen)) * self.unit_integral(NUMPY, each, seen, wait)
        return (np.cumsum(integrals, axis=-1) - integrals)[..., seen] + part

    @quiet()
    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        seen, wait = stats.found, self.waits(stats.record)[-1]
        before, after = (self.unit_integral(NUMPY, theta, seen, x) for x in (wait, wait + ahead))
        return np.exp(self.log_load(theta, seen) + np.log(np.maximum(after - before, 0.0)))

    @quiet()
    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        seen, wait = stats.found, self.waits(stats.record)[-1] + np.asarray(ahead)
        return np.exp(self.log_load(theta, seen) + self.log_unit_hazard(NUMPY, theta, seen, wait))

    @quiet()
    def simulate(self, rng: np.random.Generator, theta: Theta, design: Record) -> FailureTimes:
        times = np.zeros(1)
        while times[-1] <= design.end:
            check_simulated(times.size)
            seen = times.size - 1.0 + np.arange(max(64, times.size))
            integrals = rng.exponential(size=seen.size) / np.exp(self.log_load(theta, seen))
            times = np.append(times, times[-1] + np.cumsum(self.wait_for(theta, seen, integrals)))
        times = np.maximum(times[1:], 1e-60)
        return FailureTimes(times[times <= design.end], design.end, unit=design.unit)

    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        tests = (
            self.simulate(rng, theta.take(i), stats.record) for i in range(theta.log_size.size)
        )
        return np.array([test.binned(ends).counts for test in tests])

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return GapPredictive(stats, theta, seed, self).first(_PATHS)


def _timed(record: Record) -> FailureTimes:
    if not isinstance(record, FailureTimes):
        raise ModelError(f"A model of each gap needs failure times, not {record.kind_in_words}.")
    return record


#: Models with no curve are simulated failure by failure: so many paths, and so many steps in all.
_PATHS, _MOST_STEPS = 4000, 100_000_000


@dataclass(frozen=True, eq=False)
class GapPredictive(Predictive):
    """A hazard that restarts at each failure, simulated gap by gap."""

    model: GapModel

    def _blocks(self, until: float, width: int = 32) -> Iterator[tuple[Array, Array]]:
        """The paths that have not yet passed `until`, and the times of their next failures."""
        model, seen = self.model, self.stats.found
        waited = model.waits(self.stats.record)[-1]
        paths, last = np.arange(self.size), np.full((self.size, 1), -waited)
        spent = model.unit_integral(NUMPY, self.each, seen, waited) + np.zeros((self.size, 1))
        rng, steps = self.rng(), 0
        while paths.size:
            if (steps := steps + self.size * width) > _MOST_STEPS:
                raise ModelError(
                    f"{model.name} is simulated one failure at a time, and expects too many over "
                    f"{until:.6g} more time units. Look less far ahead, or use an NHPP model."
                )
            each = self.each.take(paths)
            order = seen + np.arange(width)
            # Every path gets its numbers, so a path is the same however far the others go.
            shocks = rng.standard_exponential((self.size, width))[paths]
            with quiet():
                integrals = shocks / np.exp(model.log_load(each, order))
                if seen == self.stats.found:
                    integrals[:, :1] += spent
                gaps = np.nan_to_num(
                    model.wait_for(each, order, integrals), nan=np.inf, posinf=np.inf
                )
                times = last + gaps.cumsum(axis=1)
            yield paths, times
            still = times[:, -1] <= until
            paths, last, seen = paths[still], times[still, -1:], seen + width

    def _state(self, ahead: Array) -> tuple[Array, Array]:
        """The new failures by then, and the wait since the last."""
        new = np.zeros((self.size, ahead.size))
        last = np.full(new.shape, -self.model.waits(self.stats.record)[-1])
        for paths, times in self._blocks(ahead.max()):
            for i in np.flatnonzero(ahead >= times[:, 0].min()):
                passed = np.count_nonzero(times <= ahead[i], axis=1)
                new[paths, i] += passed
                latest = times[np.arange(paths.size), passed - 1]
                last[paths, i] = np.where(passed > 0, latest, last[paths, i])
        return new, ahead - last

    def new(self, ahead: Array) -> Array:
        return self._state(ahead)[0]

    def expected(self, ahead: Array) -> Array:
        return self.new(ahead)

    def arrivals(self, k: int) -> Array:
        return np.maximum(next(self._blocks(0.0, k))[1], 0.0)

    @quiet()
    def risk(self, ahead: Array, mission: float | None) -> Array:
        (new, wait), model, each = self._state(ahead), self.model, self.each
        seen = self.stats.found + new
        load = np.exp(model.log_load(each, seen))
        if mission is None:
            return load * np.exp(model.log_unit_hazard(NUMPY, each, seen, wait))
        before, after = (model.unit_integral(NUMPY, each, seen, x) for x in (wait, wait + mission))
        return load * np.maximum(after - before, 0.0)

    def left(self, ahead: Array) -> Array:
        return np.round(np.exp(self.each.log_size)) - self.stats.found - self.new(ahead)
