"""A coverage study: the verdict first, then coverage, misses, widths and estimates.

A simulation-based calibration: whether each quantity's ranks are uniform.

A paper's tables, with our figure beside each printed one.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import MARKED, PLOTTED, SOURCE, PaperStudy, catalogue
from bayes_sr.views import sentences
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions

_Cell = dict[str, Any]


def percent(value: float | None) -> str:
    return sentences.UNDEFINED if value is None or math.isnan(value) else f"{100 * value:,.1f}"


def schedule_words(label: str) -> str:
    if label == "instant":
        return "failure times"
    return sentences.counted(int(label), "period") if label.isdigit() else f"periods ending {label}"


def _floor(level: float) -> float:
    """The least coverage that passes: 94% for a 95% interval."""
    return level - (1 - level) / 5


def _short(cell: _Cell, method: str, level: float) -> bool:
    return bool(cell["coverage"][method] + 2 * cell["coverage_mcse"][method] < _floor(level))


def _verdict(cells: list[_Cell], level: float) -> Iterator[Block]:
    rows, sound = [], []
    for method in cells[0]["coverage"]:
        values = [cell["coverage"][method] for cell in cells]
        short = sum(_short(cell, method, level) for cell in cells)
        useless = max(cell["unbounded"][method] + cell["no_interval"][method] for cell in cells)
        ends = percent(min(values)), percent(max(values))
        rows.append([method.capitalize(), *ends, f"{short} of {len(cells)}", percent(useless)])
        if not short:
            sound.append(method.capitalize())
    least = sentences.level(_floor(level))
    error = math.sqrt(level * (1 - level) / min(cell["fitted"] for cell in cells))
    if not sound:
        answer = f"Every method covers less than {least} in some cell."
    elif error > (1 - level) / 2:
        answer = "There are too few replicates to vouch for any method. Run more."
    else:
        answer = (
            f"Covering {least} or more in every cell, to within about {percent(2 * error)} points: "
            f"{', '.join(sound)}."
        )
    yield Text(answer, "answer")
    yield Table(["Method", "Lowest %", "Highest %", "Cells short", "No upper end, at most %"], rows)


def _place(cell: _Cell) -> list[str]:
    return [sentences.bugs(cell["nu"]), sentences.level(cell["undetected"])]


def _coverage(cells: list[_Cell], level: float) -> Table:
    def entry(cell: _Cell, method: str) -> str:
        figure = f"{percent(cell['coverage'][method])} ± {percent(cell['coverage_mcse'][method])}"
        return ("* " if _short(cell, method, level) else "") + figure

    methods = list(cells[0]["coverage"])
    rows = [[*_place(cell), *(entry(cell, method) for method in methods)] for cell in cells]
    return Table(["ν", "Undetected", *map(str.capitalize, methods)], rows, "r" * (2 + len(methods)))


def _misses(cells: list[_Cell]) -> Table:
    shares = ("too_low", "too_high", "no_interval", "unbounded", "bound_coverage")
    rows = [
        [
            *(["", ""] if position else _place(cell)),
            method.capitalize(),
            *(percent(cell[name][method]) for name in shares),
            sentences.bugs(cell["width"][method]),
        ]
        for cell in cells
        for position, method in enumerate(cell["coverage"])
    ]
    names = ["Too low", "Too high", "None", "Unbounded", "One-sided", "Median width"]
    return Table(["ν", "Undetected", "Method", *names], rows, "rrlrrrrrr")


def _estimates(cells: list[_Cell]) -> Table:
    rows = [
        [
            *(["", ""] if position else _place(cell)),
            {"mle": "MLE", "bayes": "Bayes median"}[estimator],
            *(sentences.bugs(cell[name][estimator]) for name in ("median", "bias", "sd")),
            "" if position else sentences.bugs(cell["median_se"]),
            *(percent(cell[name][estimator]) for name in ("infinite", "failed")),
        ]
        for cell in cells
        for position, estimator in enumerate(cell["median"])
    ]
    names = ["Median", "Bias", "S.d.", "Median s.e.", "Infinite %", "Failed %"]
    return Table(["ν", "Undetected", "Estimate", *names], rows, "rrlrrrrrr")


def _bayes_alone(cell: _Cell) -> _Cell:
    return {k: {"bayes": v["bayes"]} if isinstance(v, dict) else v for k, v in cell.items()}


def _blocks(study: CoverageStudy) -> Iterator[Block]:
    settings, cells = study.settings, study.figures()["cells"]
    level, empty = settings["level"], sum(cell["no_failure"] for cell in cells)
    shapes = "".join(f", {name} = {value:g}" for name, value in settings["parameters"].items())
    yield Heading(f"Coverage of {sentences.level(level)} intervals for the total number of bugs")
    yield Text(
        f"Data from {settings['true_model']}{shapes}; "
        f"{sentences.counted(settings['replicates'], 'replicate')} a cell; seed {settings['seed']}."
        + (
            f" {sentences.counted(empty, 'test')} with no failure cannot be fitted."
            if empty
            else ""
        )
    )
    if settings["total_is_expected"]:
        yield Text(
            "The number of bugs varies from test to test, with mean ν. Bayes is held to that "
            "number, and an NHPP's classical intervals to its mean."
        )
    for (model, schedule), group in groupby(cells, lambda c: (c["model"], c["schedule"])):
        part = list(group)
        yield Heading(f"{model}, fitted to {schedule_words(schedule)}")
        if part[0]["fitted"] and math.isnan(part[0]["at_found"]):
            yield Text("It has no MLE, and so no Wald, Wilks or bootstrap interval.")
            if "bayes" not in part[0]["coverage"]:
                continue
            part = [_bayes_alone(cell) for cell in part]
        if fitted := [cell for cell in part if cell["fitted"]]:
            yield from _verdict(fitted, level)
        else:
            yield Text("No test found a failure. Use a larger ν, or a smaller share undetected.")
        yield Heading("Coverage %, with its Monte Carlo error")
        yield _coverage(part, level)
        yield Heading("Misses on each side, and the coverage of the one-sided upper bound, in %")
        yield _misses(part)
        yield Heading("Estimates")
        yield _estimates(part)
    yield Heading("Notes")
    yield Text(
        f"* Under {sentences.level(_floor(level))} by more than two Monte Carlo errors. A missing "
        "interval counts as a miss. Bias and s.d. are over the finite estimates; where some are "
        "infinite they are unstable, so read the median."
    )
    if "bootstrap" not in cells[0]["coverage"]:
        yield Text("The bootstrap was not run; see --bootstrap.")
    yield from cautions(study.findings)


def describe_coverage(study: CoverageStudy) -> Document:
    return Document(_blocks(study))


def describe_calibration(study: CalibrationStudy) -> Document:
    settings, fitted = study.settings, int(study["fitted"])
    answer = "The ranks are consistent with a correct posterior."
    if not study.calibrated:
        answer = "The ranks are not uniform." if fitted else "No replicate could be ranked."
    rows = [
        [
            row.quantity,
            percent(row.within_50),
            percent(row.within_90),
            sentences.number(row.p_value, 2),
        ]
        for row in study.to_frame().itertuples()
    ]
    return Document(
        [
            Heading(f"Calibration of {settings['model']} by the {settings['engine']} engine"),
            Text(answer, "answer"),
            Text(
                f"{sentences.counted(fitted, 'replicate')} of {settings['kind'].replace('-', ' ')} "
                f"ranked, {int(study['no_failure'])} with no failure, {int(study['failed'])} "
                f"failed; seed {settings['seed']}."
            ),
            Table(
                ["Quantity", "In the central 50%", "In the central 90%", "p of uniformity"], rows
            ),
            Heading("Prior"),
            Table(["", ""], list(settings["prior"].items()), "ll"),
            *cautions(study.findings),
        ]
    )


def _entry(figure: Any) -> str:
    """Ours, to the digits that its Monte Carlo error allows and the paper prints."""
    text, ours = figure.printed_text, sentences.bugs(figure.ours)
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
            rows.append(
                [symbol, str(nu), *map(sentences.number, (low, middle, high)), f"{lean:.2f}"]
            )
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
