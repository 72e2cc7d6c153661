"""The bugs remaining in each group, pooled and alone."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.text import printable
from bayes_sr.views.numbers import bugs, level, span
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = np.array([0, *(m * 10.0**k for k in range(15) for m in (1, 2, 5))])


@legible
def plot_forest(pool: Pool, ax: "Axes | None" = None) -> "Axes":
    """The axis is logarithmic in 1 + the count, so that 0 has a place on it."""
    rows = pool.rows
    ax = style.axes(ax, (7.5, min(2.0 + 0.42 * len(rows), 60)))
    ends = [row[key] - row["found"] for row in rows for key in ("high", "alone_high")]
    system = (pool.system.remaining.median, *pool.system.remaining.interval(pool.level))
    edge = 1.25 * max(end for end in (*ends, system[2], 4.0) if math.isfinite(end))

    def bar(y: float, figures: tuple[float, ...], colour: str, marker: str, name: str) -> None:
        median, low, high = np.minimum(figures, edge)
        ax.plot([low, high], [y, y], color=colour, lw=2.2, solid_capstyle="butt")
        ax.plot(median, y, marker, color=colour, mec="white", ms=7, label=name, clip_on=False)
        ax.annotate(
            span(bugs(figures[1]), bugs(figures[2])),
            (1, y),
            xycoords=ax.get_yaxis_transform(),
            xytext=(8, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
            color=colour,
        )

    unnamed = {"": "Pooled", "alone_": "Alone"}
    for y, row in enumerate(rows):
        for key, shift, colour, marker in (
            ("", -0.18, style.BLUE, "o"),
            ("alone_", 0.18, style.GREY, "s"),
        ):
            figures = tuple(row[key + end] - row["found"] for end in ("median", "low", "high"))
            if not math.isnan(figures[0]):
                bar(y + shift, figures, colour, marker, unnamed.pop(key, ""))
    bar(len(rows), system, style.BLUE, "D", "")
    ax.axhline(len(rows) - 0.5, color=style.GREY, lw=0.6)

    ax.set_xscale("function", functions=(lambda x: np.log1p(np.maximum(x, -0.9)), np.expm1))
    marks = _MARKS if edge < 3000 else np.append(0, _MARKS[1 :: 3 if edge < 1e7 else 9])
    ax.set_xticks(marks[marks <= edge], [bugs(mark) for mark in marks[marks <= edge]])
    ax.set(xlim=(-0.1, edge), ylim=(len(rows) + 0.5, -0.6))
    names = [printable(name if len(name) <= 28 else "…" + name[-27:]) for name in pool.groups]
    labels = [f"{name} ({bugs(row['found'])})" for name, row in zip(names, rows, strict=True)]
    labels.append(f"All together ({bugs(pool.system.found)})")
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    title = f"Medians and {level(pool.level)} intervals, {pool.model}"
    style.label(ax, title, "Bugs remaining (log scale)", "Group (bugs found)")
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=2)
    return ax
