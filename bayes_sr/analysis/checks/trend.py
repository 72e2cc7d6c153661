"""Whether failures are becoming rarer, judged with no model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.findings import Finding, Kind
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record

#: Growth, or decay, counts as shown beyond this Laplace factor: 5% in one tail.
CRITICAL = 1.6448536269514722
#: A second look at the same data has to pass at 1%, unless the first half shows a rise.
_STRICT = 2.3263478740408408
#: With fewer bugs than this, a fall that is not significant tells nothing.
FEW = 10


@dataclass(frozen=True)
class Trend:
    """The Laplace factor, from the start up to each time.

    The factor is standard normal at a constant rate, and negative when bugs come more slowly.
    `early` and `late` are the factors of each half alone, which show growth that follows a rise.
    """

    found: int
    times: Array
    factors: Array
    late: float
    early: float

    @property
    def laplace(self) -> float:
        return float(self.factors[-1]) if self.factors.size else math.nan

    @property
    def verdict(self) -> str:
        if self.laplace < -CRITICAL:
            return "growth"
        if self.late < (-CRITICAL if self.early > CRITICAL else -_STRICT):
            return "late growth"
        if self.laplace > CRITICAL:
            return "decay"
        if math.isnan(self.laplace) or self.found < 3 or (self.found < FEW and self.laplace < 0):
            return "too few data"
        return "no growth"

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.laplace,
            "p_value": float(special.ndtr(self.laplace)),
            "second_half": self.late,
            "verdict": self.verdict,
        }


def trend(record: Record) -> Trend:
    if not record.timed:
        return Trend(record.faults_found, np.empty(0), np.empty(0), math.nan, math.nan)
    seen = record.detections()
    (times, factors), late = _running(seen), _running(_second_half(seen))[1]
    early = factors[times <= seen.end / 2]
    halves = (float(half[-1]) if half.size else math.nan for half in (late, early))
    return Trend(record.faults_found, times, factors, *halves)


def _second_half(seen: FailureTimes | FailureCounts) -> FailureTimes | FailureCounts:
    later = seen.times > seen.end / 2
    if isinstance(seen, FailureTimes):
        return FailureTimes(seen.times[later] - seen.end / 2, seen.end / 2)
    return FailureCounts(seen.times[later] - seen.starts[later][0], seen.counts[later])


@quiet()
def _running(seen: FailureTimes | FailureCounts) -> tuple[Array, Array]:
    """For counts, each bug stands at the middle of its interval, and the variance allows for it."""
    if isinstance(seen, FailureTimes):
        times = seen.times
        # A failure that ends the observation is not itself random.
        before, sums = np.arange(float(times.size)), np.cumsum(times) - times
        if times.size and not seen.ends_at_failure:
            before, sums = np.append(before, times.size), np.append(sums, times.sum())
            times = np.append(times, seen.end)
        factors = (sums / times - before / 2) / np.sqrt(before / 12)
    else:
        times, count = seen.times, np.cumsum(seen.counts)
        middles, widths = (seen.starts + times) / 2 / seen.end, (times - seen.starts) / seen.end
        share = times / seen.end
        variance = (share**2 - np.cumsum(widths**3) / share) / 12
        factors = (np.cumsum(seen.counts * middles) - count * share / 2) / np.sqrt(count * variance)
        factors[0] = np.nan
    return times, np.where(np.isfinite(factors), factors, np.nan)


def repeated(record: Record) -> int:
    """How many bugs failed more than once. From counts, the most that can have."""
    if isinstance(record, PeriodicEvents):
        return int(np.count_nonzero(record.hits > 1))
    if isinstance(record, PeriodicCounts):
        return int(np.minimum(record.distinct, record.failures - record.distinct).sum())
    return 0


def trend_findings(record: Record) -> Iterator[Finding]:
    """Repeats tell the bugs' rates with no trend at all, so data pass if most bugs have some."""
    if not record.timed or repeated(record) > record.faults_found / 2:
        return
    found = trend(record)
    how = {"decay": "coming more and more often", "no growth": "not clearly getting rarer"}
    if found.verdict in how:
        yield Finding(
            Kind.NO_GROWTH,
            f"The data show no reliability growth: new bugs are {how[found.verdict]} "
            f"(Laplace factor {found.laplace:+.2f}, where growth is below −{CRITICAL:.2f}). "
            "They cannot tell how many bugs remain, or when testing will be done.",
        )
