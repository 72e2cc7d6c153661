"""Periodic debugging: a bug keeps failing until its fix, and the repeats tell its rate."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.models.base import Size
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws.base import RateMixture
from bayes_sr.models.values import Stats, Theta, check_simulated, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import PeriodicCounts, PeriodicEvents, PeriodicRecord, Record
from bayes_sr.records.binning import sum_by_stretch


@dataclass(frozen=True, kw_only=True)
class Periodic(Detection):
    """What the periodic models share. The law is that of a bug's first failure."""

    kinds: tuple[str, ...] = ("periodic-events",)
    size: Size = Size.COUNT
    size_name: str = "nu"

    @abstractmethod
    def log_bugs(self, record: PeriodicEvents, theta: Theta) -> Array:
        """The log density of each found bug's failures, on a last axis."""

    @abstractmethod
    def draw_events(
        self, rng: np.random.Generator, theta: Theta, design: PeriodicRecord
    ) -> tuple[Array, Array, Array]:
        """Failure times, their bugs numbered from 0, and each bug's fix time."""

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """A bug takes all its repeats to the stretch in which it was found."""
        if not isinstance(record := stats.record, PeriodicEvents):
            return super().by_stretch(stats, theta)
        stretches, each = self.stretches(stats), theta.columns(NUMPY)
        terms = each.log_size + self.log_bugs(record, each)
        expected = self.increase(each, stretches.starts, stretches.times)
        return sum_by_stretch(terms, record.first_times, stretches) - expected

    @property
    def of_first_failures(self) -> Detection:
        names = ("name", "formula", "source", "size", "size_name", "rate_name", "law", "fixed")
        return Detection(**{name: getattr(self, name) for name in names})

    @quiet()
    def simulate(self, rng: np.random.Generator, theta: Theta, design: Any) -> Record:
        return as_designed(*self.draw_events(rng, theta, design), design)


def as_designed(times: Array, bugs: Array, fixes: Array, design: PeriodicRecord) -> Record:
    """Simulated failures, their bugs and each bug's fix time, as the design's kind of record."""
    ends = design.debug_times
    if isinstance(design, PeriodicEvents):
        return PeriodicEvents(times, bugs + 1, ends, fix_times=fixes[bugs], unit=design.unit)
    period: Array = np.searchsorted(ends, fixes)
    failures, distinct = (np.bincount(p, minlength=ends.size) for p in (period[bugs], period))
    return PeriodicCounts(ends, failures, distinct, unit=design.unit)


def follows_schedule(record: Record) -> bool:
    """Whether every bug was fixed at the first debugging time after it showed."""
    if not isinstance(record, PeriodicEvents):
        return True
    due = record.debug_times[np.searchsorted(record.debug_times, record.first_times)]
    return bool(np.array_equal(due, record.fix_times))


def draw_fixes(rng: np.random.Generator, first_times: Array, design: PeriodicRecord) -> Array:
    """Fix times by the schedule or, where the design has its own, by its observed delays."""
    if isinstance(design, PeriodicCounts) or follows_schedule(design):
        return design.debug_times[np.searchsorted(design.debug_times, first_times)]
    delays = np.where(design.fix_times < design.end, design.fix_times - design.first_times, np.inf)
    return np.minimum(first_times + rng.choice(delays, first_times.size), design.end)


@dataclass(frozen=True, kw_only=True)
class PoissonBugs(Periodic):
    """Each bug fails as a Poisson process, with rate b·G. The law says how G varies."""

    law: RateMixture

    @property
    def rates_vary(self) -> bool:
        return bool(self.shapes)

    def statistics(self, record: PeriodicEvents) -> Stats:
        pairs, weights = np.unique(record.hits + 1j * record.fix_times, return_counts=True)
        return self.by_class(record, pairs.real, pairs.imag, weights)

    @quiet()
    def by_class(self, record: Record, hits: ArrayLike, fixes: Array, weights: ArrayLike) -> Stats:
        """Statistics for classes of `weights` bugs, each with so many hits before its fix."""
        return statistics_of(
            record,
            failures=float(record.n_failures),
            hits=np.array(hits, dtype=float),
            log_fixes=np.log(np.maximum(fixes, 1e-30 * record.end)),
            weights=np.array(weights, dtype=float),
        )

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        each = theta.columns(xp)
        z = each.log_rate + stats["log_fixes"]
        terms = self.law.log_moment(xp, z, stats["hits"], *self.law_shapes(each))
        powers = stats.found * theta.log_size + stats["failures"] * theta.log_rate
        return powers + xp.dot(terms, stats["weights"])

    def log_bugs(self, record: PeriodicEvents, theta: Theta) -> Array:
        pairs, which = np.unique(record.hits + 1j * record.fix_times, return_inverse=True)
        z = theta.log_rate + np.log(np.maximum(pairs.imag, 1e-30 * record.end))
        moments = self.law.log_moment(NUMPY, z, pairs.real, *self.law_shapes(theta))
        return (pairs.real * theta.log_rate + moments)[..., which]

    def draw_events(
        self, rng: np.random.Generator, theta: Theta, design: PeriodicRecord
    ) -> tuple[Array, Array, Array]:
        check_simulated(total := np.exp(theta.log_size))
        spread = self.law.draw_rates(rng, round(float(total)), *self.law_shapes(theta))
        rates = np.exp(theta.log_rate) * spread
        first = np.maximum(rng.exponential(size=rates.size) / rates, 1e-60)
        rates, first = rates[first <= design.end], first[first <= design.end]
        fixes = draw_fixes(rng, first, design)
        check_simulated((expected := rates * (fixes - first)).sum())
        again = np.repeat(np.arange(first.size), rng.poisson(expected))
        times = np.append(first, rng.uniform(first[again], fixes[again]))
        return times, np.append(np.arange(first.size), again), fixes
