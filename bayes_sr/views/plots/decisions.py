"""Plans and comparisons."""

import math
from typing import Any

import numpy as np

from bayes_sr.analysis.comparing.compare import Comparison
from bayes_sr.analysis.deciding.costs import NEARLY, cost_at
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.opening import LEVEL
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.text import printable
from bayes_sr.views.numbers import level
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible
from bayes_sr.views.plots.outlook import plot_forecast
from bayes_sr.views.targets import in_brief, in_words


@legible
def plot_plan(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """The chance that each target holds, against further testing.

    Args:
        plan: a `Plan` with a target.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", mtbf=100)
        >>> sr.plots.plan(plan).figure.savefig("plan.png")
    """
    if not (isinstance(plan, Plan) and plan.goals):
        raise BayesSRError("This plot takes the result of `plan` with a target.")
    data, request, ax = plan.data, plan.request, style.axes(ax)
    needs = [o.further_testing if o.reachable else 8 * data.end for o in plan.outcomes]
    opens = None if plan.ensemble.clean else plan.gate_opens
    needs += [time for time in opens or () if time < math.inf]
    longest = 1.3 * max(*needs, request.budget or 0.0, data.end / 4)
    if opens and 0 < opens.value < math.inf:
        band = opens.low, min(opens.high, longest)
        ax.axvline(opens.value, color=style.INK, lw=1.1, label="Probably ready, with checks")
        ax.axvspan(*band, color=style.GREY, alpha=0.15, lw=0, label=f"Its {level(LEVEL)} range")
    ahead = longest * np.linspace(0, 1, 41) ** 2
    for i, (goal, outcome) in enumerate(zip(plan.goals, plan.outcomes, strict=True)):
        look: dict[str, Any] = {"color": style.COLOURS[i], "ls": style.DASHES[i]}
        name = printable(in_words(request, data, goal.kind))
        name = name if len(name) <= 36 else in_brief(request, goal.kind)
        ax.plot(ahead, goal.chance(ahead), lw=1.8, label=name, **look)
        if outcome.reachable:
            ax.plot(
                outcome.further_testing, outcome.chance, "o", color=look["color"], clip_on=False
            )
    wanted = f"{level(request.confidence)} confidence"
    ax.axhline(request.confidence, color=style.GREY, lw=0.9, ls=":", label=wanted)
    ax.set(xlim=(0, longest), ylim=(0, 1.02))
    scales.percent_ticks(ax.yaxis)
    title = style.titled("Meeting the target", data.name)
    height = "Confidence, if nothing fails" if plan.ensemble.clean else "Chance, as seen today"
    style.label(ax, title, scales.time_axis(ax, data, further=True), height)
    scales.legend_below(ax, 2 if ax.figure.bbox.width / ax.figure.dpi > 6 else 1)
    return ax


@legible
def plot_cost(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """The expected cost against further testing, with the best fix times where there are any.

    Args:
        plan: a `Plan` with costs.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", test_cost=1, field_cost=500)
        >>> sr.plots.cost(plan).figure.savefig("cost.png")
    """
    if not isinstance(plan, Plan) or not ((release := plan.release) and plan.request.costs):
        raise BayesSRError("This plot takes the result of `plan` with costs.")
    ax, schedule = style.axes(ax), plan.schedule
    name = "Apart from rounds and repeats" if schedule else "Expected cost"
    longest = max(1.5 * release.near_least[1], plan.data.end / 2)
    ahead = np.linspace(0, longest, 41)
    curve = cost_at(plan.ensemble, plan.request.costs, release, ahead)
    near = f"Within {NEARLY:.0%} of the least"
    ax.axvspan(*release.near_least, color=style.SKY, alpha=0.25, lw=0, label=near)
    ax.plot(ahead, curve, color=style.BLUE, lw=1.8, label=name)
    for i, time in enumerate(plan.fix_times or ()):
        ax.axvline(time, color=style.GREY, lw=0.9, ls="--", label=None if i else "Fix times")
    best = plan.cheapest or 0.0, (schedule or release).expected_cost
    ax.plot(*best, "o", color=style.VERMILION, label="Least cost", clip_on=False, zorder=5)
    ax.set_xlim(0, longest)
    title = style.titled("Expected cost of releasing", plan.data.name)
    style.label(ax, title, scales.time_axis(ax, plan.data, further=True), "Cost")
    scales.legend_below(ax, 2)
    return ax


def plot_plan_or_cost(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    return (plot_plan if plan.goals else plot_cost)(plan, ax)


@legible
def plot_bounds(forecast: Forecast, ax: "style.Axes | None" = None) -> "style.Axes":
    ax, levels = style.axes(ax), np.linspace(0.4, 0.999, 100)
    ax.plot(np.reciprocal(forecast.rate.at_most(*levels)), levels, color=style.BLUE, lw=1.8)
    shown = f"{level(forecast.level)} confidence"
    ax.plot(forecast.bounds.mtbf, forecast.level, "o", color=style.VERMILION, label=shown)
    ax.set(xlim=(0, None), ylim=(0, 1.02))
    scales.percent_ticks(ax.yaxis)
    title = style.titled("What no failure shows", forecast.data.name)
    style.label(ax, title, style.time_label(forecast.data.unit, "MTBF of at least"), "Confidence")
    scales.legend_below(ax)
    return ax


def plot_forecast_or_bounds(forecast: Forecast, ax: "style.Axes | None" = None) -> "style.Axes":
    return (plot_bounds if forecast.ensemble.clean else plot_forecast)(forecast, ax)


@legible
def plot_comparison(result: Comparison, ax: "style.Axes | None" = None) -> "style.Axes":
    """Each model's median and interval for the bugs remaining.

    Args:
        result: what `compare` returned.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> models = sr.compare("ntds", ["goel-okumoto", "delayed-s"])
        >>> sr.plots.comparison(models).figure.savefig("models.png")
    """
    if not isinstance(result, Comparison):
        raise BayesSRError("This plot takes the result of `compare`.")
    entries = [entry for entry in result.entries if math.isfinite(entry.remaining_median)]
    if not entries:
        raise ModelError("None of these models has a finite total, so there is nothing to plot.")
    ax = style.axes(ax, (7.5, 1.7 + 0.2 * len(entries)))
    most = min(1.3 * max(entry.remaining_high for entry in entries) + 2, 1e15)
    for y, entry in enumerate(entries):
        colour, mark = (style.VERMILION, "s") if entry.overdispersion else (style.BLUE, "o")
        ax.plot([entry.remaining_low, min(entry.remaining_high, most)], [y, y], color=colour, lw=2)
        ax.plot(entry.remaining_median, y, mark, color=colour, mec="white", ms=7, clip_on=False)
    scales.count_scale(ax, most)
    ax.set_yticks(range(len(entries)), [printable(e.label) for e in entries], parse_math=False)
    ax.set(xlim=(0, most), ylim=(len(entries) - 0.4, -0.6))
    title = style.titled(f"Medians and {level(result.level)} intervals", result.data.name)
    style.label(ax, title, "Bugs remaining (log scale)", "")
    return ax
