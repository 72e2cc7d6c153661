"""The pieces of HTML that the report and the page in the browser share.

The tags are in markup.html, which escapes all text, and their styles are in markup.css.
"""

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.errors import BayesSRError
from bayes_sr.progress import may_stop
from bayes_sr.views.document import render
from bayes_sr.views.plots.style import left_to_the_browser

#: The width and height, in inches, of a plot that takes half of the page's width.
HALF = (5.0, 3.6)


class Card(NamedTuple):
    """One headline figure, with its name above it and a remark below it."""

    name: str
    value: str
    below: str


class Status(NamedTuple):
    """The verdict on a release. Its `tone` is "ready", "shut" or "plain", and sets the colour."""

    tone: str
    headline: str
    reasons: list[str]


@dataclass(frozen=True)
class Plot:
    """A plot that is still to be drawn, by calling `draw` on the result `of`.

    Attributes:
        size: the width and height in inches, or None if `draw` makes its own figure.
        words: replacements for the texts of the title, the axes' labels and the legend.
    """

    draw: Callable[..., Any]
    of: Any
    caption: str
    size: tuple[float, float] | None = HALF
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_half(self) -> bool:
        """Whether another plot fits beside this one."""
        return self.size is not None and self.size[0] <= HALF[0]


#: These return the HTML of a document's blocks, a `Status`, some `Card`s and some sentences.
blocks = partial(render, "document")
status = partial(render, "status")
cards = partial(render, "cards")
caveats = partial(render, "caveats")


def style() -> str:
    """Return the style sheet for these pieces."""
    return resources.files(__package__).joinpath("markup.css").read_text(encoding="utf-8")


def plots(given: Iterable[Plot]) -> str:
    """Draw the plots and return their HTML. A plot that the data do not allow is left out."""
    drawn = []
    for plot in given:
        may_stop()
        with suppress(BayesSRError), left_to_the_browser():
            drawn.append((plot, base64.b64encode(_svg(plot)).decode()))
    return render("plots", drawn) if drawn else ""


def _svg(plot: Plot) -> bytes:
    """Draw a plot as SVG, which is the same whatever the user's matplotlib settings are.

    Text stays text, so the browser's fonts draw the scripts that matplotlib's fonts lack.
    """
    import matplotlib.style

    settings = {"svg.fonttype": "none", "svg.hashsalt": "bayes-sr"}
    with matplotlib.style.context(["default", settings]):
        figure = _own_figure(plot) if plot.size is None else _sized_figure(plot, plot.size)
        undated = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(out := io.BytesIO(), format="svg", metadata=undated)
    return out.getvalue()


def _own_figure(plot: Plot) -> Any:
    """Let a plot make its own figure, and return that figure after closing it in pyplot."""
    import matplotlib.pyplot as plt

    figure = np.ravel(np.array(plot.draw(plot.of), dtype=object))[0].figure
    plt.close(figure)
    return figure


def _sized_figure(plot: Plot, size: tuple[float, float]) -> Any:
    """Draw a plot on a new figure of the given size, reword it, and return the figure."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    FigureCanvasSVG(figure := Figure(figsize=size))
    ax = plot.draw(plot.of, figure.subplots())
    title = ax.get_title("left").partition(": ")[0]  # the page's heading names the data already
    ax.set_title(plot.words.get(title, title), loc="left", fontsize=11, parse_math=False)
    if plot.words:
        for text in (ax.xaxis.label, ax.yaxis.label, *ax.get_legend().get_texts()):
            text.set_text(plot.words.get(text.get_text(), text.get_text()))
    TightLayoutEngine(pad=0.4).execute(figure)  # a figure that keeps an engine is drawn twice
    return figure
