"""One version's rows, its start, and the versions before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.building.settings import Setting
from bayes_sr.reading.cells import sources
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.languages import is_term, key
from bayes_sr.reading.options import Options
from bayes_sr.reading.tables import labels, versions
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tables.tidy import tidy
from bayes_sr.reading.values import dates
from bayes_sr.reading.values.arrays import Floats, Mask
from bayes_sr.reading.values.text import rows_by_label, text_of
from bayes_sr.text import quote


@dataclass(frozen=True)
class Choice:
    """`rows` are the version's, and `days` has the date of each release by its `key`."""

    name: str
    rows: Mask
    days: Mapping[str, str] | None


def choose(table: Table, layout: Layout) -> Choice | None:
    """A release date becomes the start that the file states, which --start overrules."""
    name, given = versions.wanted(table), table.options.releases
    if name is None:
        if given is not None:
            raise table.error(
                "--releases gives the start of one version. Choose it with --release."
            )
        return None
    saved = "release" in table.stated
    if layout.has_counts or (layout.reading != "dates" and (given is not None or not saved)):
        raise table.error(
            "--release and --releases are for a tracker's export, with a date for each report. "
            "Choose other rows with --where COLUMN=VERSION."
        )
    days = None if given is None else _days(given, table.options)
    rows = versions.reports_of(table, name, days or ())
    if not rows.any():
        table.notes.append(f"No report names the version {quote(name)} yet.")
    if days and key(name) in days:
        table.stated["start"] = days[key(name)]
    elif table.options.start is None and not saved:
        lack = "has no date in --releases" if days else "has no date without --releases"
        table.notes.append(f"The version {quote(name)} {lack}, so it starts at its first report.")
    return Choice(name, rows, days)


def _days(given: Any, options: Options) -> dict[str, str]:
    """A version with a blank date has not been released yet."""
    if isinstance(given, Mapping) and not any(isinstance(v, list) for v in given.values()):
        if any(isinstance(name, float) for name in given):
            raise DataError("Give each version in releases as text, since 2.10 is not 2.1.")
        given = [{"version": str(name), "date": text_of(day)} for name, day in given.items()]
    plain, names = Options(date_order=options.date_order), {"version", "date"}
    table = tidy(sources.load(given, plain, names, None)[0], plain, names)
    columns = range(len(table.names))
    first = next((i for i in columns if is_term(table.names[i], "version")), 0)
    dated = [i for i in columns if i != first and table.mostly(i, dates.is_date)]
    dated = [i for i in dated if key(table.names[i]) == "date"] or dated
    if len(dated) != 1:
        raise table.error(
            f"--releases needs the columns version,date, with rows such as 2.7.0,2015-04-20. "
            f"{table.menu()}"
        )
    table = table.part_of(~table.missing(dated[0]))
    walls = table.require(dated[0], table.stamps(dated[0]).wall, "a date")
    days: dict[str, str] = {}
    for row, (name, wall) in enumerate(zip(table.text(first), walls, strict=True)):
        day = dates.show(wall, None).removesuffix(" 00:00")
        if days.setdefault(key(name), day) != day:
            raise table.error(f"{quote(name)} has two dates. Keep one.", row, dated[0])
    return days


def earlier(
    table: Table, choice: Choice, clock: Clock, reported: Floats
) -> tuple[dict[str, float], Mask]:
    """Each earlier version's start, and the rows of any of them. NaN marks a row that is no report.

    A version is earlier if it was released first. With no date for the chosen one, it has a lower
    number and began before that did.
    """
    cells = np.where(np.isnan(reported), "", labels.cells(table, versions.columns_of(table)))
    rows, days = rows_by_label(cells), choice.days or {}
    if saved := table.stated.get("earlier"):
        names, _, times = zip(*(each.partition("=") for each in saved.split()), strict=True)
        moments = (clock.moments(Setting([t], "the line '# earlier'", True))[0] for t in times)
        starts = dict(zip(map(unquote, names), map(float, moments), strict=True))
    elif "release" in table.stated:
        starts = {}
    elif days:
        starts = {name: clock.opening(days[key(name)]) for name in rows if key(name) in days}
    else:
        firsts = {name: reported[own].min() for name, own in rows.items()}
        starts = {name: float(t // clock.day * clock.day) for name, t in firsts.items()}
    if key(choice.name) in days:
        own = clock.opening(days[key(choice.name)])
        starts = {name: start for name, start in starts.items() if start < own}
    elif not saved:
        starts = {k: start for k, start in starts.items() if start < 0 and _lower(k, choice.name)}
    theirs = np.zeros(len(table), dtype=bool)
    for name in starts.keys() & rows.keys():
        theirs[rows[name]] = True
    return starts, theirs


def _lower(version: str, other: str) -> bool:
    """Among numbered versions, a bare name is a branch. Among names, only the dates tell."""
    one, two = versions.order(version), versions.order(other)
    return bool(one[0]) and one < two if two[0] else key(version) != key(other)
