"""What every result is: a value that can show itself, give its findings, and become JSON."""

import copy
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bayes_sr.errors import BayesSRWarning
from bayes_sr.findings import Finding, Verdict, judge, to_warn_of
from bayes_sr.records import Record

#: The version of every JSON layout. Keys are only ever added.
JSON_FORMAT = 1


def outputs() -> ModuleType:
    """`bayes_sr.outputs`, which describes, plots and saves a result by its type.

    This is the package's one import against the direction of its layers.
    """
    import bayes_sr.outputs

    return bayes_sr.outputs


class Displayable:
    """A value that prints in a terminal, and shows in a notebook."""

    def __str__(self) -> str:
        return str(outputs().describe(self).text())

    def _repr_html_(self) -> str:
        return str(outputs().describe(self).html())


class Result(Displayable):
    """The outcome of an analysis. A subclass gives `findings`, as a field or a cached property."""

    #: Says so if its figures were computed again, from a file that did not hold them.
    notice: str | None = None

    if TYPE_CHECKING:

        @property
        def findings(self) -> tuple[Finding, ...]: ...

    @cached_property
    def warnings(self) -> tuple[BayesSRWarning, ...]:
        """Every reason to doubt part of the result."""
        return tuple(finding.warning for finding in self.findings)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.findings)

    def blocks(self, **options: bool) -> list[dict[str, Any]]:
        """Its sentences and tables as plain data, from which it is printed."""
        return list(outputs().lay_out(self, **options).to_data())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as one netCDF file, which `load` and `bayes-sr show` open."""
        outputs().save(self, path)


R = TypeVar("R", bound=Result)
T = TypeVar("T")


def with_figures(live: T, /, **figures: Any) -> T:
    """A copy of a frozen value that has these attributes, and so does not compute them.

    `dataclasses.replace` makes a value that computes its own again.
    """
    kept = copy.copy(live)
    vars(kept).update(figures, _live=afresh(live))
    return kept


def afresh(value: T) -> T:
    """The value without the figures that it was saved with, to put a new question to."""
    return getattr(value, "_live", value)


def issued(result: R, findings: Iterable[Finding] | None = None) -> R:
    """The result, once its warnings, or these, have been issued at the user's own line."""
    for finding in to_warn_of(result.findings if findings is None else findings):
        warnings.warn(finding.warning, stacklevel=3)
    return result


def plain(value: Any) -> Any:
    """The value as strict JSON data: an unbounded or undefined number becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def whole(value: float | None) -> int | float | None:
    """A count as an integer, unless it is unbounded or undefined."""
    return round(value) if value is not None and math.isfinite(value) else value


def messages(findings: Iterable[Finding]) -> list[str]:
    return [finding.problem for finding in findings]


def describe_data(data: Record) -> dict[str, Any]:
    return {
        "kind": data.kind,
        "failures": data.n_failures,
        "faults_found": data.faults_found,
        "end": data.end,
        "unit": data.unit,
        "name": data.name,
    } | ({"end_date": data.date_after(0.0)} if data.calendar else {})


def ledger_of(data: Record) -> list[dict[str, Any]]:
    """Return what became of the rows of a record's file, as JSON has it."""
    return [fate._asdict() for fate in data.origin.ledger]


def as_figures(estimate: Iterable[float], show: Callable[[float], Any] = float) -> dict[str, Any]:
    """A median and the ends of its interval, as JSON has them."""
    median, *ends = map(show, estimate)
    return {"median": median, "interval": ends}
