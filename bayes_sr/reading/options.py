"""The choices that override what a file says, or settle what it leaves open."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.languages import key
from bayes_sr.text import quote

#: A reading of the test clock, or a date.
Moment: TypeAlias = float | str | dt.date | np.datetime64

CHOICES = {
    "times": ("cumulative", "gaps"),
    "counts": ("each", "cumulative"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, which documents them."""

    end: Moment | None = None
    start: Moment | None = None
    unit: str | None = None
    debug_times: Iterable[Moment] | str | os.PathLike[str] | None = None
    keep_open: bool = False
    sheet: str | int | None = None
    columns: Mapping[str, str | int | None] | Iterable[str] | str | None = None
    times: str | None = None
    counts: str | None = None
    covariates: Iterable[str] | str | None = None
    where: Mapping[str, Any] | Iterable[str] | str | None = None
    release: str | None = None
    releases: Any = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in allowed:
                choices = " or ".join(map(repr, allowed))
                raise DataError(f"--{name.replace('_', '-')} must be {choices}, not {value!r}.")
        for name in ("debug_times", "columns", "covariates", "where"):
            value = getattr(self, name)
            if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                object.__setattr__(self, name, tuple(value))  # an iterator can be used only once

    @property
    def given(self) -> bool:
        """Whether anything differs from the defaults."""
        return any(getattr(self, field.name) is not field.default for field in fields(self))


def items_of(value: Any) -> list[Any]:
    """An option that takes one value or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, tuple | list) else [value]


#: The roles that --column takes, and their other names.
ROLES = (
    "time",
    "gap",
    "count",
    "total",
    "bug",
    "fix_time",
    "debug_time",
    "distinct",
    "indicator",
    "start",
    "end",
    "number",
    "type",
    "status",
    "version",
    "tester",
)

_ALIASES = {"date": "time", "width": "gap", "interfailure_time": "gap", "failures": "count"}


def chosen(options: Options) -> dict[str, str | None]:
    """The user's column for each role; None where they want none."""
    pairs = []
    if isinstance(options.columns, Mapping):
        pairs = list(options.columns.items())
    else:
        for text in items_of(options.columns):
            for item in re.split(r",\s*(?=\w+=)", str(text)):
                role, equals, name = item.partition("=")
                pairs.append((role if equals else "", name if equals else item))
    names: dict[str, str | None] = {}
    for given, name in pairs:
        role = str(given).strip().lower().replace("-", "_")
        if _ALIASES.get(role, role) not in ROLES:
            raise DataError(
                f"--column takes ROLE=NAME, such as time=FT, not {quote(given or name)}. "
                f"The roles are {', '.join(ROLES)}."
            )
        role, column = (
            _ALIASES.get(role, role),
            None if key(str(name)) in ("", "none") else str(name),
        )
        if names.setdefault(role, column) != column:
            raise DataError(
                f"--column gives {role} both {quote(names[role])} and {quote(name)}. Keep one."
            )
    return names
