"""Whether a test of one unchanged build demonstrates a failure-intensity objective."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.analysis.inputs.lengths import Length, Ruler
from bayes_sr.arguments import positive
from bayes_sr.classical.measures import Chart, Decision
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record
from bayes_sr.records.summaries import coarse_counts
from bayes_sr.results import Plotted, describe_data, issued


@dataclass(frozen=True, eq=False, repr=False)
class Demonstration(Plotted):
    """What `demonstrate` gives: Musa's demonstration chart. Print it for the decision in words.

    `plot` draws the failures over the regions that accept and reject.

    Attributes:
        data: the record of the test.
        intensity: the objective, in failures for each time unit.

    Examples:
        >>> import bayes_sr as sr
        >>> result = sr.demonstrate(sr.FailureTimes([30, 75, 125, 310], end=400), mtbf=100)
        >>> result.decision, round(result.further_testing)
        ('continue', 97)
    """

    data: Record
    intensity: float
    chart: Chart

    @property
    def decision(self) -> str:
        """The first line that the test crossed, "accept" or "reject", or else "continue"."""
        return self.reached.word

    @cached_property
    def further_testing(self) -> float | None:
        """The failure-free time that would bring acceptance. None once the test is decided."""
        needed = float(self.chart.accepts_from(self.data.n_failures)) / self.intensity
        return needed - self.data.end if self.decision == "continue" else None

    @cached_property
    def actual_risks(self) -> dict[str, float]:
        """The "consumer" and "supplier" risks. For counts these are Wald's upper bounds."""
        chart = self.chart
        if isinstance(self.failures, FailureCounts):
            return {
                "consumer": chart.consumer_risk / (1 - chart.supplier_risk),
                "supplier": chart.supplier_risk / (1 - chart.consumer_risk),
            }
        return {
            "consumer": chart.chance_to_accept(chart.discrimination),
            "supplier": 1 - chart.chance_to_accept(1.0),
        }

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return (*noted(Kind.ASSUMED, self.data.notes), *_unsteady(self.failures), *self._reversal())

    def _json(self) -> dict[str, Any]:
        return {
            "decision": self.decision,
            "time": self.reached.time,
            "failures": self.reached.failures,
            "further_testing": self.further_testing,
            "intensity": self.intensity,
            **vars(self.chart),
            "actual_risks": self.actual_risks,
            "data": describe_data(self.data),
            "open_bugs": open_figures(self.data),
        }

    def __repr__(self) -> str:
        return f"<Demonstration: {self.decision}>"

    @cached_property
    def failures(self) -> FailureTimes | FailureCounts:
        """The times or counts of all the failures, including each bug's repeats."""
        if isinstance(data := self.data, PeriodicEvents):
            return FailureTimes(data.times, data.end)
        if isinstance(data, PeriodicCounts):
            return FailureCounts(data.debug_times, data.failures)
        return data.detections()

    @cached_property
    def reached(self) -> Decision:
        """The first decision that the test reached, with its time and the failures by then."""
        seen, times = self.failures, self.failures.times * self.intensity
        if isinstance(seen, FailureCounts):
            found = self.chart.on_counts(times, seen.counts)
        else:
            found = self.chart.on_times(times, seen.end * self.intensity)
        return found._replace(time=found.time / self.intensity)

    def _reversal(self) -> Iterator[Finding]:
        """Yield a warning if all the data together would decide otherwise than the chart did."""
        whole = self.chart.on_counts(
            np.array([self.data.end * self.intensity]), np.array([self.data.n_failures])
        )
        if whole.word not in (self.decision, "continue"):
            yield Finding(
                Kind.REJECTED,
                f"The test went on after its decision, and all its data together would {whole.word}"
                ". The failure rate may have changed. Test the final build afresh.",
            )


def _unsteady(seen: FailureTimes | FailureCounts) -> Iterator[Finding]:
    """Yield a warning unless failures come at random at one rate, as the chart assumes."""
    factor, bins = data_checks.trend(seen).laplace, coarse_counts(seen)
    if 2 * special.ndtr(-abs(factor)) < data_checks.ALARM:
        yield Finding(
            Kind.REJECTED,
            f"The failure rate is {'falling' if factor < 0 else 'rising'} (Laplace factor "
            f"{factor:+.2f}), and the chart needs a constant one. Give it the test of one "
            "unchanged build. For a test with fixes, use `plan --mtbf`.",
        )
        return
    means = seen.n_failures * (bins.times - bins.starts) / seen.end
    if bins.times.size > 1 and means.min() >= 1:
        pearson = ((bins.counts - means) ** 2 / means).sum()
        if special.chdtrc(means.size - 1, pearson) < data_checks.ALARM:
            yield Finding(
                Kind.REJECTED,
                "The failures come in bursts, so the risks are higher than stated. Count the "
                "failures of one incident once.",
            )


def demonstrate(
    data: Any,
    *,
    mtbf: Length | None = None,
    intensity: float | None = None,
    consumer_risk: float = 0.1,
    supplier_risk: float = 0.1,
    discrimination: float = 2.0,
) -> Demonstration:
    """Accept, reject or go on testing one unchanged build, against an objective.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes.
        mtbf: the objective, as a mean time between failures in the data's unit.
        intensity: the objective as the failures in one time unit, in place of `mtbf`.
        consumer_risk: the chance of accepting a build that fails `discrimination` times as often.
        supplier_risk: the chance of rejecting one that just meets the objective.
        discrimination: how many times the objective's failure rate is too poor, from 1.1 to 100.
            The nearer to 1, the longer the test.

    Returns:
        A `Demonstration`, with the `decision` and any `further_testing`.

    References:
        Musa's reliability demonstration chart, which is Wald's sequential test.

    Examples:
        >>> import bayes_sr as sr
        >>> test = sr.FailureTimes([30, 75, 125, 310], end=500, unit="hours")
        >>> sr.demonstrate(test, mtbf=100).decision
        'accept'
    """
    record = resolve_timed(data)
    if (mtbf is None) == (intensity is None):
        raise BayesSRError("Give the objective once: as --mtbf 500, or as --intensity 0.002.")
    ruler = Ruler(record)
    if intensity is not None:
        ruler.require_a_unit("intensity is for each unit of time", "Give --unit")
    rate = positive("intensity", intensity) if mtbf is None else 1 / ruler.of_use("mtbf", mtbf)
    if not 1e-60 < rate < 1e60:
        raise BayesSRError("The objective is out of range. Give it in the data's time unit.")
    chart = Chart(
        _between("consumer_risk", consumer_risk, 0.0001, 0.45),
        _between("supplier_risk", supplier_risk, 0.0001, 0.45),
        _between("discrimination", discrimination, 1.1, 100),
    )
    return issued(Demonstration(record, rate, chart))


def _between(name: str, value: float, low: float, high: float) -> float:
    if not low <= positive(name, value) <= high:
        raise BayesSRError(f"{name} must be from {low:g} to {high:g}, not {value!r}.")
    return float(value)
