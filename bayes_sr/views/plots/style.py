"""The one look of every plot. It changes no global setting of matplotlib.

Other plots name `Axes` and `Figure` through this file, so that none imports matplotlib until used.
"""

import io
import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_sr.errors import BayesSRError
from bayes_sr.files import write_whole
from bayes_sr.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#767676"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
METHOD_COLOURS = {"wald": VERMILION, "wilks": GREEN, "bootstrap": ORANGE, "bayes": BLUE}


def axes(ax: "Axes | None", size: tuple[float, float] = (7.5, 4.2)) -> "Axes":
    """The given axes, or those of a new figure, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    return ax


def choose(what: str | None, choices: Collection[str]) -> str:
    """The plot asked for, or the first."""
    if what is not None and what not in choices:
        raise BayesSRError(f"This study has no plot {what!r}. Choose from {', '.join(choices)}.")
    return what or next(iter(choices))


def panels(
    title: str, rows: int, columns: int, size: tuple[float, float] = (3.3, 2.9), **shared: Any
) -> tuple["Figure", Any]:
    """A figure and its grid of axes, each of about `size` inches."""
    import matplotlib.pyplot as plt

    inches = max(size[0] * columns + 0.5, 7.0), size[1] * rows + 0.9
    figure, grid = plt.subplots(
        rows, columns, figsize=inches, squeeze=False, layout="constrained", **shared
    )
    for ax in grid.flat:
        axes(ax)
    figure.suptitle(printable(title), x=0.01, ha="left", color=INK, parse_math=False)
    return figure, grid


def label(ax: "Axes", title: str, x: str, y: str) -> None:
    """Set the title and axis labels as plain text: a dollar sign in a name starts no formula.

    Call it after drawing, since the axes' ranges decide whether ticks mark their thousands.
    """
    ax.set_title(printable(title), loc="left", fontsize=11, color=INK, parse_math=False)
    ax.set_xlabel(printable(x), fontsize=10, color=INK, parse_math=False)
    ax.set_ylabel(printable(y), fontsize=10, color=INK, parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        _mark_thousands(axis)


def _mark_thousands(axis: Any) -> None:
    """Where no other format was chosen. Longer numbers would collide, and keep their exponent."""
    from matplotlib import ticker

    usual = isinstance(axis.get_major_formatter(), ticker.ScalarFormatter)
    if usual and 1000 <= max(map(abs, axis.get_view_interval())) < 1e7:
        axis.set_major_formatter("{x:,.10g}")


def legend(ax: "Axes", **options: Any) -> None:
    for text in ax.legend(frameon=False, fontsize=9, **options).get_texts():
        text.set_parse_math(False)


def titled(what: str, name: str | None) -> str:
    """A title with the data's name, cut short where that is long."""
    return f"{what}: {name if len(name) <= 40 else '…' + name[-39:]}" if name else what


def time_label(unit: str | None, what: str = "Time") -> str:
    return f"{what} ({unit})" if unit else what


def check_image_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise BayesSRError(f"Cannot tell the image format of {path}. End it in .png, .svg or .pdf.")


def save(ax: Any, path: str | os.PathLike[str]) -> None:
    """Write the axes' figure atomically, and close it."""
    import matplotlib.pyplot as plt

    check_image_path(path)
    image = io.BytesIO()
    ax.figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=130)
    plt.close(ax.figure)
    write_whole(path, image.getvalue())
