"""Axes of counts, chances and dates, and a legend that never covers the data."""

import datetime as dt
import math
from typing import Any

from bayes_sr.records import Record
from bayes_sr.views.plots import style

#: The width of a date or a long number, with a gap before the next.
_LABEL_INCHES = 0.85


def whole_ticks(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter("{x:.0%}")


def count_scale(ax: "style.Axes", most: float, along: str = "x") -> None:
    """A logarithmic axis that has room for 0."""
    getattr(ax, f"set_{along}scale")("symlog", linthresh=1, linscale=0.3)
    axis = ax.xaxis if along == "x" else ax.yaxis
    steps = (1, 2, 5) if most < (2000 if along == "x" else 30) else (1,)
    ticks = [0, *(s * 10**p for p in range(16) for s in steps if s * 10**p <= most)]
    axis.set_ticks(ticks, [f"{tick:,}" if tick < 1e6 else f"{tick:.0e}" for tick in ticks])
    axis.set_ticks([], minor=True)
    ax.set(**{f"{along}lim": (0, most)})


def time_axis(ax: "style.Axes", record: Record, *, further: bool = False) -> str:
    """Mark the x axis with dates if the record has them, and give its label. Set its limits first.

    It is the time since the start of the test or, if `further`, since its end.
    """
    from matplotlib import dates

    calendar, offset = record.calendar, record.end * further
    ends = [calendar.moment(x + offset) for x in ax.get_xlim()] if calendar else []
    room = max(int(ax.bbox.width / ax.figure.dpi / _LABEL_INCHES), 2)
    if not (calendar and ends[0] and ends[1]):
        if ax.get_xlim()[1] >= 1e4:
            ax.locator_params("x", nbins=room + 1)
        return style.time_label(record.unit, "Further testing" if further else "Time")
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    low, high = (end.replace(tzinfo=None) for end in (ends[0], ends[1]))
    moments = [each.replace(tzinfo=None) for each in dates.num2date(locator.tick_values(low, high))]
    moments = [each for each in moments if low <= each <= high]
    moments, form = moments[:: max(math.ceil(len(moments) / room), 1)], "%Y-%m-%d"
    if any(each.time() != dt.time() for each in moments):
        form = "%m-%d %H:%M" if (high - low).total_seconds() > 600 else "%H:%M:%S"
    elif all(each.day == 1 for each in moments):
        form = "%Y-%m"
    ax.set_xticks([calendar.time_at(m) - offset for m in moments], [f"{m:{form}}" for m in moments])
    return "Release date" if further else "Date"


def legend_below(ax: "style.Axes", columns: int = 3) -> None:
    from matplotlib.transforms import ScaledTranslation

    under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    style.legend(ax, ncols=columns, columnspacing=1.2, handlelength=1.6, **place)
