"""What every result has in common: it prints, lists its warnings, becomes JSON and saves itself.

A result is frozen data. Its fields are the question and the posterior, and its figures are cached
properties, computed when they are first needed. A result that is opened from a file has its saved
figures in that cache already, so it shows what it showed when it was saved.
"""

import copy
import inspect
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast

import numpy as np

from bayes_sr.errors import BayesSRWarning
from bayes_sr.findings import Finding, Verdict, judge, to_warn_of
from bayes_sr.records import Record

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: The version of every JSON layout. Keys are only ever added.
JSON_FORMAT = 1

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])
Frame: TypeAlias = "pd.DataFrame"


def outputs() -> ModuleType:
    """Return `bayes_sr.outputs`, which describes, plots and saves a result by its type.

    This is the package's one import against the direction of its layers.
    """
    import bayes_sr.outputs

    return bayes_sr.outputs


def answer_key(method: str, arguments: Mapping[str, Any]) -> str:
    """Return the name under which `remembered` keeps a method's answer to some arguments."""
    given = {k: v for k, v in sorted(arguments.items()) if v is not None and v is not False}
    return method + "".join(f" {name}={value}".removesuffix(".0") for name, value in given.items())


def remembered(method: Method) -> Method:
    """Cache a method's answers in its object's `answers`, which are saved with the figures."""
    signature = inspect.signature(method)

    @wraps(method)
    def answer(self: Any, *arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(None, *arguments, **keywords)
        bound.apply_defaults()
        key = answer_key(method.__name__, bound.arguments | bound.kwargs | {"options": None})
        answers = vars(self).setdefault("answers", {})
        if key not in answers:
            answers[key] = method(self, *arguments, **keywords)
        return copy.deepcopy(answers[key])

    return cast(Method, answer)


@dataclass(frozen=True, eq=False)
class Later(Generic[T]):
    """A costly part of a result, which `make` computes when it is first called for."""

    make: Callable[[], T]

    @classmethod
    def of(cls, value: T) -> "Later[T]":
        """Wrap a part that has been computed already."""
        later = cls([value].pop)
        later()
        return later

    @cached_property
    def _value(self) -> T:
        return self.make()

    @property
    def done(self) -> bool:
        """Whether the part has been computed."""
        return "_value" in vars(self)

    def __call__(self) -> T:
        return self._value


class Displayable:
    """A value that prints in a terminal, and shows in a notebook."""

    def __str__(self) -> str:
        return str(outputs().describe(self).text())

    def _repr_html_(self) -> str:
        return str(outputs().describe(self).html())


class Result(Displayable):
    """The outcome of an analysis. A subclass gives `findings`, as a field or a cached property."""

    #: A warning about the file that the result was opened from, if there is one.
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
        """What the findings leave of the trust in the result."""
        return judge(self.findings)

    @remembered
    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints. An unbounded or undefined number is None."""
        self.prepare()
        return as_json(self.findings, self._json())

    def prepare(self) -> None:
        """Compute the costly figures on two cores, just before they are all shown."""

    def _json(self) -> dict[str, Any]:
        """Return the keys of `to_dict` that belong to this kind of result."""
        raise NotImplementedError

    @remembered
    def blocks(self, **options: bool) -> list[dict[str, Any]]:
        """Return the sentences and tables from which the result is printed, as plain data."""
        self.prepare()
        return list(outputs().lay_out(self, **options).to_data())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to `path` as one netCDF file, which `load` and `bayes-sr show` open."""
        outputs().save(self, path)


class Plotted(Result):
    """A result that has a main plot."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result's main plot on `ax` or on new axes, and return the axes.

        New axes have the open bugs and the groups below them, where the result has any.
        """
        return outputs().plot(self, ax)


R = TypeVar("R", bound=Result)


def with_figures(live: T, /, **figures: Any) -> T:
    """Return a copy of a frozen value that has these attributes, and so does not compute them."""
    kept = copy.copy(live)
    vars(kept)["answers"] = dict(vars(live).get("answers", {}))
    vars(kept).update(figures, _live=afresh(live))
    return kept


def afresh(value: T) -> T:
    """Return a value without the figures that it was saved with, to put a new question to."""
    return getattr(value, "_live", value)


def issued(result: R, findings: Iterable[Finding] | None = None) -> R:
    """Issue a result's warnings, or just these `findings`, at the user's own line. Return it."""
    for finding in to_warn_of(result.findings if findings is None else findings):
        warnings.warn(finding.warning, stacklevel=3)
    return result


def plain(value: Any) -> Any:
    """Return a value as strict JSON data, in which an unbounded or undefined number is None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(findings: Iterable[Finding], figures: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's JSON: the layout's version, the figures and the warnings."""
    return dict(plain({"format": JSON_FORMAT, **figures, "warnings": messages(findings)}))


def frame(rows: Any, index: Any = None, name: str | None = None) -> Frame:
    """Return rows, or a mapping of columns, as a DataFrame. pandas is imported only now."""
    import pandas as pd

    return pd.DataFrame(rows, None if index is None else pd.Index(index, name=name))


def whole(value: float | None) -> int | float | None:
    """Return a count as an integer, unless it is unbounded or undefined."""
    return round(value) if value is not None and math.isfinite(value) else value


def messages(findings: Iterable[Finding]) -> list[str]:
    """Return the full text of each finding."""
    return [finding.text for finding in findings]


def describe_data(data: Record) -> dict[str, Any]:
    """Return the summary of a record that JSON has under `data`."""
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
    """Return a median and the ends of its interval, as JSON has them."""
    median, *ends = map(show, estimate)
    return {"median": median, "interval": ends}
