"""style.Axes of counts and of chances, and a legend that never covers the data."""

from typing import Any

from bayes_sr.views.plots import style


def whole_ticks(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter("{x:.0%}")


def count_scale(ax: "style.Axes", most: float) -> None:
    """A logarithmic x axis that has room for 0."""
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    steps = (1, 2, 5) if most < 2000 else (1,)
    ticks = [0, *(s * 10**p for p in range(16) for s in steps if s * 10**p <= most)]
    ax.set_xticks(ticks, [f"{tick:,}" if tick < 1e6 else f"{tick:.0e}" for tick in ticks])
    ax.set_xticks([], minor=True)


def legend_below(ax: "style.Axes", columns: int = 3) -> None:
    from matplotlib.transforms import ScaledTranslation

    under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    style.legend(ax, ncols=columns, columnspacing=1.2, handlelength=1.6, **place)
