"""Users' names in scripts that matplotlib's own font lacks, such as Japanese or Thai.

A figure is drawn long after a plot returns, so each text is given its fonts itself.
"""

import functools
import inspect
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from bayes_sr.errors import BayesSRWarning
from bayes_sr.text import listed

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties
    from matplotlib.text import Text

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
