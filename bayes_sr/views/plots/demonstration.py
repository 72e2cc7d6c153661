"""Musa's reliability demonstration chart."""

import numpy as np

from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.errors import BayesSRError
from bayes_sr.records import FailureCounts
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible


@legible
def plot_demonstration(result: Demonstration, ax: "style.Axes | None" = None) -> "style.Axes":
    """The failures against time, over the regions that accept and reject.

    Args:
        result: what `demonstrate` returned.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    References:
        Musa's reliability demonstration chart.

    Examples:
        >>> import bayes_sr as sr
        >>> result = sr.demonstrate(sr.FailureTimes([30, 75, 125, 310], end=400), mtbf=100)
        >>> sr.plots.demonstration(result).figure.savefig("chart.png")
    """
    if not isinstance(result, Demonstration):
        raise BayesSRError("This plot takes the result of `demonstrate`.")
    ax, seen, reached = style.axes(ax), result.failures, result.reached
    # The chart is scaled to the decision. A test that went on long after it runs off the edge.
    top = 1.25 * reached.failures + 5
    right = 1.15 * max(reached.time, float(result.chart.accepts_from(top - 3)) / result.intensity)
    heights = np.array([0.0, top])
    early = result.chart.rejects_until(heights) / result.intensity
    late = result.chart.accepts_from(heights) / result.intensity
    for name, low, high, colour, hatch in (
        ("Reject", early.min(), early, style.VERMILION, "\\\\"),
        ("Continue", early, late, style.GREY, None),
        ("Accept", late, max(right, late.max()), style.GREEN, "//"),
    ):
        ax.fill_betweenx(
            heights, low, high, color=colour, alpha=0.18, hatch=hatch, lw=0, label=name
        )
    if isinstance(seen, FailureCounts):
        x, y = np.append(0.0, seen.times), np.append(0, seen.counts.cumsum())
        ax.plot(x, y, "o-", color=style.INK, lw=1.2, ms=3.5, label="Observed")
    else:
        x = np.concatenate([[0.0], seen.times, [seen.end]])[: int(top) + 3]
        y = np.minimum(np.arange(x.size), seen.n_failures)
        ax.step(x, y, where="post", color=style.INK, lw=1.4, label="Observed", zorder=3)
    name = "Now" if result.decision == "continue" else "Decision"
    ax.plot(
        reached.time, reached.failures, "o", color=style.BLUE, label=name, clip_on=False, zorder=5
    )
    ax.set(xlim=(0, right), ylim=(0, top))
    scales.whole_ticks(ax.yaxis)
    title = style.titled("Reliability demonstration", result.data.name)
    style.label(ax, title, scales.time_axis(ax, result.data), "Failures")
    scales.legend_below(ax, 5)
    return ax
