"""A result laid out once, as headings, sentences and tables, for a terminal, HTML or Markdown.

Every string is plain text, and is escaped here for wherever it goes.
"""

import html
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from bayes_sr.findings import Finding, to_warn_of
from bayes_sr.text import printable

if TYPE_CHECKING:
    from rich.console import Console


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. `style` is "plain", "answer" or "warning"."""

    text: str
    style: str = "plain"


@dataclass(frozen=True)
class Table:
    """`align` has "l" or "r" for each column. By default the first is text and the rest numbers."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""

    def right(self, column: int) -> bool:
        return self.align[column] == "r" if self.align else column > 0


Block = Heading | Text | Table
#: These names, and the blocks' fields, are in saved files.
_BLOCKS: dict[str, type[Block]] = {"heading": Heading, "text": Text, "table": Table}


def opening(sentences: Sequence[str]) -> Iterator[Text]:
    """The first sentence is the answer."""
    for position, sentence in enumerate(sentences):
        yield Text(sentence, "plain" if position else "answer")


def cautions(findings: Iterable[Finding]) -> list[Text]:
    return [Text(finding.text, "warning") for finding in to_warn_of(findings)]


class Document:
    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = tuple(blocks)

    def to_data(self) -> list[dict[str, Any]]:
        names = {kind: name for name, kind in _BLOCKS.items()}
        return [{names[type(block)]: asdict(block)} for block in self.blocks]

    @classmethod
    def from_data(cls, blocks: Iterable[dict[str, Any]]) -> "Document":
        return cls(_BLOCKS[name](**parts) for block in blocks for name, parts in block.items())

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()

    def print(self, console: "Console", *, warnings: bool = True) -> None:
        from rich import box, table, text

        def cell(value: str, style: str = "") -> text.Text:
            return text.Text(printable(value), style=style)

        for position, block in enumerate(self.blocks):
            if isinstance(block, Heading):
                console.print(text.Text("\n" if position > 0 else "") + cell(block.text, "bold"))
            elif isinstance(block, Table):
                grid = table.Table(
                    box=box.SIMPLE_HEAD,
                    show_edge=False,
                    pad_edge=False,
                    collapse_padding=True,
                    show_header=any(block.columns),
                )
                for i, name in enumerate(block.columns):
                    right = block.right(i)
                    word = max(map(len, name.split()), default=0)
                    widest = max([word, *(len(row[i]) for row in block.rows)])
                    grid.add_column(
                        cell(name),
                        justify="right" if right else "left",
                        min_width=widest if right or (i == 0 and widest < 40) else word,
                        overflow="fold",
                    )
                for row in block.rows:
                    grid.add_row(*map(cell, row))
                console.print(grid, crop=False)  # a narrow terminal wraps, and loses no digit
            elif block.style != "warning":
                console.print(cell(block.text, "bold" if block.style == "answer" else ""))
            elif warnings:
                console.print(cell(f"Warning: {block.text}", "yellow"))

    def text(self, *, warnings: bool = True) -> str:
        from rich.console import Console

        out = io.StringIO()
        self.print(
            Console(file=out, width=100, color_system=None, force_jupyter=False), warnings=warnings
        )
        return "\n".join(line.rstrip() for line in out.getvalue().splitlines())

    def html(self) -> str:
        # The classes stop a notebook from reading dollar signs in users' text as mathematics.
        body = "\n".join(map(_html, self.blocks))
        return f'<div class="bayes-sr tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    def markdown(self) -> str:
        return "\n\n".join(map(_markdown, self.blocks))


def escaped(text: str) -> str:
    """For HTML."""
    return html.escape(printable(text))


def _html(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h4>{escaped(block.text)}</h4>"
    if isinstance(block, Text):
        opening = {"answer": "<strong>{}</strong>", "warning": "<em>Warning:</em> {}"}
        words = opening.get(block.style, "{}").format(escaped(block.text))
        return f'<p class="{block.style}">{words}</p>'

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["right" if block.right(i) else "left" for i in range(len(cells))]
        parts = (
            f'<{tag} style="text-align:{s}">{escaped(c)}</{tag}>'
            for s, c in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{line('th', block.columns)}</thead>" if any(block.columns) else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in block.rows)}</tbody></table>"


#: What could start markup, a formula, an emoji or a link, in GitHub's and GitLab's Markdown.
_ACTIVE = re.compile(r"[\\`*_{}\[\]<>|~$&#@!]|^[-+=]|:(?=\S)|\.(?=[^\d\s])")


def _markdown(block: Block) -> str:
    def safe(text: str) -> str:
        return _ACTIVE.sub(r"\\\g<0>", printable(text).strip())

    if isinstance(block, Heading):
        return f"### {safe(block.text)}"
    if isinstance(block, Text):
        opening = {"answer": "**{}**", "warning": "> **Warning:** {}"}
        return opening.get(block.style, "{}").format(safe(block.text))
    rule = ["---:" if block.right(i) else ":---" for i in range(len(block.columns))]
    lines = [[*map(safe, block.columns)], rule, *([*map(safe, row)] for row in block.rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
