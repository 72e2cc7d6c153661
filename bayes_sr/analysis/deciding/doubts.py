"""The warnings that forecasts and plans share: about the data, the model and the look ahead."""

from collections.abc import Iterator

import numpy as np

from bayes_sr.analysis import covariates, data_checks, prior_checks
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.prior_checks import MOST_ERROR, inaccurate
from bayes_sr.bayes.evidence import History
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.findings import Finding, Kind, by_group, noted
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.predictive import Planned
from bayes_sr.records import FailureCounts, PeriodicCounts, Record
from bayes_sr.text import counted, listed, number


def unused_columns(record: Record, used: tuple[str, ...]) -> Iterator[Finding]:
    """Yield a warning if the record has covariates beside those that the model `used`."""
    columns = record.covariates if isinstance(record, FailureCounts) else ()
    if names := [name for name in columns if name not in used]:
        advice = "If that measures the testing in each interval, fit with --effort, or effort=."
        yield Finding(
            Kind.ASSUMED,
            f"This makes no use of the column{'s' * (len(names) > 1)} {listed(names)}. "
            + ("`bayes-sr fit --covariates` weighs several columns at once." if used else advice),
        )


def _about_the_plan(ensemble: Ensemble) -> Iterator[Finding]:
    """Yield the warnings about the planned effort.

    Under the default model, less effort than ever before is no extrapolation, since no effort finds
    no bugs.
    """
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
    """Return the covariates that a plan takes to 0, or whose effect is probably negative."""
    model = posterior.model.as_a(ProportionalHazards)
    return [
        name
        for name, effect in zip(model.effort_columns, model.effects, strict=True)
        if not plan.amounts[name].all()
        or posterior.weights @ (posterior.nodes[effect.name] < 0) > 0.5
    ]


GIVE_A_PRIOR = 'say what you expected, such as --prior "90% sure it is between 0 and 10"'


def about(ensemble: Ensemble) -> Iterator[Finding]:
    """Yield the warnings about an ensemble's data and models. A sum has those of each dataset."""
    if not ensemble.groups:
        yield from _of_one_record(ensemble)
        return
    yield from ensemble.notes
    said = {note.original for note in ensemble.notes}
    each = {name: _of_one_record(group) for name, group in ensemble.groups.items()}
    yield from by_group({k: [f for f in own if f not in said] for k, own in each.items()})


def _of_one_record(ensemble: Ensemble) -> Iterator[Finding]:
    record = ensemble.record
    yield from noted(Kind.ASSUMED, dict.fromkeys([*record.notes, *ensemble.data_doubts]))
    yield from unused_columns(record, ensemble.leading.model.effort_columns)
    yield from _about_the_plan(ensemble)
    yield from covariates.findings(ensemble.leading.joint.likelihood)
    yield from ensemble.notes
    if ensemble.clean:  # no fit was needed, so there is none to doubt
        return
    yield from noted(Kind.ASSUMED, ensemble.leading.joint.prior.caveats)
    for member in (m for m in ensemble.members if m.weight > 0.01):
        yield from noted(Kind.ASSUMED, member.likelihood.stats.notes)
        yield from noted(Kind.PRIOR, member.posterior.joint.prior.notes)
        if (member.posterior.error or 0.0) * member.weight > MOST_ERROR:
            yield inaccurate(member.posterior)
        if member.posterior.diagnostics:
            yield from member.posterior.diagnostics.findings()
    yield from prior_checks.conflict_findings(ensemble.leading)
    yield from ensemble.rejections
    yield from data_checks.trend_findings(ensemble.tested)
    if record.faults_found < data_checks.FEW:
        found = counted(record.faults_found, "bug") if record.faults_found else "no bugs"
        yield Finding(
            Kind.PRIOR,
            f"With {found} found, the data say little about whether the rate is falling. The "
            "priors decide much of anything that looks far ahead.",
        )
    if isinstance(record, PeriodicCounts) and record.debug_times.size < 2:
        yield Finding(
            Kind.PRIOR,
            "The counts of one period cannot show whether the bugs differ in rate, and the answer "
            "turns on that. Give each failure's time and bug if you have them.",
        )
    if not any(member.bursty for member in ensemble.members):
        yield Finding(
            Kind.WEAK_MODEL,
            f"This rests on {ensemble.name if ensemble.named else 'the average'} alone, with no "
            "allowance for bursts. On real data such intervals miss far more often than they "
            "should. The default model, spectrum, holds up better.",
        )
    if not (ensemble.by_default_model or ensemble.leading.model.effort_columns):
        yield from _of_the_papers_models(ensemble)


def beyond_the_data(what: str, length: float, ensemble: Ensemble) -> Iterator[Finding]:
    """Yield warnings if a `length` of testing or use, at the usual effort, is beyond the test."""
    if not (times := length / ensemble.tested.end) > 1.1:
        return
    by = ", in effort" if ensemble.workload else ""
    yield Finding(
        Kind.PRIOR,
        f"{what} {times:,.1f} times as long as the test so far{by}. That far out, the model's "
        "assumptions count for more than the data.",
    )
    prior = ensemble.leading.joint.prior
    if ensemble.by_default_model and not (
        ensemble.clean or prior.term(History) or prior.pooled_rate
    ):
        yield Finding(
            Kind.PRIOR,
            "Far ahead, tests tend to find more than this says, and releases in use fewer. Give "
            "earlier releases with --history, or else --history public-tests or public-releases.",
        )


def _of_the_papers_models(ensemble: Ensemble) -> Iterator[Finding]:
    """Yield the known faults of the papers' models that these data bring out."""
    record, better = ensemble.record, "The default model, spectrum, does not have this fault."
    bursty = [member for member in ensemble.members if member.bursty]
    rejected_for_it = ensemble.named and not ensemble.members[0].likelihood.model.rates_vary
    if not rejected_for_it and data_checks.unequal_rates(record):
        yield Finding(
            Kind.WEAK_MODEL,
            "The bugs do not fail equally often. On such logs with a known answer, the papers' "
            "models forecast too few new bugs, so read these figures as lower bounds.",
        )
    if not bursty:
        return
    if record.detections().last_failure < 2 / 3 * record.end:
        yield Finding(
            Kind.WEAK_MODEL,
            "The test ends in a long silence, which curves with bursts can take for a lull: more "
            f"failure-free testing can then raise their upper ends. {better}",
        )
    if record.n_failures > record.faults_found:
        yield Finding(
            Kind.WEAK_MODEL,
            "The curves with bursts see only when each bug was first found. They ignore its "
            f"repeats, however decisive those are. {better}",
        )
    if any(member.posterior.joint.prior.total.proper for member in bursty):
        yield Finding(
            Kind.PRIOR,
            "Curves with bursts apply a prior on the total to its expected value, so the total "
            f"itself can stray further than was stated. {better}",
        )


def about_targets(ensemble: Ensemble) -> Iterator[Finding]:
    """Yield a warning if the model judges targets by a mean curve, and not bug by bug."""
    if any(member.likelihood.tied and member.bursty for member in ensemble.members):
        yield Finding(
            Kind.WEAK_MODEL,
            "Curves with bursts judge a target by their mean, and not by the bugs that survive. "
            "Where it needs the last few bugs gone, it holds less often than stated. The default "
            "model, spectrum, draws each bug.",
        )


def about_rare_bugs(ensemble: Ensemble) -> Iterator[Finding]:
    """Yield the reason that a target on the bugs remaining is out of reach, if rare bugs are it."""
    if ensemble.adds_rare_bugs:
        yield Finding(
            Kind.PRIOR,
            "However long a test runs, it cannot rule out a few bugs that are too "
            "rare to have shown. To show that fewer remain, give a prior on the total, seeded "
            "faults or inspectors' lists. Or set the target on the MTBF, reliability or escapes.",
        )
