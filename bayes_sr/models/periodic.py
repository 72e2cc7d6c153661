"""Models of periodic debugging, in which a bug keeps failing until it is fixed.

The repeats of a bug tell how often it fails. Each bug fails as a Poisson process in Das, Dewanji
and Chakraborty, Software Reliability Modeling with Periodic Debugging Schedule. Each fails as a
renewal process in Das, Dewanji and Kundu, Software Reliability based on Renewal Process Modeling
(2019), whose section 4 leaves the distribution of the gaps unspecified. Equation numbers refer to
those papers.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Condition, Model, Size, exceeds
from bayes_sr.models.detection import CountedPredictive, Detection
from bayes_sr.models.laws import RateMixture
from bayes_sr.models.parameters import Stats, Theta, check_simulated, off_zero, statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import compress, log_onto
from bayes_sr.records import PeriodicCounts, PeriodicEvents, PeriodicRecord, Record
from bayes_sr.records.summaries import sum_by_stretch


@dataclass(frozen=True, kw_only=True)
class Periodic(Detection):
    """A parametric model of periodic debugging. A bug's first failure follows `law`."""

    kinds: tuple[str, ...] = ("periodic-events",)
    size: Size = Size.COUNT
    size_name: str = "nu"

    @abstractmethod
    def log_bugs(self, record: PeriodicEvents, theta: Theta) -> Array:
        """Return the log density of all the failures of each found bug, on a last axis."""

    @abstractmethod
    def draw_events(
        self, rng: np.random.Generator, theta: Theta, design: PeriodicRecord
    ) -> tuple[Array, Array, Array]:
        """Draw one test's failure times, their bugs' indices, and each bug's fix time."""

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """Return each stretch's log-likelihood. A bug's repeats count where it was first found."""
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
    """Return simulated failures, their bugs and the bugs' fix times as a record like `design`."""
    ends = design.debug_times
    if isinstance(design, PeriodicEvents):
        return PeriodicEvents(times, bugs + 1, ends, fix_times=fixes[bugs], unit=design.unit)
    period: Array = np.searchsorted(ends, fixes)
    failures, distinct = (np.bincount(p, minlength=ends.size) for p in (period[bugs], period))
    return PeriodicCounts(ends, failures, distinct, unit=design.unit)


def follows_schedule(record: Record) -> bool:
    """Return whether every bug was fixed at the first debugging time after it showed."""
    if not isinstance(record, PeriodicEvents):
        return True
    due = record.debug_times[np.searchsorted(record.debug_times, record.first_times)]
    return bool(np.array_equal(due, record.fix_times))


def draw_fixes(rng: np.random.Generator, first_times: Array, design: PeriodicRecord) -> Array:
    """Return each bug's fix time: the next debugging time, if the design follows its schedule.

    Otherwise the delay from first failure to fix is drawn from the design's own delays.
    """
    if isinstance(design, PeriodicCounts) or follows_schedule(design):
        return design.debug_times[np.searchsorted(design.debug_times, first_times)]
    delays = np.where(design.fix_times < design.end, design.fix_times - design.first_times, np.inf)
    return np.minimum(first_times + rng.choice(delays, first_times.size), design.end)


@dataclass(frozen=True, kw_only=True)
class PoissonBugs(Periodic):
    """A model in which each bug fails as a Poisson process of rate b·G, with G from `law`."""

    law: RateMixture

    @property
    def rates_vary(self) -> bool:
        return bool(self.shapes)

    def statistics(self, record: PeriodicEvents) -> Stats:
        pairs, weights = np.unique(record.hits + 1j * record.fix_times, return_counts=True)
        return self.by_class(record, pairs.real, pairs.imag, weights)

    @quiet()
    def by_class(self, record: Record, hits: ArrayLike, fixes: Array, weights: ArrayLike) -> Stats:
        """Return the statistics of classes of bugs that share a number of failures and a fix time.

        `weights` has the number of bugs in each class.
        """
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
        """Draw each bug's rate and first failure, and then its repeats until it is fixed."""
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


@dataclass(frozen=True, kw_only=True)
class EqualBugs(PoissonBugs):
    """A model in which all bugs have one rate λ, so that each period's counts are sufficient.

    The likelihood is (3) of Das, Dewanji and Chakraborty, the density of the failure times. That of
    counts differs by a factor that is free of the parameters. The factor is left out, so that both
    forms of the data give one value.
    """

    kinds: tuple[str, ...] = ("periodic-counts", "periodic-events")
    rate_name: str = "lambda"

    def _open_time(self, record: PeriodicRecord) -> float:
        """Return the sum, over the bugs found, of the time at which each was fixed."""
        if isinstance(record, PeriodicCounts):
            return float(record.distinct @ record.debug_times)
        return float(record.fix_times.sum())

    def statistics(self, record: Any) -> Stats:
        return self.by_class(record, [record.n_failures], np.array([self._open_time(record)]), [1])

    def equal_faults(self, record: Any) -> tuple[float, float]:
        return record.end, max(record.faults_found - self._open_time(record) / record.end, 0.0)

    def conditions(self, record: PeriodicRecord) -> tuple[Condition, ...]:
        name = "the proposition of Das, Dewanji and Chakraborty"
        if record.n_failures > record.faults_found:
            return (Condition(name, True, "some bug failed more than once"),)
        fixed = self.equal_faults(record)[1]
        test = exceeds(name, ("1 + 2B", 1 + 2 * fixed), ("m", record.n_failures))
        return (replace(test, statement=f"no bug failed twice, and {test.statement}"),)

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """Return each stretch's log-likelihood, which for counts includes that of the repeats.

        Given the number of bugs in a period, its failures are a sum of zero-truncated Poisson
        counts.
        """
        terms, record = super().by_stretch(stats, theta), stats.record
        if terms is None or not isinstance(record, PeriodicCounts):
            return terms
        log_mean = NUMPY.column(theta.log_rate) + np.log(np.diff(record.debug_times, prepend=0))
        repeats = record.failures * log_mean - record.distinct * NUMPY.log_expm1(log_mean)
        repeats += log_onto(record.failures, record.distinct)
        return terms + sum_by_stretch(repeats, record.debug_times, self.stretches(stats))


class Renewal(Periodic):
    """A model in which the gaps between one bug's failures are independent draws from `law`.

    The likelihood is (2) of Das, Dewanji and Kundu. A bug that is still hidden at the end has age
    T, and its hazard carries on from there.
    """

    def _gaps(self, record: PeriodicEvents) -> tuple[Array, tuple[str, ...]]:
        return off_zero(record.renewals[0], record, "gap", self.name)

    def statistics(self, record: PeriodicEvents) -> Stats:
        """Reduce a record to its complete gaps, and the censored waits that end at each fix."""
        (gaps, notes), waits = self._gaps(record), record.renewals[2]
        log_gaps, weights = compress(np.log(gaps), 300)
        log_waits, wait_weights = compress(np.log(waits[waits > 0]), 300)
        return statistics_of(
            record,
            notes,
            log_times=log_gaps,
            weights=weights,
            log_waits=np.append(log_waits, np.log(record.end)),  # PyTensor needs one entry
            wait_weights=np.append(wait_weights, 0.0),
        )

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        each = theta.columns(xp)
        gaps = xp.dot(self.log_pdf(xp, each, stats["log_times"]), stats["weights"])
        z = each.log_rate + stats["log_waits"]
        waits = xp.dot(self.law.log_sf(xp, z, *self.law_shapes(each)), stats["wait_weights"])
        return stats.found * theta.log_size + gaps + waits

    def log_bugs(self, record: PeriodicEvents, theta: Theta) -> Array:
        terms = self.log_pdf(NUMPY, theta, np.log(self._gaps(record)[0]))
        by_bug = np.add.reduceat(terms, np.cumsum(record.hits) - record.hits, axis=-1)
        return by_bug - self.hazards(theta, record.renewals[2])

    def draw_events(
        self, rng: np.random.Generator, theta: Theta, design: PeriodicRecord
    ) -> tuple[Array, Array, Array]:
        """Draw each bug's first failure, and then ever larger batches of gaps until it is fixed."""
        latest = self.draw_times(rng, theta, design.end)
        fixes, open_bugs = draw_fixes(rng, latest, design), np.arange(latest.size)
        times, bugs, block = [latest], [open_bugs], 1
        while open_bugs.size:
            check_simulated(sum(map(len, times)) + open_bugs.size * block)
            log_h = np.log(rng.exponential(size=(open_bugs.size, block)))
            z = self.law.quantile(NUMPY, log_h, *self.law_shapes(theta))
            later = latest[:, None] + np.cumsum(np.exp(z - theta.log_rate), axis=1)
            seen = later <= fixes[open_bugs, None]
            times.append(later[seen])
            bugs.append(np.repeat(open_bugs, seen.sum(axis=1)))
            open_bugs, latest, block = open_bugs[seen[:, -1]], later[seen[:, -1], -1], 2 * block
        return np.concatenate(times), np.concatenate(bugs), fixes

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return _RenewalPredictive(stats, theta, seed, self)


class _RenewalPredictive(CountedPredictive):
    """The future of hidden bugs that each start afresh whenever they fail."""

    @quiet()
    def expected_repeats(self, times: Array) -> Array:
        """Return the repeats expected in each period, from the renewal equation.

        The equation is solved by Xie's midpoint rule.
        """
        few = self.first(400)
        one = few.theta.but(log_size=0.0)
        cdf, halves = (
            self.model.mean(self.stats, one, t) for t in (times, times[1:] - times[1] / 2)
        )
        renewals = np.zeros(cdf.shape)
        for i in range(1, times.size):
            earlier = (halves[:, 1:i][:, ::-1] * np.diff(renewals[:, :i], axis=1)).sum(axis=1)
            known = cdf[:, i] + earlier - halves[:, 0] * renewals[:, i - 1]
            renewals[:, i] = known / np.maximum(1 - halves[:, 0], 1e-9)
        after = (renewals[:, 1:] + renewals[:, :-1]) / 2
        by_step = np.diff(few.expected(times), axis=1).T @ after / few.size
        first, stop = np.triu_indices(times.size, 1)
        table = np.zeros((times.size, times.size))
        table[first, stop] = by_step[first, stop - first - 1]
        return np.cumsum(table[::-1], axis=0)[::-1]


#: Gaps that differ by less than this share of the test are tied, since rounding splits true ties.
_TIE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Nonparametric(Model):
    """A renewal model whose gaps have a hazard λₗ at each distinct gap yₗ, and none elsewhere.

    With fₗ gaps equal to yₗ, and cₗ(ν) gaps or waits that outlast it, hidden bugs included,

        L(ν, λ) = ν!/(ν − M)! · Π λₗ^fₗ (1 − λₗ)^cₗ(ν).

    Maximising over the hazards, as in the paper's (8), nearly always gives ν = M. So unless
    `literal` is set, they are integrated out under the prior 1/λₗ, which leaves ν!/(ν − M)! · Π
    B(fₗ, cₗ(ν) + 1). Waits are compared with gaps as they are, since rounding them would make the
    answer depend on the time unit.
    """

    kinds: tuple[str, ...] = ("periodic-events",)
    size: Size = Size.INTEGRATED
    size_name: str = "nu"
    literal: bool = False
    finite = True
    parameter_names = ("nu",)

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        if dict(values or {}) not in ({}, {"hazards": "integrated"}, {"hazards": "profiled"}):
            raise ModelError(
                f"The only setting of {self.name} is hazards=integrated, the default, or "
                "hazards=profiled for the paper's own profile likelihood."
            )
        return replace(self, literal=values["hazards"] == "profiled") if values else self

    def statistics(self, record: PeriodicEvents) -> Stats:
        """Reduce a record to its distinct gaps, their ties, and the numbers that outlast each."""
        gaps, _, waits = record.renewals
        gaps, slack = np.sort(gaps), _TIE * record.end
        starts = np.flatnonzero(np.diff(gaps, prepend=-np.inf) > slack)
        ties = np.diff(starts, append=gaps.size)
        waiting = waits.size - np.searchsorted(np.sort(waits), gaps[starts] - slack)
        outlast = gaps.size - starts - ties + waiting
        # B(f, c + 1) is (f − 1)! over the product of the numbers at risk, c + 1 to c + f.
        return statistics_of(
            record,
            constant=float(special.gammaln(ties).sum()),
            gaps=gaps[starts],
            ties=1.0 * ties,
            outlast=1.0 * outlast,
            at_risk=1.0 * (gaps.size - np.arange(gaps.size) + np.repeat(waiting, ties)),
        )

    def log_integrated(self, xp: Namespace[T], stats: Stats[T], rest: T) -> T:
        """Return the log-likelihood of `rest` hidden bugs, with the hazards integrated out."""
        terms = xp.log(stats["at_risk"] + xp.column(rest)).sum(axis=-1)
        return xp.log_falling(rest, stats.found) - terms + stats.constant

    def log_profiled(self, xp: Namespace, stats: Stats, rest: Array) -> Array:
        """Return the log-likelihood of `rest` hidden bugs at the best hazards: the paper's (8)."""
        ties, outlast = stats["ties"], stats["outlast"] + xp.column(rest)
        hazards = ties / (ties + outlast)
        terms = ties * np.log(hazards) + special.xlog1py(outlast, -hazards)
        return xp.log_falling(rest, stats.found) + terms.sum(axis=-1)

    def draw_new_bugs(self, rng: np.random.Generator, stats: Stats, rest: float) -> Array:
        """Draw the new bugs in each stretch of a repeat of the test, if `rest` bugs were hidden.

        The hazards are first drawn from their posterior.
        """
        hazards = rng.beta(stats["ties"], stats["outlast"] + rest + 1)
        chances = -np.diff(np.cumprod(1 - hazards), prepend=1.0)
        chances = sum_by_stretch(chances, stats["gaps"], self.stretches(stats)) * (1 - 1e-12)
        return rng.multinomial(int(stats.found + rest), [*chances, 0.0])[:-1]
