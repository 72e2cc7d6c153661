"""The warnings about columns of effort, and about the effort that is planned."""

from collections.abc import Iterator

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.predictive import Planned
from bayes_sr.records import FailureCounts, Record
from bayes_sr.text import listed, number


def unused_columns(record: Record, used: tuple[str, ...]) -> Iterator[Finding]:
    columns = record.covariates if isinstance(record, FailureCounts) else ()
    if names := [name for name in columns if name not in used]:
        advice = "If that measures the testing in each interval, fit with --effort, or effort=."
        yield Finding(
            Kind.ASSUMED,
            f"This makes no use of the column{'s' * (len(names) > 1)} {listed(names)}. "
            + ("`bayes-sr effort` weighs several columns at once." if used else advice),
        )


def about_the_plan(ensemble: Ensemble) -> Iterator[Finding]:
    """Under the default model, less effort than ever before is no leap: none finds nothing."""
    record, plan = ensemble.record, ensemble.planned
    if not (plan and isinstance(record, FailureCounts)):
        return
    for name, planned in plan.amounts.items():
        seen = record.covariates[name]
        least, room = (0.0, seen.max()) if ensemble.workload else (seen.min(), 0.1 * np.ptp(seen))
        beyond = np.maximum(planned - seen.max(), least - planned)
        if beyond.max() > room:
            yield Finding(
                Kind.ASSUMED,
                f"The plan takes {name!r} to {number(planned[np.argmax(beyond)])}, but the data "
                f"have it only from {number(seen.min())} to {number(seen.max())}. The forecast "
                "assumes that its effect goes on in the same way out there.",
            )
    if not ensemble.workload and (odd := _against_sense(ensemble.leading, plan)):
        yield Finding(
            Kind.WEAK_MODEL,
            f"In this model {listed(odd)} only multiplies the hazard, so none of it still finds "
            "bugs, and more of it may find fewer. If it is the amount of testing, forecast from "
            "the data with --effort, or effort=.",
        )


def _against_sense(posterior: Posterior, plan: Planned) -> list[str]:
    """The covariates that a plan takes to 0, or whose effect is probably negative."""
    model = posterior.model.as_a(ProportionalHazards)
    return [
        name
        for name, effect in zip(model.effort_columns, model.effects, strict=True)
        if not plan.amounts[name].all()
        or posterior.weights @ (posterior.nodes[effect.name] < 0) > 0.5
    ]
