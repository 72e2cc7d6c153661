"""The shared look of every plot: colours, labels, axes and fonts.

Nothing here changes a global setting of matplotlib. The other plot files name `Axes` and `Figure`
through this one, so that none of them imports matplotlib until a plot is drawn.
"""

import datetime as dt
import functools
import inspect
import io
import math
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from bayes_sr.errors import BayesSRError, BayesSRWarning
from bayes_sr.files import write_whole
from bayes_sr.records import Record
from bayes_sr.text import listed, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#767676"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
METHOD_COLOURS = {"wald": VERMILION, "wilks": GREEN, "bootstrap": ORANGE, "bayes": BLUE}
#: How an interval or a confidence band is shaded.
BAND: dict[str, Any] = {"color": SKY, "alpha": 0.3, "lw": 0}

#: The width of a tick label that is a date or a long number, with the gap before the next.
_LABEL_INCHES = 0.85

P = ParamSpec("P")
R = TypeVar("R")

#: The characters for which a warning has already said that no font is installed.
_warned_of: set[str] = set()
_for_a_browser = ContextVar("for_a_browser", default=False)


# Figures


def axes(ax: "Axes | None", size: tuple[float, float] = (7.5, 4.2)) -> "Axes":
    """Return the given axes in the shared style, or those of a new figure of `size` inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    return ax


def panels(
    title: str, rows: int, columns: int, size: tuple[float, float] = (3.3, 2.9), **shared: Any
) -> tuple["Figure", Any]:
    """Return a new figure and its grid of axes, each of about `size` inches."""
    import matplotlib.pyplot as plt

    inches = max(size[0] * columns + 0.5, 7.0), size[1] * rows + 0.9
    figure = plt.figure(figsize=inches, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in grid.flat:
        axes(ax)
    figure.suptitle(printable(title), x=0.01, ha="left", color=INK, parse_math=False)
    return figure, grid


def choose(what: str | None, choices: Collection[str]) -> str:
    """Return the name of the study's plot that was asked for, by default the first."""
    if what is not None and what not in choices:
        raise BayesSRError(f"This study has no plot {what!r}. Choose from {', '.join(choices)}.")
    return what or next(iter(choices))


def check_image_path(path: str | os.PathLike[str]) -> None:
    """Raise an error unless a path's ending names a known image format."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise BayesSRError(f"Cannot tell the image format of {path}. End it in .png, .svg or .pdf.")


def save(ax: Any, path: str | os.PathLike[str]) -> None:
    """Write the figure of some axes to a file, whole or not at all, and close it."""
    import matplotlib.pyplot as plt

    check_image_path(path)
    image = io.BytesIO()
    ax.figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=130)
    plt.close(ax.figure)
    write_whole(path, image.getvalue())


# Labels and marks


def finish(ax: "Axes", title: str, data: Record, y: str, x: str = "", columns: int = 3) -> "Axes":
    """Label a plot, with the data's name in its title, put the legend below, and return `ax`.

    With no label `x`, that axis is the time or the date within the test.
    """
    label(ax, titled(title, data.name), x or time_axis(ax, data), y)
    legend_below(ax, columns)
    return ax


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
    """Mark the thousands in an axis's ticks, unless another format was chosen for them.

    Numbers of ten million or more would collide, so they keep their exponent.
    """
    from matplotlib import ticker

    usual = isinstance(axis.get_major_formatter(), ticker.ScalarFormatter)
    if usual and 1000 <= max(map(abs, axis.get_view_interval())) < 1e7:
        axis.set_major_formatter("{x:,.10g}")


def titled(what: str, name: str | None) -> str:
    """Return a title followed by the data's name, which is cut short if it is long."""
    return f"{what}: {name if len(name) <= 40 else '…' + name[-39:]}" if name else what


def time_label(unit: str | None, what: str = "Time") -> str:
    return f"{what} ({unit})" if unit else what


def legend(ax: "Axes", **options: Any) -> None:
    """Add a legend whose entries are plain text."""
    for text in ax.legend(frameon=False, fontsize=9, **options).get_texts():
        text.set_parse_math(False)


def legend_below(ax: "Axes", columns: int = 3) -> None:
    """Add a legend under the label of the x axis, where it cannot cover the data."""
    from matplotlib.transforms import ScaledTranslation

    under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    legend(ax, ncols=columns, columnspacing=1.2, handlelength=1.6, **place)


def nth_line(index: int) -> dict[str, Any]:
    """Return the colour and dashes that tell one of several lines from the others."""
    return {"color": COLOURS[index % len(COLOURS)], "ls": DASHES[index % len(DASHES)]}


def point(ax: "Axes", x: Any, y: Any, name: str, colour: str = VERMILION) -> None:
    """Mark a point that matters, on top of the lines and even at the edge of the axes."""
    ax.plot(x, y, "o", color=colour, label=name, clip_on=False, zorder=5)


def margin_note(ax: "Axes", y: float, text: str, colour: str, size: int) -> None:
    """Write text in the right margin, level with the height `y`."""
    place: dict[str, Any] = {"xytext": (10, 0), "textcoords": "offset points", "va": "center"}
    ax.annotate(text, (1, y), xycoords=ax.get_yaxis_transform(), size=size, color=colour, **place)


# Axes of counts, chances and dates


def whole_ticks(axis: Any) -> None:
    """Put an axis's ticks on whole numbers."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def chance_axis(ax: "Axes") -> None:
    """Make the y axis run from 0% to 100%."""
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter("{x:.0%}")


def count_scale(ax: "Axes", most: float, along: str = "x") -> None:
    """Make an axis logarithmic from 1 up to `most`, with room for 0 below that."""
    getattr(ax, f"set_{along}scale")("symlog", linthresh=1, linscale=0.3)
    axis = ax.xaxis if along == "x" else ax.yaxis
    steps = (1, 2, 5) if most < (2000 if along == "x" else 30) else (1,)
    powers = range(0, 16, 1 if most < 1e7 else 3)
    ticks = [0, *(s * 10**p for p in powers for s in steps if s * 10**p <= most)]
    axis.set_ticks(ticks, [f"{tick:,}" if tick < 1e6 else f"{tick:.0e}" for tick in ticks])
    axis.set_ticks([], minor=True)
    ax.set(**{f"{along}lim": (0, most)})


def time_axis(ax: "Axes", record: Record, *, further: bool = False) -> str:
    """Mark the x axis with dates if the record has them, and return the label for that axis.

    Set the axis's limits first. It shows the time since the start of the test or, if `further`,
    since its end.
    """
    from matplotlib import dates

    calendar, offset = record.calendar, record.end * further
    ends = [calendar.moment(x + offset) for x in ax.get_xlim()] if calendar else []
    room = max(int(ax.bbox.width / ax.figure.dpi / _LABEL_INCHES), 2)
    if not (calendar and ends[0] and ends[1]):
        if ax.get_xlim()[1] >= 1e4:
            ax.locator_params("x", nbins=room + 1)
        return time_label(record.unit, "Further testing" if further else "Time")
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


# Fonts for names in scripts that matplotlib's own font lacks, such as Japanese or Thai


def legible(plot: Callable[P, R]) -> Callable[P, R]:
    """Decorate a plot so that each of its texts gets fonts that have all of its characters.

    A figure is drawn long after the plot returns, so the fonts are set on each text and not in
    matplotlib's settings. If the user passed axes, the others in that figure are left alone.
    """

    @functools.wraps(plot)
    def with_fonts(*arguments: P.args, **keywords: P.kwargs) -> R:
        from matplotlib.text import Text

        drawn = plot(*arguments, **keywords)
        given = any(each is drawn for each in (*arguments, *keywords.values()))
        whole: Any = drawn if given else np.ravel(np.array(drawn, dtype=object))[0].figure
        lacking = _give_fonts(whole.findobj(Text))
        if lacking and not _for_a_browser.get():
            _warn_of(lacking)
            _draw_boxes(whole, lacking)
        return drawn

    return with_fonts


@contextmanager
def left_to_the_browser() -> Iterator[None]:
    """Suppress warnings about fonts, for an SVG whose text the reader's browser will draw."""
    token = _for_a_browser.set(True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not supp")
            yield
    finally:
        _for_a_browser.reset(token)


def _give_fonts(texts: list["Text"]) -> dict["Text", set[str]]:
    """Add fallback fonts to the texts that need them, and return the characters still lacking."""
    lacking = {text: missing for text in texts if (missing := _undrawn(text))}
    for family, characters in _fonts_with(set().union(*lacking.values())) if lacking else ():
        for text in lacking:
            if lacking[text] & characters:
                text.set_fontfamily([*text.get_fontfamily(), family])
                lacking[text] = _undrawn(text)
    return {text: missing for text, missing in lacking.items() if missing}


def _undrawn(text: "Text") -> set[str]:
    """Return the characters of a text that none of its fonts has."""
    from matplotlib.font_manager import findfont

    missing = {each for each in text.get_text() if not each.isascii()}
    look = text.get_fontproperties().copy()
    for family in text.get_fontfamily() if missing else ():
        look.set_family([family])
        with suppress(ValueError):  # the user's settings name a font that is not installed
            missing -= _in_file(findfont(look, fallback_to_default=False), missing)
    return missing


def _in_file(path: str, characters: set[str]) -> set[str]:
    """Return those of some characters that a font file has."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):  # it is damaged, or was removed since matplotlib listed it
        return set()
    return {each for each in characters if font.get_char_index(ord(each))}


def _fonts_with(characters: set[str]) -> list[tuple[str, set[str]]]:
    """Return each family in matplotlib's list of fonts, with those of the characters that it has.

    The family that has most comes first. Among equals, normal weight and no serifs are preferred.
    """
    from matplotlib.font_manager import findSystemFonts, fontManager

    # matplotlib caches its list, so a font that was installed since then has to be added.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(Exception):  # such as a font of bitmaps, which matplotlib cannot draw
            fontManager.addfont(path)
    # The font "Last Resort" has only a placeholder for every character.
    fonts = [f for f in fontManager.ttflist if f.style == "normal" and "Resort" not in f.name]
    fonts.sort(key=lambda f: (f.weight != 400, "Sans" not in f.name, len(f.name), f.name))
    found = [(font.name, _in_file(font.fname, characters)) for font in fonts]
    return sorted(found, key=lambda pair: -len(pair[1]))


def _draw_boxes(whole: Any, lacking: dict["Text", set[str]]) -> None:
    """Replace the lacking characters with boxes.

    matplotlib would draw boxes too, but with a warning for each character at each drawing.
    """
    from matplotlib.axis import Axis

    boxes = {ord(each): "□" for missing in lacking.values() for each in missing}
    for axis in whole.findobj(Axis):  # ticks take their texts anew when they are drawn
        if any(tick.label1 in lacking for tick in axis.majorTicks):
            labels = [label.get_text().translate(boxes) for label in axis.get_ticklabels()]
            axis.set_ticks(axis.get_ticklocs(), labels)
    for text in lacking:
        text.set_text(text.get_text().translate(boxes))


def _warn_of(lacking: dict["Text", set[str]]) -> None:
    """Warn at the user's own line that fonts are missing, but only once for each character."""
    if not (names := {text.get_text() for text in lacking if lacking[text] - _warned_of}):
        return
    _warned_of.update(*lacking.values())
    advice = (
        f"No installed font has all of {listed(sorted(names), 3)}, so plots show boxes there. "
        "Install a font for that script, such as Noto Sans, and plot again. On Debian or Ubuntu: "
        "apt install fonts-noto-cjk fonts-noto-core fonts-symbola"
    )
    callers = (each.frame.f_globals.get("__name__", "") for each in inspect.stack(0))
    ours = takewhile(lambda name: name.startswith(("bayes_sr.", "functools")), callers)
    warnings.warn(BayesSRWarning(advice), stacklevel=1 + len(list(ours)))
