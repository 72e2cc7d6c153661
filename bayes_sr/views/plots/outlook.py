"""Plots of a forecast: the failures to come, their rate, reliability and the bugs remaining.

Also here are the forecast for further testers, and two plots for a tracker's data: the open bugs
over time, and the groups with most bugs due.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from bayes_sr.analysis.deciding.backlog import Paths
from bayes_sr.analysis.deciding.forecast import Forecast, TesterForecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.arguments import interval_shares
from bayes_sr.errors import BayesSRError, DataError, ModelError
from bayes_sr.models.fixing import NO_DATES
from bayes_sr.models.predictive import Future
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureTimes, Record
from bayes_sr.records.summaries import coarse_counts
from bayes_sr.text import clipped, printable
from bayes_sr.views.evidence import percent
from bayes_sr.views.plots import style
from bayes_sr.views.plots.style import legible
from bayes_sr.views.sentences import bugs, duration, level

#: The share of the predictive draws that is enough for a smooth curve.
_SHARE = 0.25

_MOST_GROUPS, _LONGEST_NAME = 12, 28
_ARROWS = {"rising": " ↑", "falling": " ↓", None: ""}


def _as_forecast(result: Forecast | Fit) -> Forecast:
    """Return the forecast to plot. A fit gives its answer, or else its own model's forecast."""
    if isinstance(result, Fit):
        return result.answer or result.forecast_by(None)
    if isinstance(result, Forecast) and result.ensemble.clean:
        raise BayesSRError(
            "With no failure there are only bounds, which the result's `plot` draws."
        )
    if not isinstance(result, Forecast):
        raise BayesSRError("This plot takes the result of `forecast` or of `fit`.")
    return result


def _fan(ax: "style.Axes", x: Array, curves: Array, outer: float, middle: str) -> None:
    """Draw a fan chart from five curves: the middle, the `outer` interval, and the quartiles."""
    for rows, alpha, name in ((curves[1:3], 0.3, level(outer)), (curves[3:], 0.55, "50%")):
        ax.fill_between(x, *rows, color=style.SKY, alpha=alpha, lw=0, label=f"{name} interval")
    ax.plot(x, curves[0], color=style.BLUE, lw=1.8, label=middle)


def _shares(forecast: Forecast) -> list[float]:
    """Return the probabilities of the five quantiles that `_fan` draws."""
    return [*interval_shares(forecast.level), 0.25, 0.75]


def _mean_and_bands(forecast: Forecast, curve: Callable[[Any], Array]) -> Array:
    """Return the five curves that `_fan` draws of a quantity, with its mean in the middle."""
    future = forecast.ensemble.future(_SHARE)
    curves = future.quantiles(values := curve(future), _shares(forecast))
    curves[0] = future.mean(values)
    return curves


def _noun(data: Record) -> str:
    """Return what a record's first failures are called: "bugs" if those can fail again."""
    return "bugs" if data.periodic else "failures"


def _mark_end(ax: "style.Axes", data: Record) -> None:
    ax.axvline(data.end, color=style.GREY, lw=0.9, ls="--", label="End of test")


@legible
def plot_forecast(result: Forecast | Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the cumulative failures so far, and the fan of those to come.

    Args:
        result: a `Forecast` or a `Fit`.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto")
        >>> sr.plots.forecast(ahead).figure.savefig("forecast.png")
    """
    forecast = _as_forecast(result)
    data, ensemble, ahead = forecast.data, forecast.ensemble, np.linspace(0, forecast.horizon, 31)
    # Each time has its own random draws. So make the curves rise, and end as the forecast does.
    future = ensemble.future(0.4)
    curves = future.quantiles(future.new(ahead), _shares(forecast))
    curves[:3, -1] = forecast.new_failures
    curves = np.minimum(np.maximum.accumulate(curves, axis=1), curves[:, -1:]) + data.faults_found
    ax, seen = style.axes(ax), data.detections()
    _fan(ax, data.end + ahead, curves, forecast.level, "Median forecast")
    if isinstance(seen, FailureTimes):
        shown = np.unique(np.linspace(0, seen.n_failures, 2000).astype(int))
        x = np.append(np.append(0.0, seen.times)[shown], seen.end)
        y = np.append(shown, seen.n_failures)
        ax.step(x, y, where="post", color=style.INK, lw=1.4, label="Observed")
    else:
        x, y = np.append(0.0, seen.times), np.append(0, np.cumsum(seen.counts))
        marks = "o-" if x.size < 60 else "-"
        ax.plot(x, y, marks, color=style.INK, lw=1.2, ms=3.5, label="Observed")
    _mark_end(ax, data)
    ax.set(xlim=(0, data.end + forecast.horizon), ylim=(0, None))
    style.whole_ticks(ax.yaxis)
    title = f"{_noun(data).capitalize()} found and to come"
    return style.finish(ax, title, data, y=f"Cumulative {_noun(data)}")


@legible
def plot_intensity(result: Forecast | Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the rate of new bugs in each interval of the test, and the underlying rate to come.

    Args:
        result: a `Forecast` or a `Fit`.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto")
        >>> sr.plots.intensity(ahead).figure.savefig("intensity.png")
    """
    forecast = _as_forecast(result)
    data, ahead = forecast.data, np.linspace(0, forecast.horizon, 31)

    curves = _mean_and_bands(forecast, lambda future: future.risk(ahead, None))
    ax, bins = style.axes(ax), coarse_counts(data)
    observed = bins.counts / (bins.times - bins.starts)
    edges = np.append(0.0, bins.times)
    ax.stairs(observed, edges, fill=True, color=style.GREY, alpha=0.45, label="Observed")
    _fan(ax, data.end + ahead, curves, forecast.level, "Expected rate")
    _mark_end(ax, data)
    ax.set(xlim=(0, data.end + forecast.horizon), ylim=(0, None))
    per = (data.unit or "time units").removesuffix("s")
    return style.finish(ax, "Failure intensity", data, y=f"New {_noun(data)} per {per}")


@legible
def plot_reliability(result: Forecast | Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the chance of no failure against the length of a mission that starts now.

    Args:
        result: a `Forecast` or a `Fit`.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto")
        >>> sr.plots.reliability(ahead).figure.savefig("reliability.png")
    """
    forecast = _as_forecast(result)
    data = forecast.data
    longest = max(min(3 * forecast.time_to_next[0].value, forecast.horizon), 1.2 * forecast.mission)
    lengths = longest * np.linspace(0, 1, 31) ** 1.5

    def chances(predictive: Future) -> Array:
        now = np.zeros(1)
        return np.exp(-np.hstack([predictive.risk(now, length) for length in lengths]))

    ax, curves = style.axes(ax), _mean_and_bands(forecast, chances)
    _fan(ax, lengths, curves, forecast.level, "Chance of no failure")
    style.point(ax, forecast.mission, forecast.reliability.value, "The mission")
    ax.set_xlim(0, longest)
    style.chance_axis(ax)
    below = style.time_label(data.unit, "Length of mission")
    return style.finish(ax, "Reliability from now", data, x=below, y="Reliability")


@legible
def plot_remaining(result: Forecast | Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the chance that at most a given number of bugs remain.

    Args:
        result: a `Forecast` or a `Fit`, under a model with a finite total.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> ahead = sr.forecast("ntds", "goel-okumoto")
        >>> sr.plots.remaining(ahead).figure.savefig("remaining.png")
    """
    forecast = _as_forecast(result)
    if (remaining := forecast.remaining) is None:
        name = forecast.ensemble.name
        raise ModelError(f"{name} has no finite total, so no bugs remain to plot.")
    median, low, high = remaining.reported(forecast.level)
    most = min(max(1.5 * high, 5.0), 1e15)
    wide = most > 12 * (median + 2)
    spaced = np.geomspace(1, most + 1, 70) - 1 if wide else np.linspace(0, most, 70)
    counts = np.unique(np.round(np.append(spaced, [median, low, min(high, most)])))
    chances = remaining.cdf(counts)
    # Counts that are next to each other get a step, and those far apart a straight line.
    x = np.column_stack([counts, counts + 1]).ravel()
    ax = style.axes(ax)
    ax.axvspan(low, high, label=f"{level(forecast.level)} interval", **style.BAND)
    ax.plot(x, np.repeat(chances, 2), color=style.BLUE, lw=1.8)
    style.point(ax, median, remaining.cdf(median), f"Median {bugs(median)}")
    if wide:
        style.count_scale(ax, most)
    else:
        style.whole_ticks(ax.xaxis)
    ax.set_xlim(0, most)
    style.chance_axis(ax)
    given = ", if their number is finite" if forecast.ensemble.endless_weight > 0 else ""
    title = f"Bugs remaining{given}"
    below = f"Bugs{' (log scale)' if wide else ''}"
    return style.finish(ax, title, forecast.data, x=below, y="Chance of at most this many")


@legible
def plot_more_testers(forecast: TesterForecast, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the bugs found as testers were added, and the forecast for further testers."""
    data, ax = forecast.data, style.axes(ax)
    seen = data.detections().columns()
    found = seen["count"].cumsum()
    ax.plot(seen["time"], found, "o-", color=style.INK, label="Found, in the list's order")
    further = np.unique(np.round(np.linspace(1, max(forecast.horizon, data.end), 6)))
    laws = (forecast.posterior.new_bugs(n, forecast.ensemble.seed) for n in further)
    new = [law.quantile(interval_shares(forecast.level)) for law in laws]
    median, low, high = data.faults_found + np.array([(0, 0, 0), *new]).T
    testers = data.end + np.append(0, further)
    ax.fill_between(testers, low, high, label=f"{level(forecast.level)} interval", **style.BAND)
    ax.plot(testers, median, color=style.BLUE, label="Median")
    ax.locator_params(integer=True)
    ax.set_ylim(0)
    return style.finish(ax, "With more testers", data, x="Testers", y="Bugs found")


def _forecast_in(result: Forecast | Fit | Plan) -> Forecast:
    """Return the forecast that a result's decisions rest on."""
    if isinstance(result, Fit | Plan):
        return result.decisive if isinstance(result, Fit) else result.after_release
    if not isinstance(result, Forecast):
        raise BayesSRError("This plot takes the result of `forecast`, `plan` or `fit`.")
    return result


def _open_so_far(data: Record) -> tuple[Array, Array]:
    """Return the times at which the number of open bugs changed, and that number after each.

    A fix with no date cannot be placed, so its bug is left out.
    """
    assert data.tracker
    assert data.tracker.fixed is not None
    known = data.tracker.fixed > -np.inf
    came, fixed = np.sort(data.tracker.reported[known]), data.tracker.fixed[known]
    went = np.sort(np.minimum(fixed[np.isfinite(fixed)], data.end))
    times = np.unique(np.concatenate([[0.0, data.end], came, went]).clip(0, data.end))
    return times, np.searchsorted(came, times, "right") - np.searchsorted(went, times, "right")


def _open_ahead(result: Forecast | Fit | Plan, forecast: Forecast) -> tuple[Paths, float]:
    """Return simulated paths of the open bugs, and how far ahead to draw them.

    For a plan with a limit on open bugs, they are drawn past the time at which it is met.
    """
    if not forecast.open_paths:
        raise DataError(f"The data do not say when bugs were fixed. {NO_DATES}")
    if not (isinstance(result, Plan) and result.limit and (falls := result.limit.falls)):
        return forecast.open_paths, forecast.horizon
    furthest = max([result.data.end, *(1.3 * time for time in falls[:2] if time < math.inf)])
    ahead = result.limit.paths.ahead
    return result.limit.paths, ahead[min(int(np.searchsorted(ahead, furthest)), ahead.size - 1)]


@legible
def plot_backlog(result: Forecast | Fit | Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the known bugs that were open through the test, and the fan of those that will be.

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
    data, (paths, furthest) = forecast.data, _open_ahead(result, forecast)
    (times, counts), shown = _open_so_far(data), paths.ahead <= furthest
    curves = paths.quantiles(_shares(forecast))[:, shown]
    curves, ax = np.column_stack([np.full(5, counts[-1]), curves]), style.axes(ax)
    future = data.end + np.append(0.0, paths.ahead[shown])
    _fan(ax, future, curves, forecast.level, "Median forecast")
    ax.step(times, counts, where="post", color=style.INK, lw=1.4, label="Observed")
    _mark_end(ax, data)
    if isinstance(result, Plan) and result.limit and result.limit.value:
        ax.axhline(result.limit.value, color=style.VERMILION, lw=1.1, ls=":", label="Most allowed")
    ax.set(xlim=(0, data.end + furthest), ylim=(0, None))
    style.whole_ticks(ax.yaxis)
    return style.finish(ax, "Known bugs that are open", data, y="Open bugs")


@legible
def plot_groups(result: Forecast | Fit | Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the groups with most bugs due, and each one's chance of being the worst.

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
    style.point(ax, median, rows, "Median", style.BLUE)
    names = [printable(clipped(name, _LONGEST_NAME)) + _ARROWS[top[name].trend] for name in top]
    ax.set_yticks(rows, names, parse_math=False)
    ax.set(xlim=(0, 1.05 * max(high.max(), 1)), ylim=(len(top) - 0.4, -0.6))
    style.whole_ticks(ax.xaxis)
    chances = ax.secondary_yaxis("right")
    chances.set_yticks(rows, [percent(each.p_worst) for each in top.values()])
    chances.tick_params(length=0, labelsize=9, labelcolor=style.INK)
    chances.spines["right"].set_visible(False)
    chances.set_ylabel("Chance of worst", fontsize=10, color=style.INK)
    some = f", the first {len(top)} of {len(forecast.groups):,}" * (len(top) < len(forecast.groups))
    arrows = " (↑↓ share is rising or falling)" * any(each.trend for each in top.values())
    below = f"New bugs in {duration(forecast.horizon, forecast.data.unit)}{arrows}"
    return style.finish(ax, f"Groups by bugs due{some}", forecast.data, x=below, y="")


def above_the_tracker(main: Callable[..., "style.Axes"]) -> Callable[..., "style.Axes"]:
    """Return a plot that puts the open bugs and the groups below `main`, if a result has them.

    On axes that the user gives, only `main` is drawn.
    """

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
