"""The warnings of a fit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...bayes.diagnostics import disagreement
from ...errors import BayesSRWarning, ConvergenceWarning, DataWarning, EstimateWarning, PriorWarning
from . import checks, unequal

if TYPE_CHECKING:
    from .result import Fit

#: Sampled and exact CDFs may differ by this many Monte Carlo errors.
_MOST_DISAGREEMENT = 4.0


def about(fit: "Fit") -> Iterator[BayesSRWarning]:
    for note in (*fit.data.notes, *fit._likelihood.stats.notes):
        yield DataWarning(note)
    if fit.mle.explanation:
        yield EstimateWarning(fit.mle.explanation)
    yield from _prior(fit)
    yield from _accuracy(fit)
    yield from unequal.warnings(fit)
    yield from checks.warnings(fit)


def _prior(fit: "Fit") -> Iterator[BayesSRWarning]:
    yield from map(PriorWarning, fit.posterior.target.prior.notes)
    prior = fit.posterior.target.prior
    stated = prior.total.proper or prior.rate.on_rate
    if fit._prior_led:
        high = fit.posterior.total.interval(fit.level)[1]
        yield PriorWarning(
            f"The data {'hardly' if fit._unbounded else 'only weakly'} bound the total from "
            f"above, so the prior sets the upper end of its interval ({high:,.0f}). "
            + "The reliability is much better determined. " * fit._reliability_is_firm
            + ("Here that is your own prior." if stated else "State one of your own if you can.")
        )
    if fit._wilks is not None and stated:
        low, high = fit.posterior.total.interval(fit.level)
        if low > fit._wilks.high or high < fit._wilks.low:
            yield PriorWarning(
                f"The prior and the data disagree: with it the total is {low:,.0f} to {high:,.0f}, "
                "which the Wilks interval, from the data alone, does not reach. Check the prior."
            )
    if fit._likelihood.model.total_grows_with:
        given = str(fit._settings.fixed.get("c", "rule"))
        how = "The data barely identify c, and the total grows with −log(1 − c). "
        if "c" in fit._likelihood.model.fixed:
            chosen = "by Hossain's rule" if given.startswith("rule") else "as given"
            how += f"The MLE and its intervals take c = {fit.mle.params['c']:.12g}, {chosen}. "
        if "c" not in fit.posterior.model.fixed:
            how += "The posterior averages over the prior of c. "
        yield PriorWarning(how + "See the sensitivity table before quoting a total.")


def _accuracy(fit: "Fit") -> Iterator[BayesSRWarning]:
    posterior, grid = fit.posterior, fit._grid
    if grid.error is not None and not grid.error < 0.02:
        yield ConvergenceWarning(
            f"The grid's error may be as large as {grid.error:.0%}, which happens when a posterior "
            "has several peaks or an extreme tail. Use a firmer prior, or check with --engine pymc."
        )
    if posterior.diagnostics is not None:
        yield from posterior.diagnostics.warnings()
    if posterior.diagnostics is not None and posterior.sampled is not None and grid.model.finite:
        gap = disagreement(posterior.sampled["posterior"]["total"].values, grid.total)
        if gap > _MOST_DISAGREEMENT:
            yield ConvergenceWarning(
                f"PyMC and the grid differ by {gap:.1f} Monte Carlo errors. Trust the grid unless "
                "it has a warning of its own, and raise --draws."
            )
