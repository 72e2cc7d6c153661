"""The user's options, which override what a file says or settle what it leaves open."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.reading.values import text_of
from bayes_sr.reading.words import key, refusal
from bayes_sr.records.origin import Filter

#: A reading of the test clock, or a date.
Moment: TypeAlias = float | str | dt.date | np.datetime64

#: The values that each keyword with a fixed choice takes.
CHOICES: dict[str, tuple[str, ...]] = {"date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ",")}
CHOICES |= {"times": ("cumulative", "gaps"), "counts": ("each", "cumulative")}
#: The roles that --column takes.
ROLES: tuple[str, ...] = ("time", "gap", "count", "total", "bug", "fix_time", "debug_time")
ROLES += ("distinct", "indicator", "start", "end", "number", "type", "status", "version", "tester")
_FILTER = re.compile(r"(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.*)", re.DOTALL)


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
    keep: Iterable[str] | str | None = None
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
                raise refusal("bad-choice", flag_of(name), " or ".join(map(repr, allowed)), value)
        for name in ("debug_times", "columns", "covariates", "where", "keep"):
            value = getattr(self, name)
            if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                object.__setattr__(self, name, tuple(value))  # an iterator can be used only once

    @property
    def given(self) -> bool:
        """Whether any option differs from its default."""
        return any(getattr(self, field.name) is not field.default for field in fields(self))

    @cached_property
    def chosen(self) -> dict[str, str | None]:
        """The column that the user chose for each role, or None if they want no such column."""
        texts = [] if isinstance(self.columns, Mapping) else items_of(self.columns)
        items = (item for text in texts for item in re.split(r",\s*(?=\w+=)", str(text)))
        pairs: list[Any] = [item.split("=", 1) if "=" in item else ("", item) for item in items]
        names: dict[str, str | None] = {}
        for given, name in self.columns.items() if isinstance(self.columns, Mapping) else pairs:
            role = str(given).strip().lower().replace("-", "_")
            if role not in ROLES:
                raise refusal("bad-role", given or name, ", ".join(ROLES))
            column = None if key(str(name)) in ("", "none") else str(name)
            if names.setdefault(role, column) != column:
                raise refusal("role-twice", role, names[role], name)
        return names

    @cached_property
    def filters(self) -> list[Filter]:
        """The conditions of `where`, each as a column, a comparison and its values."""
        if isinstance(self.where, Mapping):
            pairs = ((k, v if isinstance(v, set) else items_of(v)) for k, v in self.where.items())
            return [Filter(str(name), "=", tuple(map(text_of, own or [""]))) for name, own in pairs]
        found = []
        for text in items_of(self.where):
            if not (match := _FILTER.fullmatch(str(text).strip())):
                raise refusal("bad-filter", text)
            values = tuple(value.strip() for value in match[3].split(","))
            found.append(Filter(match[1], match[2].replace("==", "="), values))
        return found

    @cached_property
    def wanted(self) -> set[str]:
        """The column names that the options mention, which help to find the header."""
        names = [*self.chosen.values(), *(f.column for f in self.filters), *items_of(self.keep)]
        return {key(name) for name in names if name and not name.isdecimal()}


def items_of(value: Any) -> list[Any]:
    """Return an option that takes one value or several as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, tuple | list) else [value]


def flag_of(keyword: str) -> str:
    """Return the command-line flag for a keyword, such as --date-order for `date_order`."""
    return "--" + keyword.replace("_", "-")
