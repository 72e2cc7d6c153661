"""Every method's interval, over the posterior of the total and its profile likelihood."""

import math

import numpy as np

from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.classical.wilks import cuts
from bayes_sr.errors import ModelError
from bayes_sr.views.numbers import bugs, level, span
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

_ROW = 0.15


@legible
def plot_intervals(fit: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Wald, Wilks, bootstrap and Bayes side by side. An arrow marks an end beyond the axis.

    Args:
        fit: a `Fit` of a model with a finite total.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "jelinski-moranda", bootstrap=200)
        >>> sr.plots.intervals(fit).figure.savefig("intervals.png")
    """
    if not isinstance(fit, Fit):
        raise ModelError(f"Pass what `fit` returned, not a {type(fit).__name__}.")
    if not fit.posterior.model.finite:
        raise ModelError(f"{fit.model} has no finite total, so it has no interval to plot.")
    rows = [row for row in fit.rows if row.method in style.METHOD_COLOURS]
    total, found = fit.posterior.total, fit.data.faults_found
    ends = [x for row in rows for x in (row.low, row.high) if math.isfinite(x)]
    high = min(
        max(*ends, float(total.quantile(0.99))), 100 * total.interval(fit.level)[1] + 10, 1e15
    )
    low = max(min(*ends, max(found, float(total.quantile(0.001)))), 0.4 * found)
    wide = bool(found > 0 and high > 8 * low)
    low, high = (
        (low / 1.1, high * 1.25) if wide else (low - (pad := 0.06 * (high - low) + 0.8), high + pad)
    )

    ax = style.axes(ax, (7.5, 4.8))
    spaced = np.geomspace(low, high, 160) if wide else np.linspace(low, high, 160)
    edges = np.unique(np.round(spaced)) - 0.5
    mass = np.diff(total.cdf(edges)) / np.diff(edges)
    ax.stairs(mass / mass.max(), edges, fill=True, color=style.SKY, alpha=0.55, label="Posterior")
    if fit.estimates.wilks is not None:
        at = (
            np.append(found, spaced[spaced > found])
            if fit.estimates.model.counts_faults
            else spaced[spaced > 0]
        )
        ax.plot(at, fit.profile(at), color=style.GREEN, lw=1.8, label="Profile likelihood")
        cut = math.exp(-cuts(fit.level)[0] / 2)
        ax.axhline(cut, color=style.GREEN, lw=0.9, ls=":", label="Wilks cut")
    ax.axvline(found, color=style.GREY, lw=0.9, ls="--", label=f"{bugs(found)} found")
    heights = 1.12 + _ROW * np.arange(len(rows))[::-1]
    for row, height in zip(rows, heights, strict=True):
        _bar(ax, row, height, low, high)

    if wide:
        ax.set_xscale("log")
        ax.locator_params(axis="x", subs=(1, 2, 5) if high < 2000 * low else (1,))
        ax.xaxis.set_major_formatter(lambda x, _: f"{x:,.0f}" if x >= 100 else f"{x:g}")
        ax.set_xticks([], minor=True)
    ax.set(xlim=(low, high), ylim=(0, 1.12 + _ROW * len(rows)))
    ax.set_yticks(
        [0, 0.5, 1, *heights], ["0", "0.5", "1", *(row.method.capitalize() for row in rows)]
    )
    expected = (
        "" if fit.estimates.model.counts_faults else "; Wald, Wilks and bootstrap are for its mean"
    )
    title = style.titled(f"{level(fit.level)} intervals, {fit.model}", fit.data.name)
    style.label(ax, title, f"Total bugs{' (log scale)' if wide else ''}{expected}", "")
    ax.set_ylabel("Relative to the peak", y=0.3, fontsize=10)
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4)
    return ax


def _bar(ax: "style.Axes", row: Row, y: float, low: float, high: float) -> None:
    colour = style.METHOD_COLOURS[row.method]
    if math.isnan(row.low):
        ax.text(
            0.02,
            y,
            row.note,
            transform=ax.get_yaxis_transform(),
            va="center",
            fontsize=9,
            color=style.GREY,
        )
        return
    left, right = np.clip([row.low, row.high], low, high)
    ax.plot([left, right], [y, y], color=colour, lw=3, solid_capstyle="butt")
    for x, marker in (
        (left, "<" if row.low < low else "|"),
        (right, ">" if row.high > high else "|"),
    ):
        ax.plot(x, y, marker, color=colour, ms=8, mew=1.5, clip_on=False)
    if low <= row.estimate <= high:
        ax.plot(row.estimate, y, "o", color=colour, mec="white", ms=8)
    ax.annotate(
        span(bugs(row.low), bugs(row.high)),
        (1, y),
        xycoords=ax.get_yaxis_transform(),
        xytext=(10, 0),
        textcoords="offset points",
        va="center",
        fontsize=9,
        color=style.INK,
    )
