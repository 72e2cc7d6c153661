"""The answer at each past date."""

from typing import Any

import numpy as np

from bayes_sr.analysis.deciding.track import Track
from bayes_sr.views.numbers import level
from bayes_sr.views.plots import scales, style
from bayes_sr.views.plots.fonts import legible
from bayes_sr.views.targets import in_brief


def _chances(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    for i, kind in enumerate(track.request.targets):
        look: dict[str, Any] = {
            "color": style.COLOURS[i],
            "ls": style.DASHES[i],
            "marker": "o",
            "ms": 3.5,
        }
        chances = [step.chances[kind] for step in track.steps]
        ax.plot(times, chances, label=in_brief(track.request, kind), clip_on=False, **look)
    wanted = track.request.confidence
    ax.axhline(wanted, color=style.GREY, lw=0.9, ls=":", label=f"{level(wanted)} confidence")
    ax.set_ylim(0, 1.02)
    scales.percent_ticks(ax.yaxis)
    return "Each target's chance", "Chance"


def _remaining(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    median, low, high = np.transpose([step.remaining for step in track.steps])
    band = f"{level(track.level)} interval"
    ax.fill_between(times, low, high, color=style.SKY, alpha=0.3, lw=0, label=band)
    ax.plot(times, median, "o-", color=style.BLUE, ms=3.5, label="Median")
    scales.count_scale(ax, 1.5 * np.nanmax(high) + 2, "y")
    return "Bugs remaining", "Bugs (log scale)"


def _forecasts(ax: "style.Axes", track: Track, times: list[float]) -> tuple[str, str]:
    _, low, high = np.transpose([step.new_failures for step in track.steps])
    ends = [*times[1:], times[-1] + track.every]
    ax.vlines(ends, low, high, color=style.SKY, lw=5, label=f"{level(track.level)} forecast")
    for held, name, mark, colour in (
        (True, "Came", "o", style.INK),
        (False, "Missed", "X", style.VERMILION),
    ):
        if came := [
            (x, s.actual) for x, s in zip(ends, track.steps, strict=True) if s.held is held
        ]:
            ax.plot(
                *zip(*came, strict=True),
                mark,
                color=colour,
                ms=4.5,
                label=name,
                clip_on=False,
                zorder=5,
            )
    actual = [step.actual or 0 for step in track.steps]
    scales.count_scale(ax, 1.5 * max(*high, *actual) + 2, "y")
    return "New bugs in each step, against its forecast", "Bugs (log scale)"


@legible
def plot_track(track: Track, ax: "style.Axes | None" = None) -> "style.Axes":
    counted = any(np.isfinite(step.remaining.high) for step in track.steps)
    panels = [_chances] * bool(track.request.targets) + [_remaining] * counted + [_forecasts]
    if ax is None:
        title = style.titled("The answer as it stood", track.data.name)
        axes = list(style.panels(title, len(panels), 1, (8.0, 2.1), sharex=True)[1][:, 0])
    else:
        axes = [style.axes(ax)]
    times = [step.time for step in track.steps]
    for each, draw in zip(axes, panels, strict=False):
        title, height = draw(each, track, times)
        each.set_xlim(0, times[-1] + 1.5 * track.every)
        below = scales.time_axis(each, track.data)
        style.label(each, title, below if each is axes[-1] else "", height)
        style.legend(each, loc="center left", bbox_to_anchor=(1, 0.5))
    return axes[0]
