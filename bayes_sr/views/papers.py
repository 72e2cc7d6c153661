"""A paper's tables, with our figure beside each printed one."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bayes_sr.studies.papers.study import MARKED, PaperStudy, catalogue
from bayes_sr.studies.papers.van_pul import PLOTTED, SOURCE
from bayes_sr.views import numbers
from bayes_sr.views.document import Block, Document, Heading, Table, Text


def _entry(figure: Any) -> str:
    """Ours, to the digits that its Monte Carlo error allows and the paper prints."""
    text, ours = figure.printed_text, numbers.bugs(figure.ours)
    if abs(figure.ours) < 1e12:
        printed = 2 if abs(figure.ours) < 100 else 0
        allowed = 0
        if text:
            printed, allowed = len(text.partition(".")[2]), 4
        if figure.mcse > 0:
            allowed = 1 - math.floor(math.log10(figure.mcse))
        ours = f"{figure.ours:.{max(min(printed, allowed), 0)}f}"
    if not text:
        return ours
    return f"{'* ' if figure.differs else ''}{ours} ({text.replace('inf', '∞')})"


def _table(name: str, about: dict[str, Any], figures: Any) -> Iterator[Block]:
    rows = [
        [
            *(part.partition("=")[2] for part in label.replace("nu=inf", "nu=∞").split(", ")),
            *map(_entry, group.itertuples()),
        ]
        for label, group in figures.groupby("row", sort=False)
    ]
    compared = int(figures["z"].notna().sum())
    yield Heading(f"{name}: {about['title']}")
    yield Text(f"{about['source']}. Ours from {about['replicates']:,} replicates a row.")
    yield Text(f"{figures['differs'].sum()} of {compared} printed figures differ.", "answer")
    align = "l" * len(about["keys"]) + "r" * len(about["columns"])
    yield Table([*about["keys"].values(), *about["columns"].values()], rows, align)


def _distributions(study: PaperStudy) -> Iterator[Block]:
    rows = []
    for quantity, symbol in PLOTTED.items():
        for nu in study["nu"].values:
            values = study["quantiles"].sel(quantity=quantity, nu=nu).values
            low, middle, high = np.quantile(values, [0.025, 0.5, 0.975])
            lean = (high - middle) / (middle - low) if middle > low else math.nan
            rows.append([symbol, str(nu), *map(numbers.number, (low, middle, high)), f"{lean:.2f}"])
    yield Heading("van-pul-figures: the distributions of the estimates")
    yield Text(f"{SOURCE}, Figures 4 to 7. Infinite estimates are left out, as there.")
    yield Table(["Estimate", "N₀", "2.5%", "Median", "97.5%", "Right tail / left"], rows)
    yield Text("Draw the histograms and Q-Q plots with --plot FILE, or with .plot().")


def _paper_blocks(study: PaperStudy) -> Iterator[Block]:
    tables, frame = study.settings["tables"], study.to_frame()
    for name, about in tables.items():
        yield from _table(name, about, frame[frame["table"] == name])
    if "quantiles" in study.dataset:
        yield from _distributions(study)
    if tables:
        yield Heading("Notes")
        yield Text(
            f"Each entry is ours (printed). * marks a gap of more than {MARKED:g} Monte Carlo "
            "errors of the difference, beyond the paper's rounding."
        )
        yield from map(Text, dict.fromkeys(n for about in tables.values() for n in about["notes"]))


def describe_paper(study: PaperStudy) -> Document:
    return Document(_paper_blocks(study))


def describe_catalogue() -> Document:
    rows = [[name, title, f"{replicates:,}"] for name, title, replicates in catalogue()]
    whole = "van-pul, periodic and renewal each run all the tables of one paper."
    return Document([Table(["Name", "Table", "Replicates"], rows, "llr"), Text(whole)])
