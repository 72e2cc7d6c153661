"""What a tracker adds: the open bugs over time, and the groups with most bugs due."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from bayes_sr.analysis.deciding.backlog import Paths
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.arguments import interval_shares
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.models.fixing import NO_DATES
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record
from bayes_sr.text import clipped, printable
from bayes_sr.views.groups import percent
from bayes_sr.views.numbers import duration, level
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible
from bayes_sr.views.plots.outlook import fan, mark_end

_MOST_GROUPS, _LONGEST_NAME = 12, 28


def _forecast_in(result: Forecast | Fit | Plan) -> Forecast:
    if isinstance(result, Fit | Plan):
        return result.decisive if isinstance(result, Fit) else result.after_release
    if not isinstance(result, Forecast):
        raise BayesSRError("This plot takes the result of `forecast`, `plan` or `fit`.")
    return result


def _open_so_far(data: Record) -> tuple[Array, Array]:
    """At each change. A fix with no date cannot be placed, so that bug is left out."""
    assert data.tracker
    assert data.tracker.fixed is not None
    known = data.tracker.fixed > -np.inf
    came, fixed = np.sort(data.tracker.reported[known]), data.tracker.fixed[known]
    went = np.sort(np.minimum(fixed[np.isfinite(fixed)], data.end))
    times = np.unique(np.concatenate([[0.0, data.end], came, went]).clip(0, data.end))
    return times, np.searchsorted(came, times, "right") - np.searchsorted(went, times, "right")


def _ahead(result: Forecast | Fit | Plan, forecast: Forecast) -> tuple[Paths, float]:
    """The paths, and how far to draw them: for a plan, past the date that it gives."""
    if not forecast.open_paths:
        raise DataError(f"The data do not say when bugs were fixed. {NO_DATES}")
    if not (isinstance(result, Plan) and result.limit and (falls := result.limit.falls)):
        return forecast.open_paths, forecast.horizon
    furthest = max([result.data.end, *(1.3 * time for time in falls[:2] if time < math.inf)])
    ahead = result.limit.paths.ahead
    return result.limit.paths, ahead[min(int(np.searchsorted(ahead, furthest)), ahead.size - 1)]


@legible
def plot_backlog(result: Forecast | Fit | Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """The known bugs that were open through the test, and the fan of those that will be.

    Args:
        result: a `Forecast`, `Plan` or `Fit`, of data with the times of fixes.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> bugs = sr.read({"time": [2, 5, 9, 20], "fix_time": [4, None, 15, None]}, end=40)
        >>> sr.plots.backlog(sr.forecast(bugs, "goel-okumoto")).figure.savefig("backlog.png")
    """
    forecast = _forecast_in(result)
    data, (paths, furthest) = forecast.data, _ahead(result, forecast)
    (times, counts), shown = _open_so_far(data), paths.ahead <= furthest
    curves = paths.quantiles([*interval_shares(forecast.level), 0.25, 0.75])[:, shown]
    curves, ax = np.column_stack([np.full(5, counts[-1]), curves]), style.axes(ax)
    fan(
        ax, data.end + np.append(0.0, paths.ahead[shown]), curves, forecast.level, "Median forecast"
    )
    ax.step(times, counts, where="post", color=style.INK, lw=1.4, label="Observed")
    mark_end(ax, data)
    if isinstance(result, Plan) and result.limit and result.limit.value:
        ax.axhline(result.limit.value, color=style.VERMILION, lw=1.1, ls=":", label="Most allowed")
    ax.set(xlim=(0, data.end + furthest), ylim=(0, None))
    scales.whole_ticks(ax.yaxis)
    title = style.titled("Known bugs that are open", data.name)
    style.label(ax, title, scales.time_axis(ax, data), "Open bugs")
    scales.legend_below(ax)
    return ax


@legible
def plot_groups(result: Forecast | Fit | Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """The groups with most bugs due within the horizon, and each one's chance of being the worst.

    Args:
        result: a `Forecast`, `Plan` or `Fit` that was made with `by`, or the forecast for a pool.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> bugs = sr.read({"time": [2, 5, 9, 20], "part": ["ui", "db", "ui", "ui"]}, end=40)
        >>> sr.plots.groups(sr.forecast(bugs, "goel-okumoto", by="part")).figure.savefig("by.png")
    """
    forecast = _forecast_in(result)
    if not forecast.groups or forecast.ensemble.clean:
        raise BayesSRError("This plot needs a failure, and `by`, such as by='Priority'.")
    top = dict(list(forecast.groups.items())[:_MOST_GROUPS])
    ax, rows = style.axes(ax, (7.5, 1.9 + 0.28 * len(top))), np.arange(len(top))
    median, low, high = np.transpose([each.new_failures for each in top.values()])
    ax.hlines(rows, low, high, color=style.SKY, lw=5, label=f"{level(forecast.level)} interval")
    ax.plot(median, rows, "o", color=style.BLUE, label="Median", clip_on=False, zorder=5)
    names = [
        printable(clipped(name, _LONGEST_NAME))
        + {"rising": " ↑", "falling": " ↓", None: ""}[each.trend]
        for name, each in top.items()
    ]
    ax.set_yticks(rows, names, parse_math=False)
    ax.set(xlim=(0, 1.05 * max(high.max(), 1)), ylim=(len(top) - 0.4, -0.6))
    scales.whole_ticks(ax.xaxis)
    chances = ax.secondary_yaxis("right")
    chances.set_yticks(rows, [percent(each.p_worst) for each in top.values()])
    chances.tick_params(length=0, labelsize=9, labelcolor=style.INK)
    chances.spines["right"].set_visible(False)
    chances.set_ylabel("Chance of worst", fontsize=10, color=style.INK)
    some = f", the first {len(top)} of {len(forecast.groups):,}" * (len(top) < len(forecast.groups))
    arrows = " (↑↓ share is rising or falling)" * any(each.trend for each in top.values())
    below = f"New bugs in {duration(forecast.horizon, forecast.data.unit)}{arrows}"
    style.label(ax, style.titled(f"Groups by bugs due{some}", forecast.data.name), below, "")
    scales.legend_below(ax)
    return ax


def above_the_tracker(main: Callable[..., "style.Axes"]) -> Callable[..., "style.Axes"]:
    """On new axes, a result's main plot gets these two below it, where it has them."""

    @legible
    def plot(result: Forecast | Fit | Plan, ax: "style.Axes | None" = None) -> "style.Axes":
        if ax is not None or not (result.data.tracker or result.ensemble.groups):
            return main(result, ax)
        forecast = _forecast_in(result)
        plots: list[Any] = [main, *[plot_backlog] * bool(forecast.open_paths)]
        plots += [plot_groups] * bool(forecast.groups and not forecast.ensemble.clean)
        if len(plots) == 1:
            return main(result, None)
        import matplotlib.pyplot as plt

        size = 7.5, 4.0 * len(plots)
        panels = plt.subplots(len(plots), figsize=size, layout="constrained")[1]
        for draw, each in zip(plots, panels, strict=True):
            draw(result, each)
        return cast("style.Axes", panels[0])

    return plot
