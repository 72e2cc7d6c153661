"""The pieces of HTML that the report and the page in the browser share. All text is escaped."""

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.errors import BayesSRError
from bayes_sr.progress import may_stop
from bayes_sr.views.document import Block, Document, escaped
from bayes_sr.views.plots.style import left_to_the_browser

HALF = (5.0, 3.6)


class Card(NamedTuple):
    name: str
    value: str
    below: str


class Status(NamedTuple):
    """`tone` is "ready", "shut" or "plain"."""

    tone: str
    headline: str
    reasons: list[str]


@dataclass(frozen=True)
class Plot:
    """With no `size` it makes its own figure. `words` replaces texts of its title and legend."""

    draw: Callable[..., Any]
    of: Any
    caption: str
    size: tuple[float, float] | None = HALF
    words: Mapping[str, str] = field(default_factory=dict)


def style() -> str:
    return resources.files(__package__).joinpath("markup.css").read_text(encoding="utf-8")


def blocks(given: Iterable[Block]) -> str:
    """Their headings go one level below a section's."""
    return Document(given).html().replace("<h4>", "<h3>").replace("</h4>", "</h3>")


def status(given: Status) -> str:
    headline, reasons = escaped(given.headline), escaped(" ".join(given.reasons))
    return f'<div class="status {given.tone}"><strong>{headline}</strong><p>{reasons}</p></div>'


def cards(given: Iterable[Card]) -> str:
    each = (
        '<div><dt>{}</dt><dd class="value">{}</dd><dd>{}</dd></div>'.format(*map(escaped, card))
        for card in given
    )
    return f'<dl class="cards">{"".join(each)}</dl>'


def caveats(given: Iterable[str]) -> str:
    items = "".join(f"<li>{escaped(each)}</li>" for each in given)
    return f'<div class="caveats"><h3>Before you rely on this</h3><ul>{items}</ul></div>'


def plots(given: Iterable[Plot]) -> str:
    """Those that these data allow."""
    figures = "".join(map(_figure, given))
    return figures and f'<div class="plots">{figures}</div>'


@left_to_the_browser()
def _figure(plot: Plot) -> str:
    may_stop()
    try:
        image = _svg(plot)
    except BayesSRError:
        return ""
    source, text = base64.b64encode(image).decode(), escaped(plot.caption)
    width = "half" if plot.size and plot.size[0] <= HALF[0] else "wide"
    return (
        f'<figure class="{width}"><img alt="Plot. {text}" src="data:image/svg+xml;base64,{source}">'
        f"<figcaption>{text}</figcaption></figure>"
    )


def _on_its_own(plot: Plot) -> Any:
    import matplotlib.pyplot as plt

    figure = np.ravel(np.array(plot.draw(plot.of), dtype=object))[0].figure
    plt.close(figure)
    return figure


def _on_axes(plot: Plot, size: tuple[float, float]) -> Any:
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    FigureCanvasSVG(figure := Figure(figsize=size))
    ax = plot.draw(plot.of, figure.subplots())
    title = ax.get_title("left").partition(": ")[0]  # the page's heading names the data already
    ax.set_title(plot.words.get(title, title), loc="left", fontsize=11, parse_math=False)
    for text in (
        (ax.xaxis.label, ax.yaxis.label, *ax.get_legend().get_texts()) if plot.words else ()
    ):
        text.set_text(plot.words.get(text.get_text(), text.get_text()))
    TightLayoutEngine(pad=0.4).execute(figure)  # a figure with an engine is drawn twice
    return figure


def _svg(plot: Plot) -> bytes:
    """It is the same whatever matplotlib's settings are.

    Text stays text, so the browser's fonts draw the scripts that matplotlib's lack.
    """
    import matplotlib.style

    settings = {"svg.fonttype": "none", "svg.hashsalt": "bayes-sr"}
    with matplotlib.style.context(["default", settings]):
        figure = _on_its_own(plot) if plot.size is None else _on_axes(plot, plot.size)
        undated = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(out := io.BytesIO(), format="svg", metadata=undated)
    return out.getvalue()
