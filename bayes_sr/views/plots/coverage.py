"""A coverage study against ν: a column for each share undetected, a row for each fit."""

from itertools import product
from typing import Any

import numpy as np

from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.text import printable
from bayes_sr.views import numbers
from bayes_sr.views.coverage import schedule_words
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

_MARKERS = {"wald": "s", "wilks": "^", "bootstrap": "D", "bayes": "o", "mle": "s"}
_SIDE = {"fontsize": 9, "color": style.INK, "ma": "center", "parse_math": False}


def _line(ax: "style.Axes", part: Any, name: str, key: str, scale: Any) -> None:
    """One variable with bars of two Monte Carlo errors. An infinite value leaves a gap."""
    along = "interval" if "interval" in part[name].dims else "estimator"
    value, error = (part[v].sel({along: key}).values * scale for v in (name, f"{name}_mcse"))
    ax.errorbar(
        part["nu"].values,
        np.where(np.isfinite(value), value, np.nan),
        2 * np.where(np.isfinite(error), np.abs(error), np.nan),
        color=style.METHOD_COLOURS.get(key, style.VERMILION),
        marker=_MARKERS[key],
        markersize=4.5,
        linewidth=1.5,
        elinewidth=0.8,
        label="MLE" if key == "mle" else key.capitalize(),
    )


def _guide(ax: "style.Axes", height: float) -> None:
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
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    handles, labels = list(entries.values()), list(entries)
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=9)


@legible
def plot_coverage(study: CoverageStudy, what: str | None) -> "style.Figure":
    draw, title, height = _PLOTS[style.choose(what, _PLOTS)]
    data, settings = study.dataset.sortby("nu"), study.settings
    fits = list(product(data["model"].values, data["schedule"].values))
    shares, totals = data["undetected"].values, data["nu"].values
    title = f"{title.format(numbers.level(settings['level']))}: {settings['true_model']} data"
    figure, grid = style.panels(title, len(fits), shares.size, sharex=True, sharey=True)
    for (row, (model, schedule)), (column, share) in product(enumerate(fits), enumerate(shares)):
        ax = grid[row, column]
        draw(ax, data.sel(model=model, schedule=schedule, undetected=share), settings["level"])
        below = "True total ν" if row == len(fits) - 1 else ""
        style.label(ax, f"{numbers.level(share)} undetected", below, "" if column else height)
        if column == shares.size - 1:
            fit = f"{printable(str(model))} fit\n{schedule_words(schedule)[:34]}"
            ax.text(1.03, 0.5, fit, transform=ax.transAxes, rotation=270, va="center", **_SIDE)
        ax.set_xscale("log")
        ax.set_xticks(totals, [numbers.bugs(total) for total in totals])
        ax.set_xticks([], minor=True)
        ax.set_xlim(totals[0] / 1.15, totals[-1] * 1.15)
    grid[0, 0].autoscale(axis="y")
    _legend_below(figure)
    return figure
