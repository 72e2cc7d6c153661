"""A fit's findings about its data, its MLE and its prior."""

from collections.abc import Iterator
from dataclasses import replace

from bayes_sr.analysis.checks import misfit
from bayes_sr.analysis.deciding.effort_doubts import unused_columns
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Model
from bayes_sr.records import Record


def of_the_estimates(data: Record, estimates: Estimates) -> Iterator[Finding]:
    yield from noted(Kind.ASSUMED, (*data.notes, *estimates.likelihood.stats.notes))
    yield from unused_columns(data, estimates.model.effort_columns)
    if estimates.mle.explanation and estimates.model.has_mle:
        yield Finding(Kind.NO_ESTIMATE, estimates.mle.explanation)


def prior_sets_upper_end(posterior: Posterior, estimates: Estimates, firm: bool) -> Finding:
    """`firm` says that the reliability does not share the fault."""
    prior, high = posterior.joint.prior, posterior.total.interval(estimates.settings.level)[1]
    text = (
        f"The data {'hardly' if estimates.unbounded else 'only weakly'} bound the total from "
        f"above, so the prior sets the upper end of its interval ({high:,.0f}). "
    )
    if firm:
        text += "The reliability is much better determined. "
    stated = prior.total.proper or prior.rate.on_rate
    text += "Here that is your own prior." if stated else "State one of your own if you can."
    return Finding(Kind.UPPER_END, text)


def of_an_unidentified_shape(estimates: Estimates, posterior: Posterior) -> Iterator[Finding]:
    if shape := estimates.model.unidentified:
        held = estimates.mle.params[shape.name] if shape.name in estimates.model.fixed else None
        given = estimates.settings.fixed.get(shape.name)
        averaged = shape.name not in posterior.model.fixed
        yield Finding(Kind.PRIOR, shape.caution(given, held, averaged))


def of_unequal_rates(model: Model) -> Iterator[Finding]:
    if model.rates_vary and model.has_mle:
        yield Finding(
            Kind.PRIOR,
            "When rates differ, the total is weakly identified: very rare bugs leave no trace, so "
            "their number follows from the assumed distribution of the rates. The remaining "
            "failure rate and the new bugs expected soon are better determined, but are too low "
            "if a few bugs are far rarer than it allows.",
        )


def under_the_textbook_model(finding: Finding) -> Finding:
    """A finding of the comparison of methods, worded so that it is not taken for the answer's."""
    if finding.kind in (Kind.ASSUMED, Kind.NO_GROWTH):  # these hold under any model
        return finding
    bare = replace(finding, evidence=finding.evidence.removesuffix(" " + misfit.ADVICE))
    # Its Bayes row says that it leans on the prior, unless there is worse to say.
    return replace(bare, tabled=finding.kind is Kind.UPPER_END).prefixed("Under the textbook model")
