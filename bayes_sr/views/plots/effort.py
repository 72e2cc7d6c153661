"""The failures in each interval, against what the effort spent in it should have found."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast
from bayes_sr.analysis.borrowing.effort_result import Effort
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.views.numbers import level as percent
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@legible
def plot_effort(result: Effort | EffortForecast, ax: "Axes | None" = None) -> "Axes":
    from matplotlib.ticker import MaxNLocator

    posterior, record, level = result.posterior, result.data, result.level
    model, stats = posterior.model.as_a(ProportionalHazards), posterior.joint.likelihood.stats
    rng = np.random.default_rng(0)
    repeats = model.replicate(rng, stats, posterior.sample(2000, rng), record.times)
    low, high = np.quantile(repeats, [(1 - level) / 2, (1 + level) / 2], 0, method="inverted_cdf")

    ax, edges = style.axes(ax), np.append(0.0, record.times)
    band = f"{percent(level)} range"
    ax.stairs(high, edges, baseline=low, fill=True, color=style.SKY, alpha=0.4, label=band)
    ax.stairs(
        repeats.mean(axis=0), edges, baseline=None, color=style.BLUE, lw=1.8, label="Expected"
    )
    middles = (record.starts + record.times) / 2
    ax.plot(middles, record.counts, "o", color=style.INK, ms=4, label="Observed", clip_on=False)
    if isinstance(result, EffortForecast):
        (median, low, high), edges = result.each, np.append(record.end, result.ends)
        ax.stairs(high, edges, baseline=low, fill=True, color=style.ORANGE, alpha=0.3)
        line: dict[str, Any] = {"color": style.VERMILION, "lw": 1.8, "ls": "--", "clip_on": False}
        ax.stairs(median, edges, baseline=None, label="Median under the plan", **line)
        ax.axvline(record.end, color=style.GREY, lw=0.9)
    ax.set(xlim=(0, edges[-1]), ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    names = ", ".join(covariate.name for covariate in model.covariates) or "no covariate"
    title = style.titled(f"{model.name} with effort", names)
    style.label(ax, title, scales.time_axis(ax, record), "Failures in the interval")
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4)
    return ax
