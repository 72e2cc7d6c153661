"""The effects of a fit's covariates, in words, in tables and as a plot."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.arguments import interval_shares
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.records import FailureCounts
from bayes_sr.text import number
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.plots import style
from bayes_sr.views.sentences import bugs, chance, level, span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The table of subsets shows the best ones, and then only the empty and the full one.
_MOST_SUBSETS = 8


def describe(fit: Fit) -> Iterator[Block]:
    """Yield the effects and the subsets of a fit's covariates, if it has any."""
    if not (fit.has_covariates and fit.effect_rows):
        return
    yield from _effects(fit)
    covariates = fit.estimates.model.as_a(ProportionalHazards).covariates
    for covariate, row in zip(covariates, fit.effect_rows, strict=True):
        step = float(f"{covariate.sd:.0e}")
        ends = ("median", "bayes_low", "bayes_high")
        factor, low, high = (number(math.exp(step * row[key]), 3) for key in ends)
        unclear = ", so it may have no effect" if row["bayes_low"] <= 0 <= row["bayes_high"] else ""
        yield Text(
            f"Raising {covariate.name} by {number(step)} multiplies a bug's hazard by {factor} "
            f"({span(low, high)}){unclear}."
        )
    yield from _subsets(fit)


def _effects(result: Fit) -> Iterator[Block]:
    yield Heading(f"Effects on the log hazard for one unit, with {level(result.level)} intervals")
    rows = [
        [
            name,
            number(row["mle"], 3),
            *(
                span(number(row[f"{method}_low"], 3), number(row[f"{method}_high"], 3))
                for method in ("wald", "wilks", "bayes")
            ),
            number(row["p_value"], 2),
        ]
        for name, row in zip(result.estimates.model.effort_columns, result.effect_rows, strict=True)
    ]
    yield Table(["Covariate", "MLE", "Wald", "Wilks", "Bayes", "p"], rows)


def _subsets(result: Fit) -> Iterator[Block]:
    every = result.subset_rows
    shown = [
        row
        for rank, row in enumerate(every)
        if rank < _MOST_SUBSETS or row["covariates"] in ((), result.estimates.model.effort_columns)
    ]
    yield Heading(
        "Subsets of the covariates" + (f", of {len(every)}" if len(shown) < len(every) else "")
    )
    rows = [
        [
            ", ".join(row["covariates"]) or "(none)",
            *(number(round(row[key], 2), 6) for key in ("loglik", "aic", "delta_aic")),
            chance(round(row["weight"], 3)),
            bugs(row["total"]),
        ]
        for row in shown
    ]
    yield Table(["Covariates", "Log-lik.", "AIC", "Above best", "Weight", "MLE of total"], rows)


@style.legible
def plot(result: Fit, ax: "Axes | None" = None) -> "Axes":
    """Draw the failures in each interval against those that the covariates lead one to expect."""
    from matplotlib.ticker import MaxNLocator

    posterior, record = result.posterior, cast(FailureCounts, result.data)
    model, stats = posterior.model.as_a(ProportionalHazards), posterior.joint.likelihood.stats
    rng = np.random.default_rng(0)
    repeats = model.replicate(rng, stats, posterior.sample(2000, rng), record.times)
    low, high = np.quantile(repeats, interval_shares(result.level)[1:], 0, method="inverted_cdf")

    ax, edges = style.axes(ax), np.append(0.0, record.times)
    band = f"{level(result.level)} range"
    ax.stairs(high, edges, baseline=low, fill=True, color=style.SKY, alpha=0.4, label=band)
    ax.stairs(
        repeats.mean(axis=0), edges, baseline=None, color=style.BLUE, lw=1.8, label="Expected"
    )
    middles = (record.starts + record.times) / 2
    ax.plot(middles, record.counts, "o", color=style.INK, ms=4, label="Observed", clip_on=False)
    ax.set(xlim=(0, edges[-1]), ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    names = ", ".join(covariate.name for covariate in model.covariates) or "no covariate"
    title = style.titled(f"{model.name} with covariates", names)
    style.label(ax, title, style.time_axis(ax, record), "Failures in the interval")
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4)
    return ax
