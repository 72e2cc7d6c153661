"""What a forecast expects: failures, their rate, reliability and the bugs remaining."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.analysis.deciding.ensemble import weighted_quantiles
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.arguments import interval_shares
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureTimes, Record
from bayes_sr.records.binning import coarse_counts
from bayes_sr.views.numbers import bugs, level
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARE = 0.25


def _as_forecast(result: Forecast | Fit) -> Forecast:
    """A fit is plotted as its answer, or else as its own model's forecast for as long again."""
    if isinstance(result, Fit):
        return result.answer or replace(result.forecast_by(None), next_failures=1)
    if isinstance(result, Forecast) and result.ensemble.clean:
        raise BayesSRError(
            "With no failure there are only bounds, which the result's `plot` draws."
        )
    if not isinstance(result, Forecast):
        raise BayesSRError("This plot takes the result of `forecast` or of `fit`.")
    return result


def fan(ax: "Axes", x: Array, curves: Array, outer: float, middle: str | None) -> None:
    """`curves` holds the median, the ends of the outer interval, and the quartiles."""
    for rows, alpha, name in ((curves[1:3], 0.3, level(outer)), (curves[3:], 0.55, "50%")):
        ax.fill_between(x, *rows, color=style.SKY, alpha=alpha, lw=0, label=f"{name} interval")
    if middle:
        ax.plot(x, curves[0], color=style.BLUE, lw=1.8, label=middle)


def _shares(forecast: Forecast) -> list[float]:
    return [*interval_shares(forecast.level), 0.25, 0.75]


def _counted(data: Record) -> str:
    return "bugs" if data.periodic else "failures"


def mark_end(ax: "Axes", data: Record) -> None:
    ax.axvline(data.end, color=style.GREY, lw=0.9, ls="--", label="End of test")


@legible
def plot_forecast(result: Forecast | Fit, ax: "Axes | None" = None) -> "Axes":
    """The cumulative failures so far, and the fan of those to come.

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
    # Each time is drawn apart, so the ends are taken from the forecast and noise is ironed out.
    curves = ensemble.quantiles(lambda f: f.new(ahead), _shares(forecast), 0.4)
    curves[:3, -1] = forecast.new_failures
    curves = np.minimum(np.maximum.accumulate(curves, axis=1), curves[:, -1:]) + data.faults_found
    ax, seen = style.axes(ax), data.detections()
    fan(ax, data.end + ahead, curves, forecast.level, "Median forecast")
    if isinstance(seen, FailureTimes):
        shown = np.unique(np.linspace(0, seen.n_failures, 2000).astype(int))
        x = np.append(np.append(0.0, seen.times)[shown], seen.end)
        y = np.append(shown, seen.n_failures)
        ax.step(x, y, where="post", color=style.INK, lw=1.4, label="Observed")
    else:
        x, y = np.append(0.0, seen.times), np.append(0, np.cumsum(seen.counts))
        ax.plot(
            x, y, "o-" if x.size < 60 else "-", color=style.INK, lw=1.2, ms=3.5, label="Observed"
        )
    mark_end(ax, data)
    ax.set(xlim=(0, data.end + forecast.horizon), ylim=(0, None))
    scales.whole_ticks(ax.yaxis)
    title = style.titled(f"{_counted(data).capitalize()} found and to come", data.name)
    style.label(ax, title, scales.time_axis(ax, data), f"Cumulative {_counted(data)}")
    scales.legend_below(ax)
    return ax


@legible
def plot_intensity(result: Forecast | Fit, ax: "Axes | None" = None) -> "Axes":
    """The rate of new bugs in each interval of the test, and the underlying rate to come.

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

    def rates(predictive: Predictive) -> Array:
        return predictive.risk(ahead, None)

    values, weights = forecast.ensemble.draws(rates, _SHARE)
    curves = weighted_quantiles(values, weights, _shares(forecast))
    curves[0] = weights @ values
    ax, bins = style.axes(ax), coarse_counts(data)
    observed = bins.counts / (bins.times - bins.starts)
    edges = np.append(0.0, bins.times)
    ax.stairs(observed, edges, fill=True, color=style.GREY, alpha=0.45, label="Observed")
    fan(ax, data.end + ahead, curves, forecast.level, "Expected rate")
    mark_end(ax, data)
    ax.set(xlim=(0, data.end + forecast.horizon), ylim=(0, None))
    per = (data.unit or "time units").removesuffix("s")
    title = style.titled("Failure intensity", data.name)
    style.label(ax, title, scales.time_axis(ax, data), f"New {_counted(data)} per {per}")
    scales.legend_below(ax)
    return ax


@legible
def plot_reliability(result: Forecast | Fit, ax: "Axes | None" = None) -> "Axes":
    """The chance of no failure against the length of a mission that starts now.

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
    data, ensemble = forecast.data, forecast.ensemble
    longest = max(min(3 * forecast.time_to_next[0].value, forecast.horizon), 1.2 * forecast.mission)
    lengths = longest * np.linspace(0, 1, 31) ** 1.5

    def chances(predictive: Predictive) -> Array:
        now = np.zeros(1)
        return np.exp(-np.hstack([predictive.risk(now, length) for length in lengths]))

    values, weights = ensemble.draws(chances, _SHARE)
    curves = weighted_quantiles(values, weights, _shares(forecast))
    curves[0] = weights @ values
    ax = style.axes(ax)
    fan(ax, lengths, curves, forecast.level, "Chance of no failure")
    point = forecast.mission, forecast.reliability.value
    ax.plot(*point, "o", color=style.VERMILION, label="The mission", clip_on=False, zorder=5)
    ax.set(xlim=(0, longest), ylim=(0, 1.02))
    scales.percent_ticks(ax.yaxis)
    title = style.titled("Reliability from now", data.name)
    style.label(ax, title, style.time_label(data.unit, "Length of mission"), "Reliability")
    scales.legend_below(ax)
    return ax


@legible
def plot_remaining(result: Forecast | Fit, ax: "Axes | None" = None) -> "Axes":
    """The chance that at most so many bugs remain.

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
        raise ModelError(
            f"{forecast.ensemble.name} has no finite total, so no bugs remain to plot."
        )
    median, low, high = remaining.reported(forecast.level)
    most = min(max(1.5 * high, 5.0), 1e15)
    wide = most > 12 * (median + 2)
    spaced = np.geomspace(1, most + 1, 70) - 1 if wide else np.linspace(0, most, 70)
    counts = np.unique(np.round(np.append(spaced, [median, low, min(high, most)])))
    chances = remaining.cdf(counts)
    # Counts that are next to each other get a step, and those far apart a straight line.
    x = np.column_stack([counts, counts + 1]).ravel()
    ax = style.axes(ax)
    ax.axvspan(
        low, high, color=style.SKY, alpha=0.3, lw=0, label=f"{level(forecast.level)} interval"
    )
    ax.plot(x, np.repeat(chances, 2), color=style.BLUE, lw=1.8)
    ax.plot(
        median, remaining.cdf(median), "o", color=style.VERMILION, label=f"Median {bugs(median)}"
    )
    if wide:
        scales.count_scale(ax, most)
    else:
        scales.whole_ticks(ax.xaxis)
    ax.set(xlim=(0, most), ylim=(0, 1.02))
    scales.percent_ticks(ax.yaxis)
    given = ", if their number is finite" if forecast.ensemble.endless_weight > 0 else ""
    title = style.titled(f"Bugs remaining{given}", forecast.data.name)
    style.label(ax, title, f"Bugs{' (log scale)' if wide else ''}", "Chance of at most this many")
    scales.legend_below(ax)
    return ax
