"""Reasons to doubt a result, and the one place that decides what they leave of the trust in it."""

import enum
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from bayes_sr import errors
from bayes_sr.text import listed


class Kind(enum.Enum):
    """The kinds of finding, by what each undermines."""

    #: The record: something about the data had to be assumed.
    ASSUMED = enum.auto()
    #: The classical figures: the MLE is infinite, missing or on a boundary.
    NO_ESTIMATE = enum.auto()
    #: Some of the posterior: it owes much to the prior.
    PRIOR = enum.auto()
    #: The forecast of the open bugs: it owes much to the prior.
    BACKLOG = enum.auto()
    #: The upper end of the bugs remaining: the prior sets it.
    UPPER_END = enum.auto()
    #: The posterior: the data refute the stated prior.
    CONFLICT = enum.auto()
    #: The posterior: it was not computed accurately.
    INACCURATE = enum.auto()
    #: The intervals: the model has a known fault that such data bring out.
    WEAK_MODEL = enum.auto()
    #: Every figure of the model: a check rejects it.
    REJECTED = enum.auto()
    #: Every figure of any model that looks far ahead: failures are not getting rarer.
    NO_GROWTH = enum.auto()


_CATEGORIES: dict[Kind, type[errors.BayesSRWarning]] = {
    Kind.ASSUMED: errors.DataWarning,
    Kind.NO_ESTIMATE: errors.EstimateWarning,
    Kind.PRIOR: errors.PriorWarning,
    Kind.BACKLOG: errors.PriorWarning,
    Kind.UPPER_END: errors.PriorWarning,
    Kind.CONFLICT: errors.ConflictWarning,
    Kind.INACCURATE: errors.ConvergenceWarning,
    Kind.WEAK_MODEL: errors.ModelFitWarning,
    Kind.REJECTED: errors.ModelFitWarning,
    Kind.NO_GROWTH: errors.TrendWarning,
}


@dataclass(frozen=True)
class Finding:
    """One reason to doubt a result. Code decides from its fields, and never from its words.

    Attributes:
        problem: what was seen, and often what to try.
        tabled: whether it stands in a table of its result, so that it is not also warned of.
        remedy: advice that applies only if the model is the one that gives the answer.
        original: the finding that this one repeats, with the name of a group in front.
    """

    kind: Kind
    problem: str
    tabled: bool = False
    remedy: str = ""
    original: "Finding | None" = field(default=None, compare=False)

    @property
    def text(self) -> str:
        """The problem and the remedy, as a user reads them."""
        return f"{self.problem} {self.remedy}".strip()

    @property
    def warning(self) -> errors.BayesSRWarning:
        return _CATEGORIES[self.kind](self.text)

    def prefixed(self, place: str) -> "Finding":
        """Return the finding with the place that it is about, such as "In v2", in front."""
        return replace(self, problem=f"{place}: {self.problem}", original=self.original or self)


def noted(kind: Kind, texts: Iterable[str]) -> list[Finding]:
    """Return a finding of one kind for each text."""
    return [Finding(kind, text) for text in texts]


def by_group(findings: Mapping[str, Iterable[Finding]]) -> list[Finding]:
    """Return each of the groups' findings once, with the names of the groups that have it."""
    names: dict[Finding, list[str]] = {}
    for name, own in findings.items():
        for finding in own:
            names.setdefault(finding, []).append(name)
    return [finding.prefixed(f"In {listed(where, 3)}") for finding, where in names.items()]


def to_warn_of(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings that no table of the result shows."""
    return [finding for finding in findings if not finding.tabled]


def each_once(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the findings in their order, without repeats."""
    return tuple(dict.fromkeys(findings))


@dataclass(frozen=True)
class Verdict:
    """What a result may say of itself.

    Attributes:
        rejected: the data contradict the model, so it must claim no near-certainty.
        stalled: the data show no reliability growth.
        unknowable: so the figure for the bugs remaining is the prior's.
        doubt: the gravest reason not to use the posterior interval as it stands, if there is one.
    """

    rejected: bool
    stalled: bool
    unknowable: bool
    doubt: str | None


_MISFIT, _LEANS = (
    "Best of these, but the model fits badly.",
    "Best of these, but it leans on the prior.",
)
#: From the gravest down.
_DOUBTS = {
    Kind.REJECTED: _MISFIT,
    Kind.WEAK_MODEL: _MISFIT,
    Kind.NO_GROWTH: "Mostly the prior: the data show no growth.",
    Kind.CONFLICT: "Distrust: the data refute the prior.",
    Kind.INACCURATE: "Distrust: not computed accurately.",
    Kind.UPPER_END: _LEANS,
    Kind.PRIOR: _LEANS,
}


def judge(findings: Iterable[Finding]) -> Verdict:
    """Return the verdict that follows from the kinds of the findings."""
    kinds = {finding.kind for finding in findings}
    return Verdict(
        rejected=Kind.REJECTED in kinds,
        stalled=Kind.NO_GROWTH in kinds,
        unknowable={Kind.NO_GROWTH, Kind.UPPER_END} <= kinds,
        doubt=next((words for kind, words in _DOUBTS.items() if kind in kinds), None),
    )
