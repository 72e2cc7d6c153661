"""Plots of the simulation studies: calibration, coverage, and the papers' own experiments."""

from itertools import product
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import MARKED, PLOTTED, PaperStudy
from bayes_sr.text import printable
from bayes_sr.views import sentences
from bayes_sr.views.plots import style
from bayes_sr.views.plots.style import legible
from bayes_sr.views.studies import schedule_words

_BARS = 20

_MARKERS = {"wald": "s", "wilks": "^", "bootstrap": "D", "bayes": "o", "mle": "s"}
_SIDE = {"fontsize": 9, "color": style.INK, "ma": "center", "parse_math": False}

#: The largest difference that is drawn, in Monte Carlo errors. Larger ones go on the edge.
_FARTHEST = 1000.0


@legible
def plot_calibration(study: CalibrationStudy, what: str | None) -> "style.Figure":
    """Plot the ranks of a simulation-based calibration, against what a correct engine gives."""
    from scipy import stats

    style.choose(what, ["ranks"])
    settings, n = study.settings, max(int(study["fitted"]), 1)
    title = f"Ranks of the truth: {settings['model']}, {settings['engine']} engine"
    columns = study["quantity"].size
    figure, grid = style.panels(title, 2, columns, (2.7, 2.1), sharex=True, sharey="row")
    # Each grey band holds the whole of a correct engine's panel 99 times in 100.
    bars, reach = stats.binom.interval(1 - 0.01 / _BARS, n, 1 / _BARS), stats.kstwo.isf(0.01, n)
    for column, ranks in enumerate(study["ranks"]):
        above, below = grid[:, column]
        edges = np.linspace(0, 1, ranks.size + 1)
        counts = ranks.values.reshape(_BARS, -1).sum(axis=1)
        above.axhspan(*bars, color=style.GREY, alpha=0.15, linewidth=0)
        above.stairs(counts, np.linspace(0, 1, _BARS + 1), color=style.BLUE, linewidth=1.5)
        below.axhspan(-reach, reach, color=style.GREY, alpha=0.15, linewidth=0)
        below.plot(edges, np.append(0, np.cumsum(ranks.values)) / n - edges, color=style.BLUE)
        style.label(above, ranks["quantity"].item(), "", "" if column else "Replicates")
        style.label(below, "", "Rank (grey: 99% band)", "" if column else "CDF less uniform")
    return figure


def _line(ax: "style.Axes", part: Any, name: str, key: str, scale: Any) -> None:
    """Draw one variable against ν for the method `key`, with bars of two Monte Carlo errors.

    The values are multiplied by `scale`, and an infinite one leaves a gap.
    """
    along = "interval" if "interval" in part[name].dims else "estimator"
    value, error = (part[v].sel({along: key}).values * scale for v in (name, f"{name}_mcse"))
    heights = np.where(np.isfinite(value), value, np.nan)
    bars = 2 * np.where(np.isfinite(error), np.abs(error), np.nan)
    colour = style.METHOD_COLOURS.get(key, style.VERMILION)
    look: dict[str, Any] = {"color": colour, "marker": _MARKERS[key], "ms": 4.5, "lw": 1.5}
    label = "MLE" if key == "mle" else key.capitalize()
    ax.errorbar(part["nu"].values, heights, bars, elinewidth=0.8, label=label, **look)


def _guide(ax: "style.Axes", height: float) -> None:
    """Draw a dotted line at the value that a perfect method would give."""
    ax.axhline(height, color=style.GREY, linestyle=":", linewidth=1.1, zorder=0)


def _coverage(ax: "style.Axes", part: Any, level: float) -> None:
    _guide(ax, 100 * level)
    for method in part["interval"].values:
        _line(ax, part, "coverage", method, 100)


def _misses(ax: "style.Axes", part: Any, level: float) -> None:
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    for sign, name in ((1, "too_high"), (-1, "too_low")):
        _guide(ax, sign * 50 * (1 - level))
        for method in part["interval"].values:
            _line(ax, part, name, method, sign * 100)
    ax.yaxis.set_major_formatter(lambda y, _: f"{abs(y):g}")


def _width(ax: "style.Axes", part: Any, level: float) -> None:
    for method in part["interval"].values:
        _line(ax, part, "width", method, 1 / part["nu"].values)
    ax.set_yscale("symlog", linthresh=0.01)  # a width can be 0
    ax.yaxis.set_major_formatter(lambda y, _: f"{y:g}")


def _estimates(ax: "style.Axes", part: Any, level: float) -> None:
    _guide(ax, 1.0)
    for estimator in part["estimator"].values:
        _line(ax, part, "median", estimator, 1 / part["nu"].values)


_PLOTS = {
    "coverage": (_coverage, "Coverage of {} intervals", "Coverage (%)"),
    "misses": (_misses, "Misses of {} intervals", "← too low (%)   too high →"),
    "width": (_width, "Width of {} intervals (no point: mostly unbounded)", "Median width / ν"),
    "estimates": (_estimates, "Median estimate of the total", "Median estimate / ν"),
}


def _legend_below(figure: "style.Figure") -> None:
    """Put one legend below a figure, with each label of its panels once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    handles, labels = list(entries.values()), list(entries)
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=9)


@legible
def plot_coverage(study: CoverageStudy, what: str | None) -> "style.Figure":
    """Plot a coverage study against ν, with a column per share undetected and a row per fit."""
    draw, title, height = _PLOTS[style.choose(what, _PLOTS)]
    data, settings = study.dataset.sortby("nu"), study.settings
    fits = list(product(data["model"].values, data["schedule"].values))
    shares, totals = data["undetected"].values, data["nu"].values
    title = f"{title.format(sentences.level(settings['level']))}: {settings['true_model']} data"
    figure, grid = style.panels(title, len(fits), shares.size, sharex=True, sharey=True)
    for (row, (model, schedule)), (column, share) in product(enumerate(fits), enumerate(shares)):
        ax = grid[row, column]
        draw(ax, data.sel(model=model, schedule=schedule, undetected=share), settings["level"])
        below = "True total ν" if row == len(fits) - 1 else ""
        style.label(ax, f"{sentences.level(share)} undetected", below, "" if column else height)
        if column == shares.size - 1:
            fit = f"{printable(str(model))} fit\n{schedule_words(schedule)[:34]}"
            ax.text(1.03, 0.5, fit, transform=ax.transAxes, rotation=270, va="center", **_SIDE)
        ax.set_xscale("log")
        ax.set_xticks(totals, [sentences.bugs(total) for total in totals])
        ax.set_xticks([], minor=True)
        ax.set_xlim(totals[0] / 1.15, totals[-1] * 1.15)
    grid[0, 0].autoscale(axis="y")
    _legend_below(figure)
    return figure


def _distribution(above: "style.Axes", below: "style.Axes", part: Any, symbol: str) -> None:
    """Draw a histogram of some estimates, and their normal Q-Q plot below it.

    The normal curve and line go through the quartiles, which a heavy tail does not move.
    """
    values, scores = part["quantiles"].values, special.ndtri(part["probability"].values)
    title = f"N₀ = {int(part['nu']):,}"
    if np.isnan(values).all() or values[0] == values[-1]:
        style.label(above, f"{title}: too few estimates", symbol, "")
        return
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    sd = (high - low) / (2 * special.ndtri(0.75)) or values.std()
    edges = np.linspace(values[0], min(values[-1], middle + 10 * sd), 36)
    beyond = np.mean(values > edges[-1])
    heights = np.histogram(values, edges)[0] / values.size / np.diff(edges)
    above.stairs(heights, edges, fill=True, color=style.SKY)
    x = np.linspace(edges[0], edges[-1], 200)
    above.plot(x, np.exp(-0.5 * ((x - middle) / sd) ** 2) / (sd * 2.506628), color=style.INK, lw=1)
    above.set_yticks([])
    above.locator_params(axis="x", nbins=4)
    style.label(above, title + (f", {beyond:.1%} off the scale" if beyond else ""), symbol, "")
    shown = values <= edges[-1]
    below.plot(scores[shown], values[shown], ".", color=style.BLUE, markersize=3)
    below.plot(scores[[0, -1]], (low + high) / 2 + sd * scores[[0, -1]], color=style.INK, lw=1)


def _distributions(study: PaperStudy, quantities: list[str]) -> "style.Figure":
    """Plot van Pul's histograms and Q-Q plots, with a column for each true total."""
    data = study.dataset[["quantiles"]]
    title = "Finite estimates of Jelinski-Moranda against the normal, after van Pul"
    figure, grid = style.panels(title, 2 * len(quantities), data.sizes["nu"], (3.3, 2.1))
    for row, quantity in enumerate(quantities):
        for column, nu in enumerate(data["nu"].values):
            above, below = grid[2 * row : 2 * row + 2, column]
            _distribution(above, below, data.sel(quantity=quantity, nu=nu), PLOTTED[quantity])
            style.label(below, "", "Normal quantile", PLOTTED[quantity])
    return figure


def _differences(study: PaperStudy) -> "style.Figure":
    """Plot how far each of our figures lies from the printed one, in Monte Carlo errors."""
    frame, tables = study.to_frame().dropna(subset="z"), study.settings["tables"]
    groups = list(frame.groupby(["table", "column"], sort=False))
    size = 8.0, 0.27 * len(groups) + 0.8
    figure, grid = style.panels("Our figures less the printed ones", 1, 1, size)
    ax = grid[0, 0]
    ax.axvspan(-MARKED, MARKED, color=style.GREY, alpha=0.15, linewidth=0)
    for position, (_, group) in enumerate(groups):
        heights = position + np.linspace(-0.3, 0.3, len(group) + 2)[1:-1]
        colours = np.where(group["differs"], style.VERMILION, style.BLUE)
        ax.scatter(group["z"].clip(-_FARTHEST, _FARTHEST), heights, s=12, c=colours)
    names = [f"{table}: {tables[table]['columns'][column]}" for (table, column), _ in groups]
    ax.set_yticks(range(len(groups)), names, parse_math=False)
    ax.set_ylim(max(len(groups), 1) - 0.5, -0.5)
    ax.set_xscale("symlog", linthresh=MARKED)
    ticks = [-_FARTHEST, -100, -10, -MARKED, 0, MARKED, 10, 100, _FARTHEST]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_xlim(-1.5 * _FARTHEST, 1.5 * _FARTHEST)
    style.label(ax, "", "Difference, in Monte Carlo errors (grey: they agree)", "")
    return figure


@legible
def plot_paper(study: PaperStudy, what: str | None) -> "style.Figure":
    """Plot a study that repeats a paper's: its estimates, or its differences from the tables."""
    choices = ["estimates", *PLOTTED] if "quantiles" in study.dataset else []
    if study.settings["tables"]:
        choices.append("differences")
    chosen = style.choose(what, choices)
    if chosen == "differences":
        return _differences(study)
    return _distributions(study, list(PLOTTED) if chosen == "estimates" else [chosen])
