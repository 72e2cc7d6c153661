"""The one look of every plot. It changes no global setting of matplotlib.

Other plots name `Axes` and `Figure` through this file, so that none imports matplotlib until used.

Axes of counts, chances and dates, and a legend that never covers the data.

Users' names in scripts that matplotlib's own font lacks, such as Japanese or Thai.

A figure is drawn long after a plot returns, so each text is given its fonts itself.
"""

import datetime as dt
import functools
import inspect
import io
import math
import os
import unicodedata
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
    from matplotlib.font_manager import FontProperties
    from matplotlib.text import Text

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


#: The width of a date or a long number, with a gap before the next.
_LABEL_INCHES = 0.85


def whole_ticks(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter("{x:.0%}")


def count_scale(ax: "Axes", most: float, along: str = "x") -> None:
    """A logarithmic axis that has room for 0."""
    getattr(ax, f"set_{along}scale")("symlog", linthresh=1, linscale=0.3)
    axis = ax.xaxis if along == "x" else ax.yaxis
    steps = (1, 2, 5) if most < (2000 if along == "x" else 30) else (1,)
    ticks = [0, *(s * 10**p for p in range(16) for s in steps if s * 10**p <= most)]
    axis.set_ticks(ticks, [f"{tick:,}" if tick < 1e6 else f"{tick:.0e}" for tick in ticks])
    axis.set_ticks([], minor=True)
    ax.set(**{f"{along}lim": (0, most)})


def time_axis(ax: "Axes", record: Record, *, further: bool = False) -> str:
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


def legend_below(ax: "Axes", columns: int = 3) -> None:
    from matplotlib.transforms import ScaledTranslation

    under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    legend(ax, ncols=columns, columnspacing=1.2, handlelength=1.6, **place)


P = ParamSpec("P")
R = TypeVar("R")

_BOX = "□"
#: A font for most scripts, and its package in Debian.
_NOTO = "Noto Sans in that script", "fonts-noto-core"
_NOTO_CJK, _SYMBOLA = ("Noto Sans CJK", "fonts-noto-cjk"), ("Symbola", "fonts-symbola")
_advised: set[tuple[str, str]] = set()
_for_a_browser = ContextVar("for_a_browser", default=False)


def legible(plot: Callable[P, R]) -> Callable[P, R]:
    """Give a plot's texts fonts that have their characters. The user's other axes are let be."""

    @functools.wraps(plot)
    def with_fonts(*arguments: P.args, **keywords: P.kwargs) -> R:
        from matplotlib.text import Text

        drawn = plot(*arguments, **keywords)
        given = any(each is drawn for each in (*arguments, *keywords.values()))
        whole: Any = drawn if given else np.ravel(np.array(drawn, dtype=object))[0].figure
        texts = [each for each in whole.findobj(Text) if not each.get_text().isascii()]
        lacking = _give_fonts(texts)
        if lacking and not _for_a_browser.get():
            _advise(lacking)
            _draw_boxes(whole, lacking)
        return drawn

    return with_fonts


@contextmanager
def left_to_the_browser() -> Iterator[None]:
    """For an SVG whose text stays text. The reader's fonts draw it, so none is needed here."""
    token = _for_a_browser.set(True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not supp")
            yield
    finally:
        _for_a_browser.reset(token)


def _give_fonts(texts: list["Text"]) -> dict["Text", set[str]]:
    """Add fonts behind each one's own, and return the characters that no installed font has."""
    lacking = {text: left for text in texts if (left := _undrawn(text))}
    while lacking and (family := _best_for(set().union(*lacking.values()))):
        helped = [t for t in lacking if _drawn_by(family, t.get_fontproperties(), lacking[t])]
        if not helped:  # matplotlib takes that name for another file
            break
        for text in helped:
            text.set_fontfamily([*text.get_fontfamily(), family])
        lacking = {text: left for text in lacking if (left := _undrawn(text))}
    return lacking


def _undrawn(text: "Text") -> set[str]:
    missing = {each for each in text.get_text() if not each.isascii()}
    for family in text.get_fontfamily():
        missing -= _drawn_by(family, text.get_fontproperties(), missing)
    return missing


def _drawn_by(family: str, look: "FontProperties", characters: set[str]) -> set[str]:
    from matplotlib import font_manager

    look = look.copy()
    look.set_family([family])
    try:
        return _in_file(font_manager.findfont(look, fallback_to_default=False), characters)
    except ValueError:  # the user's settings name a font that is not installed
        return set()


def _in_file(path: str, characters: set[str]) -> set[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):  # it is damaged, or was removed since matplotlib listed it
        return set()
    return {each for each in characters if font.get_char_index(ord(each))}


def _best_for(characters: set[str]) -> str | None:
    """The family that has most of them. Of equals, one of normal weight and with no serifs."""
    from matplotlib import font_manager

    manager, system = font_manager.fontManager, font_manager.findSystemFonts()
    # matplotlib lists the fonts once, in a cache that installing another does not renew.
    for path in sorted(set(system) - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # such as a font of bitmaps, which it cannot draw
            manager.addfont(path)
    ranked = [
        (-count, font.weight != 400, "Sans" not in font.name, len(font.name), font.name)
        for font in manager.ttflist
        # The last resort has a placeholder for every character.
        if font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
        if (count := len(_in_file(font.fname, characters)))
    ]
    return min(ranked)[-1] if ranked else None


def _draw_boxes(whole: Any, lacking: dict["Text", set[str]]) -> None:
    """As matplotlib would, but with no warning for each character at each drawing."""
    from matplotlib.axis import Axis

    boxes = {ord(each): _BOX for missing in lacking.values() for each in missing}
    for axis in whole.findobj(Axis):  # ticks take their texts anew when they are drawn
        if any(tick.label1 in lacking for tick in axis.majorTicks):
            labels = [label.get_text().translate(boxes) for label in axis.get_ticklabels()]
            axis.set_ticks(axis.get_ticklocs(), labels)
    for text in lacking:
        text.set_text(text.get_text().translate(boxes))


def _font_for(character: str) -> tuple[str, str]:
    if unicodedata.category(character) == "So" and ord(character) not in range(0x2E80, 0x3400):
        return _SYMBOLA
    return _NOTO_CJK if unicodedata.east_asian_width(character) in "WFH" else _NOTO


def _advise(lacking: dict["Text", set[str]]) -> None:
    """Name each font once in a process, at the user's own line."""
    needs = {_font_for(each): t.get_text() for t, missing in lacking.items() for each in missing}
    if not (fonts := sorted(needs.keys() - _advised)):
        return
    _advised.update(fonts)
    names, packages = zip(*fonts, strict=True)
    advice = (
        f"No installed font has all of {listed(dict.fromkeys(map(needs.get, fonts)))}, so plots "
        f"show boxes there. Install {' and '.join(names)}, and plot again. On Debian or Ubuntu: "
        f"apt install {' '.join(packages)}"
    )
    callers = (each.frame.f_globals.get("__name__", "") for each in inspect.stack(0))
    ours = takewhile(lambda name: name.startswith(("bayes_sr.", "functools")), callers)
    warnings.warn(BayesSRWarning(advice), stacklevel=1 + len(list(ours)))
