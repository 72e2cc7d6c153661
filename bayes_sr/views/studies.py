"""The simulation studies: of coverage, of calibration, and of the tables that papers print."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import MARKED, PLOTTED, SOURCE, PaperStudy, catalogue
from bayes_sr.text import UNDEFINED, number
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions
from bayes_sr.views.sentences import bugs, counted

#: The figures for one true total, one share undetected, one model and one schedule of fixes.
_Cell = dict[str, Any]


def percent(value: float | None) -> str:
    """Write a share as a percentage to one decimal, without the sign."""
    return UNDEFINED if value is None or math.isnan(value) else f"{100 * value:,.1f}"


# A coverage study


def describe_coverage(study: CoverageStudy) -> Iterator[Block]:
    """Yield the design of a coverage study, the tables for each model and schedule, and notes."""
    settings, cells = study.settings, study.figures()["cells"]
    level, empty = settings["level"], sum(cell["no_failure"] for cell in cells)
    shapes = "".join(f", {name} = {value:g}" for name, value in settings["parameters"].items())
    size = f"{counted(settings['replicates'], 'replicate')} a cell; seed {settings['seed']}"
    unfitted = f" {counted(empty, 'test')} with no failure cannot be fitted." if empty else ""
    yield Heading(f"Coverage of {say.level(level)} intervals for the total number of bugs")
    yield Text(f"Data from {settings['true_model']}{shapes}; {size}.{unfitted}")
    if settings["total_is_expected"]:
        yield Text(
            "The number of bugs varies from test to test, with mean ν. Bayes is held to that "
            "number, and an NHPP's classical intervals to its mean."
        )
    for (model, schedule), group in groupby(cells, lambda c: (c["model"], c["schedule"])):
        yield Heading(f"{model}, fitted to {schedule_words(schedule)}")
        yield from _one_model(list(group), level)
    yield Heading("Notes")
    yield Text(
        f"* Under {say.level(_floor(level))} by more than two Monte Carlo errors. A missing "
        "interval counts as a miss. Bias and s.d. are over the finite estimates; where some are "
        "infinite they are unstable, so read the median."
    )
    if "bootstrap" not in cells[0]["coverage"]:
        yield Text("The bootstrap was not run; see --bootstrap.")
    yield from cautions(study.findings)


def schedule_words(label: str) -> str:
    """Name the data that a schedule of fixes gives, such as "failure times" or "4 periods"."""
    if label == "instant":
        return "failure times"
    return counted(int(label), "period") if label.isdigit() else f"periods ending {label}"


def _floor(level: float) -> float:
    """Return the least coverage that passes, which is 94% for a 95% interval."""
    return level - (1 - level) / 5


def _falls_short(cell: _Cell, method: str, level: float) -> bool:
    """Whether a method's coverage is under the floor by more than two Monte Carlo errors."""
    return bool(cell["coverage"][method] + 2 * cell["coverage_mcse"][method] < _floor(level))


def _one_model(cells: list[_Cell], level: float) -> Iterator[Block]:
    """Yield the verdict, coverage, misses and estimates of one model under one schedule."""
    methods, estimators = list(cells[0]["coverage"]), list(cells[0]["median"])
    if cells[0]["fitted"] and math.isnan(cells[0]["at_found"]):
        yield Text("It has no MLE, and so no Wald, Wilks or bootstrap interval.")
        if "bayes" not in methods:
            return
        methods = estimators = ["bayes"]
    if fitted := [cell for cell in cells if cell["fitted"]]:
        yield from _verdict(fitted, methods, level)
    else:
        yield Text("No test found a failure. Use a larger ν, or a smaller share undetected.")
    yield from [*_coverage(cells, methods, level), *_misses(cells, methods)]
    yield from _estimates(cells, estimators)


def _verdict(cells: list[_Cell], methods: list[str], level: float) -> Iterator[Block]:
    """Yield which methods cover well enough in every cell, and each method's extremes."""
    rows, sound = [], []
    for method in methods:
        values = [cell["coverage"][method] for cell in cells]
        short = sum(_falls_short(cell, method, level) for cell in cells)
        useless = max(cell["unbounded"][method] + cell["no_interval"][method] for cell in cells)
        ends = percent(min(values)), percent(max(values))
        rows.append([method.capitalize(), *ends, f"{short} of {len(cells)}", percent(useless)])
        if not short:
            sound.append(method.capitalize())
    least = say.level(_floor(level))
    error = math.sqrt(level * (1 - level) / min(cell["fitted"] for cell in cells))
    if not sound:
        answer = f"Every method covers less than {least} in some cell."
    elif error > (1 - level) / 2:
        answer = "There are too few replicates to vouch for any method. Run more."
    else:
        within = f"to within about {percent(2 * error)} points"
        answer = f"Covering {least} or more in every cell, {within}: {', '.join(sound)}."
    yield Text(answer, "answer")
    yield Table(["Method", "Lowest %", "Highest %", "Cells short", "No upper end, at most %"], rows)


def _place(cell: _Cell, position: int = 0) -> list[str]:
    """Write a cell's true total and share undetected, on the first of its rows only."""
    return ["", ""] if position else [bugs(cell["nu"]), say.level(cell["undetected"])]


def _coverage(cells: list[_Cell], methods: list[str], level: float) -> Iterator[Block]:
    """Yield each method's coverage in each cell, with a star where it falls short."""

    def entry(cell: _Cell, method: str) -> str:
        figure = f"{percent(cell['coverage'][method])} ± {percent(cell['coverage_mcse'][method])}"
        return ("* " if _falls_short(cell, method, level) else "") + figure

    rows = [[*_place(cell), *(entry(cell, method) for method in methods)] for cell in cells]
    yield Heading("Coverage %, with its Monte Carlo error")
    yield Table(["ν", "Undetected", *map(str.capitalize, methods)], rows, "r" * (2 + len(methods)))


def _misses(cells: list[_Cell], methods: list[str]) -> Iterator[Block]:
    """Yield how each method's intervals miss, and how wide they are."""
    keys, rows = ("too_low", "too_high", "no_interval", "unbounded", "bound_coverage"), []
    for cell in cells:
        for position, method in enumerate(methods):
            figures = [*(percent(cell[key][method]) for key in keys), bugs(cell["width"][method])]
            rows.append([*_place(cell, position), method.capitalize(), *figures])
    names = ["Too low", "Too high", "None", "Unbounded", "One-sided", "Median width"]
    yield Heading("Misses on each side, and the coverage of the one-sided upper bound, in %")
    yield Table(["ν", "Undetected", "Method", *names], rows, "rrlrrrrrr")


def _estimates(cells: list[_Cell], estimators: list[str]) -> Iterator[Block]:
    """Yield the sampling distribution of each point estimate of the total."""
    labels, rows = {"mle": "MLE", "bayes": "Bayes median"}, []
    for cell in cells:
        for position, estimator in enumerate(estimators):
            figures = [bugs(cell[key][estimator]) for key in ("median", "bias", "sd")]
            figures.append("" if position else bugs(cell["median_se"]))
            figures += [percent(cell[key][estimator]) for key in ("infinite", "failed")]
            rows.append([*_place(cell, position), labels[estimator], *figures])
    names = ["Median", "Bias", "S.d.", "Median s.e.", "Infinite %", "Failed %"]
    yield Heading("Estimates")
    yield Table(["ν", "Undetected", "Estimate", *names], rows, "rrlrrrrrr")


# A simulation-based calibration


def describe_calibration(study: CalibrationStudy) -> Iterator[Block]:
    """Yield whether each quantity's ranks are uniform, and the prior that the truths came from."""
    settings, fitted = study.settings, int(study["fitted"])
    answer = "The ranks are consistent with a correct posterior."
    if not study.calibrated:
        answer = "The ranks are not uniform." if fitted else "No replicate could be ranked."
    yield Heading(f"Calibration of {settings['model']} by the {settings['engine']} engine")
    yield Text(answer, "answer")
    ranked = f"{counted(fitted, 'replicate')} of {settings['kind'].replace('-', ' ')} ranked"
    others = f"{int(study['no_failure'])} with no failure, {int(study['failed'])} failed"
    yield Text(f"{ranked}, {others}; seed {settings['seed']}.")
    rows = [
        [row.quantity, percent(row.within_50), percent(row.within_90), number(row.p_value, 2)]
        for row in study.to_frame().itertuples()
    ]
    yield Table(["Quantity", "In the central 50%", "In the central 90%", "p of uniformity"], rows)
    yield Heading("Prior")
    yield Table(["", ""], list(settings["prior"].items()), "ll")
    yield from cautions(study.findings)


# A paper's tables


def describe_paper(study: PaperStudy) -> Iterator[Block]:
    """Yield a paper's tables, with our figure beside each printed one."""
    tables, frame = study.settings["tables"], study.to_frame()
    for name, about in tables.items():
        yield from _paper_table(name, about, frame[frame["table"] == name])
    if "quantiles" in study.dataset:
        yield from _distributions(study)
    if tables:
        yield Heading("Notes")
        yield Text(
            f"Each entry is ours (printed). * marks a gap of more than {MARKED:g} Monte Carlo "
            "errors of the difference, beyond the paper's rounding."
        )
        yield from map(Text, dict.fromkeys(n for about in tables.values() for n in about["notes"]))


def _paper_table(name: str, about: dict[str, Any], figures: Any) -> Iterator[Block]:
    """Yield one table, from the rows of the study's DataFrame that belong to it."""
    rows, compared = [], figures["z"].notna().sum()
    for label, group in figures.groupby("row", sort=False):
        keys = (part.partition("=")[2] for part in label.replace("nu=inf", "nu=∞").split(", "))
        rows.append([*keys, *map(_entry, group.itertuples())])
    yield Heading(f"{name}: {about['title']}")
    yield Text(f"{about['source']}. Ours from {about['replicates']:,} replicates a row.")
    yield Text(f"{figures['differs'].sum()} of {compared} printed figures differ.", "answer")
    align = "l" * len(about["keys"]) + "r" * len(about["columns"])
    yield Table([*about["keys"].values(), *about["columns"].values()], rows, align)


def _entry(figure: Any) -> str:
    """Write our figure and the paper's, to the digits that the paper and our error both allow."""
    text, ours = figure.printed_text, bugs(figure.ours)
    if abs(figure.ours) < 1e12:
        printed, allowed = 2 if abs(figure.ours) < 100 else 0, 0
        if text:
            printed, allowed = len(text.partition(".")[2]), 4
        if figure.mcse > 0:
            allowed = 1 - math.floor(math.log10(figure.mcse))
        ours = f"{figure.ours:.{max(min(printed, allowed), 0)}f}"
    return f"{'* ' if figure.differs else ''}{ours} ({text.replace('inf', '∞')})" if text else ours


def _distributions(study: PaperStudy) -> Iterator[Block]:
    """Yield the quantiles and the skew of the estimates whose histograms van Pul draws."""
    rows = []
    for quantity, symbol in PLOTTED.items():
        for nu in study["nu"].values:
            values = study["quantiles"].sel(quantity=quantity, nu=nu).values
            low, middle, high = np.quantile(values, [0.025, 0.5, 0.975])
            skew = (high - middle) / (middle - low) if middle > low else math.nan
            rows.append([symbol, str(nu), *map(number, (low, middle, high)), f"{skew:.2f}"])
    yield Heading("van-pul-figures: the distributions of the estimates")
    yield Text(f"{SOURCE}, Figures 4 to 7. Infinite estimates are left out, as there.")
    yield Table(["Estimate", "N₀", "2.5%", "Median", "97.5%", "Right tail / left"], rows)
    yield Text("Draw the histograms and Q-Q plots with --plot FILE, or with .plot().")


def describe_catalogue() -> Document:
    """Return the list of the papers' tables that can be reproduced."""
    rows = [[name, title, f"{replicates:,}"] for name, title, replicates in catalogue()]
    whole = "van-pul, periodic and renewal each run all the tables of one paper."
    return Document([Table(["Name", "Table", "Replicates"], rows, "llr"), Text(whole)])
