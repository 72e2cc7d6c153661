"""The answer for each group of bugs, the worst first."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding.breakdown import Part
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.inputs.labels import NONE
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.reading.values import labels_in
from bayes_sr.text import UNDEFINED, listed, quote
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.numbers import bugs, counted, duration, level, span

#: A table lists so many groups, and any further ones that have an open bug.
_MOST_ROWS = 30


def percent(chance: float) -> str:
    if math.isnan(chance):
        return UNDEFINED
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def worst(forecast: Forecast) -> Iterator[str]:
    ranked = [(name, each) for name, each in forecast.groups.items() if each.p_worst >= 0]
    if len(ranked) < 2:
        return
    name, first = ranked[0]
    median, low, high = map(bugs, first.new_failures)
    due = f"about {median} ({span(low, high)})" if first.new_failures.value else f"up to {high}"
    group = "labelled group" if len(ranked) < len(forecast.groups) else "group"
    yield (
        f"The {group} with most bugs due in {duration(forecast.horizon, forecast.data.unit)} is "
        f"{quote(name)}, with {due}. Its chance of being the worst is {percent(first.p_worst)}."
    )
    if rising := [name for name, each in forecast.groups.items() if each.trend == "rising"]:
        yield f"The share of the reports is rising for {listed(rising, 3)}."


def groups_table(forecast: Forecast) -> Iterator[Block]:
    if not (groups := forecast.groups):
        return
    by, parts = forecast.ensemble.by, list(groups.values())
    columns = {
        "Found": [bugs(each.found) for each in parts],
        "Open": [bugs(each.open) for each in parts],
        f"New in {duration(forecast.horizon, forecast.data.unit)}": [
            cell(each.new_failures) for each in parts
        ],
        "Chance of worst": [percent(each.p_worst) for each in parts],
        "Remaining": [cell(each.remaining) for each in parts],
        "Share": [each.trend or "" for each in parts],
    }
    columns = {k: cells for k, cells in columns.items() if set(cells) - {UNDEFINED, ""}}
    rows = [list(row) for row in zip(groups, *columns.values(), strict=True)]
    shown = [row for i, row in enumerate(rows) if i < _MOST_ROWS or parts[i].open]
    heading = f"By {' and '.join(by)}" if by else "Each group"
    yield Heading(f"{heading}, with {level(forecast.level)} intervals")
    yield Table([" / ".join(by) or "Group", *columns], shown)
    yield Text(" ".join(_notes(forecast, parts, len(rows) - len(shown))))


def cell(estimate: Estimate) -> str:
    median, low, high = map(bugs, estimate)
    return f"{median} ({span(low, high)})" if math.isfinite(estimate.value) else UNDEFINED


def _notes(forecast: Forecast, parts: list[Part], hidden: int) -> Iterator[str]:
    labels = {label for each in parts for label in each.labels if forecast.ensemble.by}
    if not forecast.ensemble.clean:
        yield "The groups add up to the whole in every future, though their medians need not."
    else:
        yield "With no failure, nothing tells where new bugs would be."
    if any(labels_in(label)[1:] for label in labels):
        yield "A bug with several labels counts once, under all of them together."
    if NONE in labels:
        yield f"{NONE} is for bugs with no label, which cannot be the worst."
    if hidden:
        yield f"{counted(hidden, 'more group')}, with fewer due and none open, are in --json."
