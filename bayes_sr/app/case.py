"""The data and evidence that a tab has chosen, and what is fitted to them just once."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import bayes_sr as sr
from bayes_sr.progress import announce
from bayes_sr.reading.building import Reading
from bayes_sr.reading.datasets import options_with_effort, reading_of
from bayes_sr.records import Record

T = TypeVar("T")
Keywords = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    """`source` is an upload or a bundled dataset. `edition` changes when an upload is replaced."""

    source: str
    is_saved: bool
    edition: int
    reading: Keywords = field(default_factory=dict)
    evidence: Keywords = field(default_factory=dict)

    @property
    def as_read(self) -> "Case":
        """Of the evidence, only the column of effort has a say in how a file is read."""
        return replace(self, evidence=only(self.evidence, "effort"))

    def for_the_papers(self, *sources: str) -> "Case":
        """With only those sources of evidence. A column of effort still passes for no clock."""
        reading, effort = dict(self.reading), self.evidence.get("effort")
        if effort:
            reading.setdefault("covariates", [effort])
        return replace(self, reading=reading, evidence=only(self.evidence, *sources))


def only(keywords: Keywords, *names: str) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in names}


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """For its last few arguments, which need not be hashable."""
    known: list[tuple[tuple[Any, ...], T]] = []

    @functools.wraps(function)
    def recall(*arguments: Any) -> T:
        found = [each for each in known if each[0] == arguments]
        latest = found[0] if found else (arguments, function(*arguments))
        known[:] = [latest, *(each for each in known if each is not latest)][:2]
        return latest[1]

    return recall


@remembered
def options(case: Case) -> Keywords:
    return options_with_effort(case.source, case.evidence.get("effort"), dict(case.reading))


@remembered
def reading(case: Case) -> Reading:
    return reading_of(case.source, **options(case))


@remembered
def saved(case: Case) -> Any:
    return sr.load(case.source)


def record(case: Case) -> Record | None:
    if not case.is_saved:
        return reading(case.as_read).record
    data = getattr(saved(case), "data", None)
    return data if isinstance(data, Record) else None


@remembered
def _fitted(case: Case) -> Any:
    announce("Fitting")
    return sr.forecast(record(case), **case.evidence)


@remembered
def _split(case: Case, by: list[str] | None) -> Any:
    """Questions that are put to one result share its draws."""
    if case.is_saved:
        return saved(case)
    return sr.forecast(_fitted(case), by=by) if by else _fitted(case)


def fitted(case: Case, asked: Keywords) -> Any:
    return _split(case, asked.get("by"))


@remembered
def forecast(case: Case, asked: Keywords) -> sr.Forecast:
    """With no new question, a saved one has the figures that it was saved with."""
    known = fitted(case, asked)
    return known if isinstance(known, sr.Forecast) and not asked else sr.forecast(known, **asked)


@remembered
def plan(case: Case, asked: Keywords) -> sr.Plan:
    known = fitted(case, asked)
    return known if isinstance(known, sr.Plan) and not asked else sr.plan(known, **asked)


@remembered
def fit(case: Case, asked: Keywords) -> sr.Fit:
    announce("Fitting")
    result: sr.Fit = sr.fit(record(case), **case.evidence, **asked)
    return result
