"""Plots that support a decision: plans, costs, comparisons, demonstrations and tracking."""

import math

import numpy as np

from bayes_sr.analysis.comparing import Comparison
from bayes_sr.analysis.deciding.costs import NEARLY, cost_at
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.gate import LEVEL
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.track import Track
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.records import FailureCounts
from bayes_sr.text import printable
from bayes_sr.views.plots import style
from bayes_sr.views.plots.outlook import plot_forecast
from bayes_sr.views.plots.style import legible
from bayes_sr.views.sentences import in_brief, in_words, level

#: The label, marker and colour of a step's actual count, by whether its forecast interval held it.
_OUTCOMES = {True: ("Came", "o", style.INK), False: ("Missed", "X", style.VERMILION)}


@legible
def plot_plan(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the chance that each target holds, against further testing.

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
        name = printable(in_words(request, data, goal.kind))
        name = name if len(name) <= 36 else in_brief(request, goal.kind)
        ax.plot(ahead, goal.chance(ahead), lw=1.8, label=name, **style.nth_line(i))
        if outcome.reachable:
            style.point(ax, outcome.further_testing, outcome.chance, "", style.COLOURS[i])
    wanted = f"{level(request.confidence)} confidence"
    ax.axhline(request.confidence, color=style.GREY, lw=0.9, ls=":", label=wanted)
    ax.set_xlim(0, longest)
    style.chance_axis(ax)
    height = "Confidence, if nothing fails" if plan.ensemble.clean else "Chance, as seen today"
    columns = 2 if ax.figure.bbox.width / ax.figure.dpi > 6 else 1
    below = style.time_axis(ax, data, further=True)
    return style.finish(ax, "Meeting the target", data, x=below, y=height, columns=columns)


@legible
def plot_cost(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the expected cost against further testing, with the best fix times if there are any.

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
    style.point(ax, plan.cheapest or 0.0, (schedule or release).expected_cost, "Least cost")
    ax.set_xlim(0, longest)
    below = style.time_axis(ax, plan.data, further=True)
    return style.finish(ax, "Expected cost of releasing", plan.data, x=below, y="Cost", columns=2)


def plot_plan_or_cost(plan: Plan, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot a plan's targets, or its costs if it has no target."""
    return (plot_plan if plan.goals else plot_cost)(plan, ax)


@legible
def plot_bounds(forecast: Forecast, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the confidence that the MTBF is at least each value, after a test with no failure."""
    ax, levels = style.axes(ax), np.linspace(0.4, 0.999, 100)
    ax.plot(np.reciprocal(forecast.rate.at_most(*levels)), levels, color=style.BLUE, lw=1.8)
    style.point(ax, forecast.bounds.mtbf, forecast.level, f"{level(forecast.level)} confidence")
    ax.set_xlim(0, None)
    style.chance_axis(ax)
    below = style.time_label(forecast.data.unit, "MTBF of at least")
    return style.finish(ax, "What no failure shows", forecast.data, x=below, y="Confidence")


def plot_forecast_or_bounds(forecast: Forecast, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot a forecast, or only its bounds if the test had no failure."""
    return (plot_bounds if forecast.ensemble.clean else plot_forecast)(forecast, ax)


@legible
def plot_comparison(result: Comparison, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot each model's median and interval for the bugs remaining.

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
    style.count_scale(ax, most)
    ax.set_yticks(range(len(entries)), [printable(e.label) for e in entries], parse_math=False)
    ax.set(xlim=(0, most), ylim=(len(entries) - 0.4, -0.6))
    title = style.titled(f"Medians and {level(result.level)} intervals", result.data.name)
    style.label(ax, title, "Bugs remaining (log scale)", "")
    return ax


@legible
def plot_demonstration(result: Demonstration, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the failures against time, over the regions that accept and reject.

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
    span = np.array([0.0, top])
    early = result.chart.rejects_until(span) / result.intensity
    late = result.chart.accepts_from(span) / result.intensity
    for name, low, high, colour, hatch in (
        ("Reject", early.min(), early, style.VERMILION, "\\\\"),
        ("Continue", early, late, style.GREY, None),
        ("Accept", late, max(right, late.max()), style.GREEN, "//"),
    ):
        ax.fill_betweenx(span, low, high, color=colour, alpha=0.18, hatch=hatch, lw=0, label=name)
    if isinstance(seen, FailureCounts):
        x, y = np.append(0.0, seen.times), np.append(0, seen.counts.cumsum())
        ax.plot(x, y, "o-", color=style.INK, lw=1.2, ms=3.5, label="Observed")
    else:
        x = np.concatenate([[0.0], seen.times, [seen.end]])[: int(top) + 3]
        y = np.minimum(np.arange(x.size), seen.n_failures)
        ax.step(x, y, where="post", color=style.INK, lw=1.4, label="Observed", zorder=3)
    name = "Now" if result.decision == "continue" else "Decision"
    style.point(ax, reached.time, reached.failures, name, style.BLUE)
    ax.set(xlim=(0, right), ylim=(0, top))
    style.whole_ticks(ax.yaxis)
    return style.finish(ax, "Reliability demonstration", result.data, y="Failures", columns=5)


def _chances_panel(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    """Draw each target's chance at each past date. Return the title and the y label."""
    for i, kind in enumerate(track.request.targets):
        chances, name = [step.chances[kind] for step in track.steps], in_brief(track.request, kind)
        ax.plot(times, chances, marker="o", ms=3.5, label=name, clip_on=False, **style.nth_line(i))
    wanted = track.request.confidence
    ax.axhline(wanted, color=style.GREY, lw=0.9, ls=":", label=f"{level(wanted)} confidence")
    style.chance_axis(ax)
    return "Each target's chance", "Chance"


def _remaining_panel(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    """Draw the bugs remaining at each past date. Return the title and the y label."""
    median, low, high = np.transpose([step.remaining for step in track.steps])
    band = f"{level(track.level)} interval"
    ax.fill_between(times, low, high, label=band, **style.BAND)
    ax.plot(times, median, "o-", color=style.BLUE, ms=3.5, label="Median")
    style.count_scale(ax, 1.5 * np.nanmax(high) + 2, "y")
    return "Bugs remaining", "Bugs (log scale)"


def _forecasts_panel(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    """Draw each step's forecast against what came. Return the title and the y label."""
    _, low, high = np.transpose([step.new_failures for step in track.steps])
    ends = [*times[1:], times[-1] + track.every]
    ax.vlines(ends, low, high, color=style.SKY, lw=5, label=f"{level(track.level)} forecast")
    for held, (name, mark, colour) in _OUTCOMES.items():
        came = [(x, s.actual) for x, s in zip(ends, track.steps, strict=True) if s.held is held]
        if came:
            x, y = zip(*came, strict=True)
            ax.plot(x, y, mark, color=colour, ms=4.5, label=name, clip_on=False, zorder=5)
    actual = [step.actual or 0 for step in track.steps]
    style.count_scale(ax, 1.5 * max(*high, *actual) + 2, "y")
    return "New bugs in each step, against its forecast", "Bugs (log scale)"


@legible
def plot_track(track: Track, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the answer as it stood at each past date. Given axes get only the first panel."""
    counted = any(np.isfinite(step.remaining.high) for step in track.steps)
    panels = [_chances_panel] * bool(track.request.targets) + [_remaining_panel] * counted
    panels.append(_forecasts_panel)
    if ax is None:
        title = style.titled("The answer as it stood", track.data.name)
        axes = list(style.panels(title, len(panels), 1, (8.0, 2.1), sharex=True)[1][:, 0])
    else:
        axes = [style.axes(ax)]
    times = [step.time for step in track.steps]
    for each, draw in zip(axes, panels, strict=False):
        title, height = draw(each, track, times)
        each.set_xlim(0, times[-1] + 1.5 * track.every)
        below = style.time_axis(each, track.data)
        style.label(each, title, below if each is axes[-1] else "", height)
        style.legend(each, loc="center left", bbox_to_anchor=(1, 0.5))
    return axes[0]
