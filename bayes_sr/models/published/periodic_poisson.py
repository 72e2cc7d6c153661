"""Das, Dewanji and Chakraborty's periodic debugging, and the same for bugs of unequal rates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_sr.models.existence import Condition, exceeds
from bayes_sr.models.laws import Exponential, mixtures, positive
from bayes_sr.models.periodic import PoissonBugs
from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.occupancy import log_onto
from bayes_sr.records import PeriodicCounts, PeriodicRecord
from bayes_sr.records.binning import sum_by_stretch

_SOURCE = "Das, Dewanji and Chakraborty"


@dataclass(frozen=True, kw_only=True)
class EqualBugs(PoissonBugs):
    """All bugs have one rate λ, so the counts of each period hold all the information.

    The likelihood is (3) of Das, Dewanji and Chakraborty: the density of the failure times. For
    counts it leaves out a factor that is free of the parameters, so both forms give one value.
    """

    kinds: tuple[str, ...] = ("periodic-counts", "periodic-events")
    rate_name: str = "lambda"

    def _open_time(self, record: PeriodicRecord) -> float:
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
        """Given the bugs of a period, its failures are a sum of Poisson counts that are not 0."""
        terms, record = super().by_stretch(stats, theta), stats.record
        if terms is None or not isinstance(record, PeriodicCounts):
            return terms
        log_mean = NUMPY.column(theta.log_rate) + np.log(np.diff(record.debug_times, prepend=0))
        repeats = record.failures * log_mean - record.distinct * NUMPY.log_expm1(log_mean)
        repeats += log_onto(record.failures, record.distinct)
        return terms + sum_by_stretch(repeats, record.debug_times, self.stretches(stats))


PERIODIC_EXPONENTIAL = EqualBugs(
    name="periodic-exponential",
    formula="each bug fails at rate lambda until its fix",
    source=_SOURCE,
    law=Exponential(),
)
UNEQUAL_GAMMA = PoissonBugs(
    name="periodic-unequal-gamma",
    formula="the bugs' rates are gamma, with shape c and scale b",
    source=f"Extends {_SOURCE}",
    law=positive.Pareto(),
)
UNEQUAL_LOG_NORMAL = PoissonBugs(
    name="periodic-unequal-log-normal",
    formula="the bugs' log rates are normal, with mean log b and s.d. c",
    source=f"Extends {_SOURCE}",
    law=mixtures.LogNormalRates(),
)
