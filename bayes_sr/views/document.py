"""A result laid out once, as headings, sentences and tables, for a terminal, HTML or Markdown.

Every string in a document is plain text. This module escapes it for wherever it goes.
"""

import html
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from bayes_sr.findings import Finding, to_warn_of
from bayes_sr.text import printable

if TYPE_CHECKING:
    import rich.console
    import rich.table


@dataclass(frozen=True)
class Heading:
    """The title of the blocks that follow it."""

    kind = "heading"
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph, whose `style` is "plain", "answer" or "warning"."""

    kind = "text"
    text: str
    style: str = "plain"


@dataclass(frozen=True)
class Table:
    """Rows of cells under the names of their columns.

    `align` has "l" or "r" for each column. By default the first is text, and the rest are numbers.
    """

    kind = "table"
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Iterable[str]], align: str = "") -> "Table":
        """Build a table from each column's name and cells."""
        return cls(list(columns), list(map(list, zip(*columns.values(), strict=True))), align)

    def right(self, column: int) -> bool:
        """Return whether the column at this position is aligned to the right."""
        return self.align[column] == "r" if self.align else column > 0


#: Each block's `kind` and fields are in saved files, so they cannot be renamed.
Block = Heading | Text | Table
_BLOCKS: dict[str, type[Block]] = {each.kind: each for each in (Heading, Text, Table)}


def opening(sentences: Iterable[str]) -> Iterator[Text]:
    """Yield a paragraph for each sentence, and mark the first as the answer."""
    for position, sentence in enumerate(sentences):
        yield Text(sentence, "plain" if position else "answer")


def cautions(findings: Iterable[Finding]) -> list[Text]:
    """Return a warning for each finding that no table of the result shows."""
    return [Text(finding.text, "warning") for finding in to_warn_of(findings)]


class Document:
    """A sequence of blocks, which can be printed, or written as text, HTML or Markdown."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = tuple(blocks)

    def to_data(self) -> list[dict[str, Any]]:
        """Return the blocks as the plain data that a saved result keeps."""
        return [{block.kind: asdict(block)} for block in self.blocks]

    @classmethod
    def from_data(cls, blocks: Iterable[dict[str, Any]]) -> "Document":
        """Rebuild a document from what `to_data` returned."""
        return cls(_BLOCKS[kind](**parts) for block in blocks for kind, parts in block.items())

    def print(self, console: "rich.console.Console", *, warnings: bool = True) -> None:
        """Print the document on a console, with or without its warnings."""
        for position, block in enumerate(self.blocks):
            if isinstance(block, Heading):
                if position:
                    console.print()
                console.print(_styled(block.text, "bold"))
            elif isinstance(block, Table):
                console.print(_grid(block), crop=False)  # a narrow terminal loses no digit
            elif block.style != "warning":
                console.print(_styled(block.text, "bold" if block.style == "answer" else ""))
            elif warnings:
                console.print(_styled(f"Warning: {block.text}", "yellow"))

    def text(self, *, warnings: bool = True) -> str:
        """Return the document as plain text, 100 characters wide."""
        from rich.console import Console

        out = io.StringIO()
        console = Console(file=out, width=100, color_system=None, force_jupyter=False)
        self.print(console, warnings=warnings)
        return "\n".join(line.rstrip() for line in out.getvalue().splitlines())

    def html(self) -> str:
        """Return the document as HTML for a notebook, with headings of the fourth level."""
        return render("document", self.blocks, 4)

    def markdown(self) -> str:
        """Return the document as the Markdown of GitHub and GitLab."""
        return "\n\n".join(map(_markdown, self.blocks))

    __repr__ = text
    _repr_html_ = html


def _styled(text: str, style: str = "") -> Any:
    """Return text for a console, in which neither rich nor the terminal will see any markup."""
    import rich.text

    return rich.text.Text(printable(text), style=style)


def _grid(block: Table) -> "rich.table.Table":
    """Return a table for a console, in which numbers and short row names never wrap."""
    from rich import box, table

    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    grid.show_header = any(block.columns)
    for i, name in enumerate(block.columns):
        word = max(map(len, name.split()), default=0)
        widest = max([word, *(len(row[i]) for row in block.rows)])
        least = widest if block.right(i) or (i == 0 and widest < 40) else word
        side: Any = "right" if block.right(i) else "left"
        grid.add_column(_styled(name), justify=side, min_width=least, overflow="fold")
    for row in block.rows:
        grid.add_row(*map(_styled, row))
    return grid


def escaped(text: str) -> str:
    """Return text that is safe in HTML, with its control characters spelled out."""
    return html.escape(printable(text))


@cache
def template(name: str) -> Any:
    """Return one of the Jinja templates in this folder. Jinja is imported only now."""
    from jinja2 import Environment, PackageLoader
    from markupsafe import Markup

    def as_text(value: object) -> Markup:
        """Escape a value as `escaped` does, unless it is HTML that a template made."""
        return value if isinstance(value, Markup) else Markup(escaped(str(value)))

    loader = PackageLoader("bayes_sr", "views")
    environment = Environment(loader=loader, autoescape=True, finalize=as_text)
    environment.trim_blocks = environment.lstrip_blocks = True
    return environment.get_template(name)


def render(macro: str, *arguments: object) -> str:
    """Return the HTML that one of the macros in markup.html makes."""
    return str(getattr(template("markup.html").module, macro)(*arguments))


#: What could start markup, a formula, an emoji or a link, in GitHub's and GitLab's Markdown.
_ACTIVE = re.compile(r"[\\`*_{}\[\]<>|~$&#@!]|^[-+=]|:(?=\S)|\.(?=[^\d\s])")


def _markdown(block: Block) -> str:
    """Return one block as Markdown, in which users' text stays text."""

    def safe(text: str) -> str:
        return _ACTIVE.sub(r"\\\g<0>", printable(text).strip())

    if isinstance(block, Heading):
        return f"### {safe(block.text)}"
    if isinstance(block, Text):
        forms = {"answer": "**{}**", "warning": "> **Warning:** {}"}
        return forms.get(block.style, "{}").format(safe(block.text))
    rule = ["---:" if block.right(i) else ":---" for i in range(len(block.columns))]
    lines = [map(safe, block.columns), rule, *(map(safe, row) for row in block.rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
