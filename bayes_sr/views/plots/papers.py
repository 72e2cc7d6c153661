"""van Pul's histograms and Q-Q plots, and how far each table lies from the printed one."""

from typing import Any

import numpy as np
from scipy import special

from bayes_sr.studies.papers.study import MARKED, PaperStudy
from bayes_sr.studies.papers.van_pul import PLOTTED
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

_FARTHEST = 1000.0


def _distribution(above: "style.Axes", below: "style.Axes", part: Any, symbol: str) -> None:
    """The normal curve and line go through the quartiles, which a heavy tail does not move."""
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
    frame, tables = study.to_frame().dropna(subset="z"), study.settings["tables"]
    groups = list(frame.groupby(["table", "column"], sort=False))
    figure, grid = style.panels(
        "Our figures less the printed ones", 1, 1, (8.0, 0.27 * len(groups) + 0.8)
    )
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
    choices = ["estimates", *PLOTTED] if "quantiles" in study.dataset else []
    if study.settings["tables"]:
        choices.append("differences")
    chosen = style.choose(what, choices)
    if chosen == "differences":
        return _differences(study)
    return _distributions(study, list(PLOTTED) if chosen == "estimates" else [chosen])
