"""Yamada, Ohba and Osaki's delayed S curve, with Hossain's Theorems 3 and 4."""

from dataclasses import replace

import numpy as np

from bayes_sr.models.detection import Detection
from bayes_sr.models.existence import Condition
from bayes_sr.models.laws import positive
from bayes_sr.models.published.goel_okumoto import early_enough
from bayes_sr.records import FailureCounts, FailureTimes


class DelayedSCurve(Detection):
    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (early_enough(3, 1.5, record.times.mean(), record.end),)
        low, high = record.starts, record.times
        mean = np.average((high + low**2 / (low + high)) / 1.5, weights=record.counts)
        return (replace(early_enough(4, 1.5, mean, record.end), necessary=False),)


DELAYED_S = DelayedSCurve(
    name="delayed-s",
    aliases=("dss", "yamada"),
    formula="m = a(1 − (1 + b t) exp(−b t))",
    source="Yamada, Ohba and Osaki (1983)",
    law=positive.DelayedS(),
)
