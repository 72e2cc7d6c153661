"""Plots of a posterior: the intervals for the total, the chains of NUTS, and pooled groups."""

import math
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.pool_result import Pool
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.compat import for_arviz, hushed
from bayes_sr.classical.intervals import cuts
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.records import FailureCounts
from bayes_sr.text import printable
from bayes_sr.views.plots import style
from bayes_sr.views.plots.style import legible
from bayes_sr.views.sentences import bugs, level, span

if TYPE_CHECKING:
    import xarray as xr

#: The height of each method's row above the posterior, whose peak is 1.
_ROW = 0.15
#: The shift from its row, the colour and the marker of a group's pooled and separate estimates.
_FOREST = {"": (-0.18, style.BLUE, "o"), "alone_": (0.18, style.GREY, "s")}


@legible
def plot_intervals(fit: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the Wald, Wilks, bootstrap and Bayes intervals for the total, side by side.

    Below them are the posterior and the profile likelihood. An arrow marks an end beyond the axis.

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
    furthest = min(100 * total.interval(fit.level)[1] + 10, 1e15)
    high = min(max(*ends, float(total.quantile(0.99))), furthest)
    low = max(min(*ends, max(found, float(total.quantile(0.001)))), 0.4 * found)
    wide, pad = bool(found > 0 and high > 8 * low), 0.06 * (high - low) + 0.8
    low, high = (low / 1.1, high * 1.25) if wide else (low - pad, high + pad)
    counts_faults = fit.estimates.model.counts_faults

    ax = style.axes(ax, (7.5, 4.8))
    spaced = np.geomspace(low, high, 160) if wide else np.linspace(low, high, 160)
    edges = np.unique(np.round(spaced)) - 0.5
    mass = np.diff(total.cdf(edges)) / np.diff(edges)
    ax.stairs(mass / mass.max(), edges, fill=True, color=style.SKY, alpha=0.55, label="Posterior")
    if fit.estimates.wilks is not None:
        at = np.append(found, spaced[spaced > found]) if counts_faults else spaced[spaced > 0]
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
    methods = [row.method.capitalize() for row in rows]
    ax.set_yticks([0, 0.5, 1, *heights], ["0", "0.5", "1", *methods])
    below = "Total bugs (log scale)" if wide else "Total bugs"
    below += "" if counts_faults else "; Wald, Wilks and bootstrap are for its mean"
    title = f"{level(fit.level)} intervals, {fit.model}"
    style.finish(ax, title, fit.data, x=below, y="", columns=4)
    ax.set_ylabel("Relative to the peak", y=0.3, fontsize=10)
    return ax


def _bar(ax: "style.Axes", row: Row, y: float, low: float, high: float) -> None:
    """Draw one method's interval at the height `y`, on an axis from `low` to `high`."""
    if math.isnan(row.low):
        across = ax.get_yaxis_transform()
        ax.text(0.02, y, row.note, transform=across, va="center", size=9, color=style.GREY)
        return
    colour, ends = style.METHOD_COLOURS[row.method], np.clip([row.low, row.high], low, high)
    ax.plot(ends, [y, y], color=colour, lw=3, solid_capstyle="butt")
    markers = "<" if row.low < low else "|", ">" if row.high > high else "|"
    for x, marker in zip(ends, markers, strict=True):
        ax.plot(x, y, marker, color=colour, ms=8, mew=1.5, clip_on=False)
    if low <= row.estimate <= high:
        ax.plot(row.estimate, y, "o", color=colour, mec="white", ms=8)
    style.margin_note(ax, y, span(bugs(row.low), bugs(row.high)), style.INK, 9)


def _draws(result: Any) -> "xr.Dataset":
    """Return the chains of a fit's scalar variables, without those that only restate another."""
    posterior = getattr(result, "posterior", result)
    sampled = getattr(posterior, "sampled", None)
    if sampled is None or getattr(posterior, "engine", "pymc") != "pymc":
        raise BayesSRError(
            "Trace and rank plots show how chains mixed, and only NUTS has chains. "
            'Pass a fit made with engine="pymc".'
        )
    draws = sampled["posterior"].to_dataset()
    repeats = ("remaining", "nu", "log10_total", "logit_detected") if "total" in draws else ()
    return draws[[n for n, v in draws.data_vars.items() if v.ndim == 2 and n not in repeats]]


def _figure_for(draws: "xr.Dataset") -> dict[str, Any]:
    """Return the keywords for a figure with one panel for each variable."""
    return {"figsize": (7.5, 0.4 + 1.6 * len(draws)), "layout": "constrained"}


@legible
def plot_trace(fit: Any) -> Any:
    """Plot each chain's draws in order.

    Args:
        fit: a `Fit` made with `engine="pymc"`, or a `Posterior` from `recover`.

    Returns:
        An array of matplotlib axes on a new figure, one for each variable.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", engine="pymc", draws=500, bootstrap=0)
        >>> sr.plots.trace(fit)[0].figure.savefig("trace.png")
    """
    import matplotlib.pyplot as plt

    draws = _draws(fit)
    axes = plt.subplots(len(draws), sharex=True, squeeze=False, **_figure_for(draws))[1][:, 0]
    for ax, (name, chains) in zip(axes, draws.items(), strict=True):
        ax.set_prop_cycle(color=style.COLOURS)
        ax.plot(chains.values.T, lw=0.8, alpha=0.8)
        style.label(style.axes(ax), str(name), "Draw" if ax is axes[-1] else "", "")
        low, high = float(chains.min()), float(chains.max())
        if low > 0 and high > 30 * low:
            ax.set(yscale="log", ylim=(low / 1.5, high * 1.5))
    return axes


@legible
def plot_rank(fit: Any) -> Any:
    """Plot each chain's ranks among all draws. They are uniform if the chains mixed.

    Args:
        fit: a `Fit` made with `engine="pymc"`, or a `Posterior` from `recover`.

    Returns:
        An array of matplotlib axes on a new figure, one for each variable.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", engine="pymc", draws=500, bootstrap=0)
        >>> sr.plots.rank(fit)[0].figure.savefig("rank.png")
    """
    import matplotlib.pyplot as plt
    import xarray as xr

    # Ties in a count would look like chains that disagree, so they are broken at random.
    rng = np.random.default_rng(0)
    draws = _draws(fit).map(lambda v: v + rng.random(v.shape) * bool((v % 1 == 0).all()))
    colours = [style.nth_line(i)["color"] for i in range(draws.sizes["chain"])]
    data = for_arviz(xr.DataTree.from_dict({"posterior": draws}))
    with hushed():
        import arviz as az

        if version("arviz").startswith("0."):
            axes = plt.subplots(len(draws), squeeze=False, **_figure_for(draws))[1][:, 0]
            az.plot_rank(data, ax=axes, colors=colours, backend="matplotlib", show=False)
        else:
            options = {"color": colours, "col_wrap": 1, "figure_kwargs": _figure_for(draws)}
            made = az.plot_rank(data, backend="matplotlib", **options)
            axes = np.array([made.viz["plot"][name].item() for name in draws])
    for ax, name in zip(axes, draws, strict=True):
        ax.set_title("")
        below = ax.get_xlabel() if ax is axes[-1] else ""
        style.label(style.axes(ax), str(name), below, ax.get_ylabel())
    return axes


@legible
def plot_forest(pool: Pool, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the bugs remaining in each group, both pooled and alone, and in all of them together."""
    rows = pool.rows
    ax = style.axes(ax, (7.5, min(2.0 + 0.42 * len(rows), 60)))
    ends = [row[key] - row["found"] for row in rows for key in ("high", "alone_high")]
    system = (pool.system.remaining.median, *pool.system.remaining.interval(pool.level))
    edge = 1.25 * max(end for end in (*ends, system[2], 4.0) if math.isfinite(end))

    def bar(y: float, figures: tuple[float, ...], colour: str, marker: str, name: str) -> None:
        median, low, high = np.minimum(figures, edge)
        ax.plot([low, high], [y, y], color=colour, lw=2.2, solid_capstyle="butt")
        ax.plot(median, y, marker, color=colour, mec="white", ms=7, label=name, clip_on=False)
        style.margin_note(ax, y, span(bugs(figures[1]), bugs(figures[2])), colour, 8)

    unnamed = {"": "Pooled", "alone_": "Alone"}
    for y, row in enumerate(rows):
        for key, (shift, colour, marker) in _FOREST.items():
            figures = tuple(row[key + end] - row["found"] for end in ("median", "low", "high"))
            if not math.isnan(figures[0]):
                bar(y + shift, figures, colour, marker, unnamed.pop(key, ""))
    bar(len(rows), system, style.BLUE, "D", "")
    ax.axhline(len(rows) - 0.5, color=style.GREY, lw=0.6)

    style.count_scale(ax, edge)
    ax.set_ylim(len(rows) + 0.5, -0.6)
    names = [printable(name if len(name) <= 28 else "…" + name[-27:]) for name in pool.groups]
    labels = [f"{name} ({bugs(row['found'])})" for name, row in zip(names, rows, strict=True)]
    labels.append(f"All together ({bugs(pool.system.found)})")
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    title = f"Medians and {level(pool.level)} intervals, {pool.model}"
    style.label(ax, title, "Bugs remaining (log scale)", "Group (bugs found)")
    style.legend_below(ax)
    return ax


@legible
def plot_covariates(result: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Draw the failures in each interval against those that the covariates lead one to expect."""
    from matplotlib.ticker import MaxNLocator

    posterior, record = result.posterior, cast(FailureCounts, result.data)
    model, stats = posterior.model.as_a(ProportionalHazards), posterior.joint.likelihood.stats
    rng = np.random.default_rng(0)
    counts = model.replicate(rng, stats, posterior.sample(2000, rng), record.times)
    low, high = np.quantile(counts, interval_shares(result.level)[1:], 0, method="inverted_cdf")

    ax, edges = style.axes(ax), np.append(0.0, record.times)
    band = f"{level(result.level)} range"
    ax.stairs(high, edges, baseline=low, fill=True, color=style.SKY, alpha=0.4, label=band)
    ax.stairs(counts.mean(0), edges, baseline=None, color=style.BLUE, lw=1.8, label="Expected")
    middles = (record.starts + record.times) / 2
    ax.plot(middles, record.counts, "o", color=style.INK, ms=4, label="Observed", clip_on=False)
    ax.set(xlim=(0, edges[-1]), ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    names = ", ".join(covariate.name for covariate in model.covariates) or "no covariate"
    title = style.titled(f"{model.name} with covariates", names)
    style.label(ax, title, style.time_axis(ax, record), "Failures in the interval")
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4)
    return ax
