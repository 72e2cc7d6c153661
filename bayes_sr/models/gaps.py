"""Models of the gaps between failures, in which the hazard restarts at each failure.

They are the models of Moranda, of Littlewood and Verrall, and of Schick and Wolverton. They have no
mean curve, so they need the failure times, and they predict by simulation.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Parametric, Process, Size
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.parameters import (
    Shape,
    Stats,
    Theta,
    check_simulated,
    log_rest,
    off_zero,
    statistics_of,
)
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import compress
from bayes_sr.numerics.optimize import solve_increasing
from bayes_sr.records import FailureTimes, Record


@dataclass(frozen=True, kw_only=True)
class GapModel(Process):
    """A model whose hazard, at a wait x after failure number `seen`, is a load times h(seen, x).

    The load is the size, or the number of hidden faults. A subclass defines h.
    """

    kinds: tuple[str, ...] = ("failure-times",)
    #: Whether the density of a gap of 0 is positive, and cannot be made as large as one likes.
    regular_at_zero: ClassVar[bool] = False

    @abstractmethod
    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        """Return log h, the log hazard for a load of 1."""

    @abstractmethod
    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        """Return the integral of h from 0 to `wait`."""

    @abstractmethod
    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        """Return the wait at which `unit_integral` reaches `integral`, or inf if never."""

    def log_load(self, theta: Theta, seen: Array) -> Array:
        """Return the log of the factor that multiplies h after `seen` failures."""
        return theta.log_size + np.zeros_like(seen)

    def failure_gaps(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        """Return the gaps between failures, and a note if any gap of 0 had to be lengthened."""
        if self.regular_at_zero:
            return record.gaps, ()
        return off_zero(record.gaps, record, "gap", self.name)

    def waits(self, record: Record) -> Array:
        """Return each gap, followed by the time from the last failure to the end of the test."""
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
        """Return the intensity integrated along the observed history, up to each of `times`."""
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
    def risk_after(
        self, theta: Theta, seen: Array, wait: Array, mission: Array | float | None
    ) -> Array:
        """Return the cumulative hazard of a mission that starts `wait` after failure `seen`.

        With a mission of None, return the failure rate at that moment.
        """
        log_load = self.log_load(theta, seen)
        if mission is None:
            return np.exp(log_load + self.log_unit_hazard(NUMPY, theta, seen, wait))
        before, after = (self.unit_integral(NUMPY, theta, seen, x) for x in (wait, wait + mission))
        return np.exp(log_load + np.log(np.maximum(after - before, 0.0)))

    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        return self.risk_after(theta, stats.found, self.waits(stats.record)[-1], ahead)

    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        return self.risk_after(theta, stats.found, self.waits(stats.record)[-1] + ahead, None)

    @quiet()
    def simulate(self, rng: np.random.Generator, theta: Theta, design: Record) -> FailureTimes:
        """Draw gaps in ever larger batches, until they pass the end of the test."""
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
    """Return the record, after checking that it has failure times."""
    if not isinstance(record, FailureTimes):
        raise ModelError(f"A model of each gap needs failure times, not {record.kind_in_words}.")
    return record


#: A prediction simulates this many paths, failure by failure, and at most this many steps in all.
_PATHS, _MOST_STEPS = 4000, 100_000_000


@dataclass(frozen=True, eq=False)
class GapPredictive(Predictive):
    """The future of a gap model, simulated one failure at a time."""

    model: GapModel

    def _blocks(self, until: float, width: int = 32) -> Iterator[tuple[Array, Array]]:
        """Yield the paths that have not passed `until`, with their next failure
        times.

        Each block has `width` more failures for each of those paths. Times run from the end of the
        test.
        """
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
            # Finished paths still use up random numbers, so no path depends on the others.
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
        """Return the new failures by each time `ahead`, and the wait since the last one."""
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

    def risk(self, ahead: Array, mission: float | None) -> Array:
        new, wait = self._state(ahead)
        return self.model.risk_after(self.each, self.stats.found + new, wait, mission)

    def left(self, ahead: Array) -> Array:
        return np.round(np.exp(self.each.log_size)) - self.stats.found - self.new(ahead)


@dataclass(frozen=True, kw_only=True)
class Geometric(GapModel):
    """Moranda's geometric model, in which each fix multiplies the failure rate by 1 − c.

    The formulas receive `theta["c"]` as −log(1 − c).
    """

    own_shapes: tuple[Shape, ...] = (Shape("c", 0.0005, 0.5, "near-one", reach=(-30.0, 5.0)),)
    size_name: str = "d"
    regular_at_zero = True

    def statistics(self, record: FailureTimes) -> Stats:
        waits = self.waits(record)
        log_ranks, weights = compress(np.log1p(np.arange(waits.size)), mass=waits)
        return statistics_of(record, seen=np.expm1(log_ranks), waits=weights)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {"k": 1 - parameters["c"]}

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return stats.found * (theta.log_size - theta["c"] * (stats.found - 1) / 2)

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return -theta["c"] * seen + 0 * wait

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return xp.exp(-theta["c"] * seen) * wait

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return integral * np.exp(theta["c"] * seen)


@dataclass(frozen=True, kw_only=True)
class LittlewoodVerrall(GapModel):
    """Littlewood and Verrall's model, in which gap i has the Pareto hazard α / (x + ψᵢ).

    The scale ψᵢ = β₀ + β₁·i^power grows with each failure.
    """

    power: int
    size_name: str = "alpha"
    own_shapes: tuple[Shape, ...] = (
        Shape("beta0", 0.02, 50.0, reach=(-30.0, 25.0), relative_to="the mean gap"),
        Shape("beta1", 0.05, 200.0, reach=(-30.0, 25.0), relative_to="the mean gap / nᵖ"),
    )

    def statistics(self, record: FailureTimes) -> Stats:
        stats, count = super().statistics(record), max(record.n_failures, 1)
        gap = record.end / count
        units = {"unit_beta0": gap, "unit_beta1": gap / count**self.power}
        return Stats(record, stats.values | units, stats.notes)

    def _psi(self, theta: Theta[T], seen: T) -> T:
        return theta["beta0"] + theta["beta1"] * (seen + 1.0) ** self.power

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return -xp.log(wait + self._psi(theta, seen))

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return xp.log1p(wait / self._psi(theta, seen))

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return self._psi(theta, seen) * np.expm1(integral)


@dataclass(frozen=True, kw_only=True)
class SchickWolverton(GapModel):
    """Schick and Wolverton's model, in which each hidden fault has the hazard φ·x after a wait x.

    This is the Jelinski-Moranda model on a clock that adds x²/2 for each gap.
    """

    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "phi"
    law: Law = field(default_factory=Exponential)

    def polynomial(self, theta: Theta[T]) -> tuple[T | float, T | float, T | float]:
        """Return the coefficients of 1, x and x² in one fault's hazard, apart from the factor φ."""
        return 0.0, 1.0, 0.0

    def longest_wait(self, theta: Theta[T]) -> T | float:
        """Return the wait at which the hazard falls to 0 and stays there."""
        return np.inf

    def statistics(self, record: FailureTimes) -> Stats:
        """Reduce a record to its gaps, and to the sums of x, x²/2 and x³/3 over its waits.

        `clock` has the plain sums. In `lived`, each wait is weighted by the number of faults that
        were found at its end or later.
        """
        waits = self.waits(record)
        powers = np.stack([waits**k / k for k in (1, 2, 3)])
        log_gaps, weights = compress(np.log(waits[:-1][waits[:-1] > 0]))
        return statistics_of(
            record,
            self.failure_gaps(record)[1],
            gaps=np.exp(log_gaps),
            weights=weights,
            clock=powers.sum(axis=1),
            lived=powers @ np.arange(waits.size - 1.0, -1, -1),
            unit_rise=1 / waits.max(),
            unit_fall=1 / waits.max(),
        )

    def _on_clock(self, theta: Theta[T], powers: T | list[T]) -> T:
        """Return the integral of the polynomial, given the waits' sums of x, x²/2 and x³/3."""
        k0, k1, k2 = self.polynomial(theta)
        return k0 * powers[0] + k1 * powers[1] + k2 * powers[2]

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return xp.log(self._on_clock(theta, stats["clock"]))

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        # A gap of 0 is left only in the parabolic form, whose hazard there is exactly φ.
        terms = self.log_unit_hazard(
            xp, theta.but(log_rate=0.0).columns(xp), stats.found, stats["gaps"]
        )
        lived = xp.exp(theta.log_rate) * self._on_clock(theta, stats["lived"])
        rates = stats.found * (theta.log_size + theta.log_rate)
        return rates + xp.dot(terms, stats["weights"]) - lived

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return Parametric.log_expected(self, xp, stats, theta)

    def equal_faults(self, record: Record) -> tuple[float, float] | None:
        clock = self.waits(record) ** 2 / 2
        return float(clock.sum()), float(clock @ np.arange(clock.size) / clock.sum())

    def log_load(self, theta: Theta, seen: Array) -> Array:
        return log_rest(seen, theta)

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        k0, k1, k2 = self.polynomial(theta)
        return theta.log_rate + xp.log(xp.maximum(k0 + wait * (k1 + wait * k2), 0.0))

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        x = xp.minimum(wait, self.longest_wait(theta))
        return xp.exp(theta.log_rate) * self._on_clock(theta, [x, x**2 / 2, x**3 / 3])

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return np.sqrt(2 * integral / np.exp(theta.log_rate))


@dataclass(frozen=True, kw_only=True)
class ParabolicSchickWolverton(SchickWolverton):
    """Schick and Wolverton's later model, with the hazard φ(1 + rise·x)(1 − fall·x) for each fault.

    The hazard is 0 once that product is negative. This is the published φ(−a x² + b x + c) with c =
    1, since φ absorbs one constant. The factored form keeps the hazard positive over every observed
    gap.
    """

    own_shapes: tuple[Shape, ...] = (
        Shape("rise", 0.05, 50.0, reach=(-25.0, 25.0), relative_to="1 / the longest gap"),
        Shape("fall", 0.02, 0.9, "unit", reach=(-25.0, 25.0), relative_to="1 / the longest gap"),
    )
    regular_at_zero = True

    def polynomial(self, theta: Theta[T]) -> tuple[T | float, T | float, T | float]:
        return 1.0, theta["rise"] - theta["fall"], -theta["rise"] * theta["fall"]

    def longest_wait(self, theta: Theta[T]) -> T | float:
        return 1 / theta["fall"]

    def equal_faults(self, record: Record) -> None:
        return None

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        """Return the wait by Newton's method, or inf if the hazard falls to 0 first."""
        longest = np.asarray(self.longest_wait(theta))
        comes = integral < self.unit_integral(NUMPY, theta, seen, longest)
        target = np.where(comes, integral, self.unit_integral(NUMPY, theta, seen, longest / 2))

        def error(log_wait: Array, target: Array, *values: Array) -> tuple[Array, Array]:
            wait, part = np.exp(log_wait), Theta(dict(zip(theta, values, strict=True)))
            reached = self.unit_integral(NUMPY, part, seen, wait)
            slope = wait * np.exp(self.log_unit_hazard(NUMPY, part, seen, wait)) / reached
            return np.log(reached / target), slope

        start = np.minimum(np.log(target) - theta.log_rate, np.log(longest / 2))
        return np.where(
            comes, np.exp(solve_increasing(error, start, target, *theta.values())), np.inf
        )
