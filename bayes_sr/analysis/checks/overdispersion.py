"""Whether counts scatter more than repeats of the test would under the model."""

from collections.abc import Iterator

import numpy as np

from bayes_sr.findings import Finding, Kind
from bayes_sr.numerics.arrays import Array

#: Repeats of the test behind the check.
REPEATS = 500


def overdispersion_findings(observed: Array, repeats: Array, remedy: str) -> Iterator[Finding]:
    """A posterior predictive check on the square roots of the counts, which are evenly noisy."""
    roots = np.sqrt(repeats + 0.375)
    usual = roots.mean(axis=0)
    seen = float(((np.sqrt(observed + 0.375) - usual) ** 2).sum())
    others = ((roots - usual) ** 2).sum(axis=1)
    if seen > max(1.3 * others.mean(), np.quantile(others, 0.995)) > 0:
        yield Finding(
            Kind.REJECTED,
            f"The counts stray from the model {seen / others.mean():.1f} times as much as it "
            f"allows, in variance, so the intervals are too narrow. {remedy}",
        )
