"""Every method's interval for the total, with a word on whether to trust it.

That word rests on how often the classical 95% intervals held the truth in simulations, by the
number of bugs found. `python benchmarks/interval_coverage.py sizes` measures those figures, and
fails if they are out of date.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.prior_checks import beliefs_in
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.classical.intervals import NO_BOUNDS, Bounds
from bayes_sr.findings import Verdict
from bayes_sr.models import Likelihood
from bayes_sr.models.curves import Curve
from bayes_sr.models.laws import Exponential

#: The most bugs found in each class of size but the last.
SIZES = (5, 10, 20, 50, 100, 300)
#: In percent, among the intervals with an upper end. "open" is Wilks's among those without.
COVERAGE: dict[str, dict[str, tuple[int | None, ...]]] = {
    "jelinski-moranda": {
        "wald": (57, 60, 68, 78, 85, 90, 93),
        "bootstrap": (46, 59, 68, 83, 91, 94, 95),
        "wilks": (73, 79, 84, 91, 94, 95, 95),
        "open": (100, 100, 99, 98, 96, 91, 73),
    },
    "goel-okumoto": {
        "wald": (82, 90, 91, 91, 92, 94, 95),
        "bootstrap": (86, 93, 93, 94, 96, 96, 95),
        "wilks": (91, 93, 94, 95, 95, 96, 95),
        "open": (99, 97, 97, 96, 94, 90, 72),
    },
    "periodic-exponential": {
        "wald": (57, 67, 76, 84, 90, 93, 94),
        "bootstrap": (48, 67, 78, 89, 93, 95, 95),
        "wilks": (84, 90, 93, 95, 95, 95, 95),
        "open": (100, 99, 97, 90, 77, None, None),
    },
}
_POOR = 90
#: The least coverage that earns each word.
_WORDS = {93: "Sound", _POOR: "A little narrow", 0: "Distrust"}


def measured_coverage(likelihood: Likelihood, method: str, rejected: bool = False) -> str:
    """Return a word on an interval, with its reason. None is called sound that was not measured.

    If the model is `rejected`, only a bad figure carries over from the simulations, where it was
    true.
    """
    form, size = _form_of(likelihood), bisect_left(SIZES, likelihood.found)
    held = COVERAGE[form][method][size] if form else None
    if rejected and (held or 100) >= _POOR:
        return "Only as good as the model."
    if held:
        word = next(word for least, word in _WORDS.items() if held >= least)
        return f"{word}: held {held}% at this size."
    simplest = COVERAGE["jelinski-moranda"][method][size] or 0
    if not form and likelihood.record.timed and 0 < simplest < _POOR:
        return f"Coverage not measured; a simpler model's held {simplest}% at this size."
    return "Coverage not measured."


def _form_of(likelihood: Likelihood) -> str | None:
    """Return which of the measured models this is, if any."""
    model = likelihood.model
    plain = isinstance(model, Curve) and isinstance(model.law, Exponential)
    if not plain or model.shapes or likelihood.seeds:
        return None
    if likelihood.record.periodic:
        return "periodic-exponential"
    return "jelinski-moranda" if model.counts_faults else "goel-okumoto"


_FEW_RESAMPLES = 100


@dataclass(frozen=True)
class Row:
    """One method's estimate and interval for the total. `of` says which total, and `note` the
    trust.
    """

    method: str
    label: str
    estimate: float
    low: float
    high: float
    upper_bound: float
    of: str
    note: str


def _row(estimates: Estimates, method: str, label: str, bounds: Bounds | None, note: str) -> Row:
    centre = math.nan if estimates.mle.total is None else estimates.mle.total
    if bounds and method.startswith("wald"):  # it may be centred on the continuous root
        centre = (bounds.low + bounds.high) / 2
    of = "total" if estimates.model.counts_faults else "expected total"
    bounds = bounds or NO_BOUNDS
    return Row(method, label, centre, bounds.low, bounds.high, bounds.upper_bound, of, note)


def _missing(why: str, *methods: str) -> list[Row]:
    nan = math.nan
    return [Row(name, name.capitalize(), nan, nan, nan, nan, "total", why) for name in methods]


def interval_rows(
    estimates: Estimates, posterior: Posterior, quick: Posterior, verdict: Verdict
) -> list[Row]:
    """Return a row for each method.

    `quick` is the posterior without PyMC, and `verdict` is on the model that the rows are for.
    """
    model = estimates.model
    if not model.finite:
        why = "Undefined: this model has no finite total."
        return _missing(why, "wald", "wilks", "bootstrap", "bayes")
    bayes = _bayes(posterior, quick, estimates.settings, verdict)
    if not model.has_mle:
        return _missing("None: this model has no MLE.", "wald", "wilks", "bootstrap") + bayes
    classical = (
        *_wald(estimates, verdict),
        _wilks(estimates, verdict),
        *_bootstrap(estimates, verdict),
    )
    unused = [*estimates.settings.unused]
    bayes = _ignoring(unused, bayes)
    if posterior.joint.prior.seeded and not estimates.likelihood.seeds:
        unused.append("the seeded faults")
    return _ignoring([*unused, *beliefs_in(posterior)], classical) + bayes


def _ignoring(unused: Sequence[str], entries: Sequence[Row]) -> list[Row]:
    """Add to each row that has an interval the evidence that it does not use."""
    said = f" Ignores {', '.join(unused)}." if unused else ""
    return [row if math.isnan(row.low) else replace(row, note=row.note + said) for row in entries]


def _by_coverage(estimates: Estimates, method: str, verdict: Verdict) -> str:
    return measured_coverage(estimates.likelihood, method, verdict.rejected)


def _below_found(estimates: Estimates, bounds: Bounds) -> bool:
    return estimates.model.counts_faults and bounds.low < estimates.likelihood.found - 1e-6


def _rate_ran_off(estimates: Estimates) -> bool:
    return estimates.mle.params.get(estimates.model.rate_name) == math.inf


def _wald(estimates: Estimates, verdict: Verdict) -> list[Row]:
    if not estimates.wald:
        why = "the information is singular" if estimates.mle.finite else "there is no finite MLE"
        return [_row(estimates, "wald", "Wald", None, f"None: {why}.")]
    entries: list[Row] = []
    for information, (_, bounds) in estimates.wald.items():
        if _below_found(estimates, bounds):
            note = f"Distrust: starts below the {estimates.likelihood.found:,} found."
        elif _rate_ran_off(estimates):
            note = "Distrust: the MLE is on a boundary."
        elif bounds.low < 0:
            note = "Distrust: starts below 0."
        elif estimates.wilks and estimates.wilks.high - bounds.high > 0.1 * (
            bounds.high - bounds.low
        ):
            note = "Distrust: the likelihood is skewed."
        else:
            note = _by_coverage(estimates, "wald", verdict)
        method = f"wald_{information}" if entries else "wald"
        entries.append(_row(estimates, method, f"Wald, {information}", bounds, note))
    return entries


def _wilks(estimates: Estimates, verdict: Verdict) -> Row:
    if estimates.wilks is None:
        note = "None: there is no MLE to measure from."
    elif estimates.unbounded:
        note = _by_coverage(estimates, "open", verdict) + " The data give no upper end."
    else:
        note = _by_coverage(estimates, "wilks", verdict)
    return _row(estimates, "wilks", "Wilks", estimates.wilks, note)


def _why_no_bootstrap(estimates: Estimates) -> str:
    if estimates.bootstrap:
        return "Every fit failed."
    if not estimates.likelihood.record.timed:
        return "None for testers' lists."
    if not estimates.likelihood.predicts:
        return "None: this model has no distribution to draw from."
    return "Not run; see --bootstrap." if estimates.mle.finite else "None: there is no finite MLE."


def _bootstrap(estimates: Estimates, verdict: Verdict) -> list[Row]:
    resampled, level = estimates.bootstrap, estimates.settings.level
    if resampled is None or (bounds := resampled.bounds(level)) is None:
        return [_row(estimates, "bootstrap", "Bootstrap", None, _why_no_bootstrap(estimates))]
    lost = {"infinite": resampled.infinite_share, "failed": resampled.failed_share}
    facts = [f"{100 * share:.2g}% of resamples {what}" for what, share in lost.items() if share]
    below, few = _below_found(estimates, bounds), resampled.resamples < _FEW_RESAMPLES
    if below:
        facts.insert(0, f"starts below the {estimates.likelihood.found:,} found")
    if _rate_ran_off(estimates):
        facts.append("the MLE is on a boundary")
    if few:
        facts.append("too few resamples")
    note = ("; ".join(facts) or f"{resampled.resamples:,} resamples") + "."
    if below or few or _rate_ran_off(estimates) or sum(lost.values()) > 0.02:
        note = f"Distrust: {note}"
    else:
        note = f"{_by_coverage(estimates, 'bootstrap', verdict)} {note[0].upper()}{note[1:]}"
    entries = [_row(estimates, "bootstrap", "Bootstrap", bounds, note)]
    if math.isinf(bounds.high) and (finite := resampled.bounds(level, finite_only=True)):
        note = "Distrust: drops the infinite ones."
        entries.append(_row(estimates, "bootstrap_finite", "Bootstrap, finite", finite, note))
    return entries


def _bayes(
    posterior: Posterior, quick: Posterior, settings: Settings, verdict: Verdict
) -> list[Row]:
    def row(method: str, label: str, total: Counts, ends: tuple[float, float], note: str) -> Row:
        return Row(method, label, total.median, *ends, float(total.quantile(level)), "total", note)

    total, level = posterior.total, settings.level
    # Below an answer by the default model, that answer is the one to use.
    note = verdict.doubt or ("Best of these." if settings.standard_model else "Use this.")
    found = [
        row("bayes", "Bayes", total, total.interval(level), note),
        row("bayes_hdi", "Bayes, HDI", total, total.hdi(level), "The shortest such interval."),
    ]
    if posterior.engine == "pymc" and quick.engine == "grid":
        note = "The same, with no sampling noise."
        found.append(
            row("bayes_grid", "Bayes, grid", quick.total, quick.total.interval(level), note)
        )
    return found
