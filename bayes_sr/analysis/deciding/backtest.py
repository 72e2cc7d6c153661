"""How forecasts would have done: cut the data, predict the rest, and look."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.analysis.deciding.choosing import ensemble_for
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.priors import as_prior, split_size
from bayes_sr.analysis.prior_checks import conflict_findings
from bayes_sr.arguments import check_level, interval_shares
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind
from bayes_sr.options import documented
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.reading.groups import read_groups
from bayes_sr.records import Record
from bayes_sr.results import Frame, Result, frame, issued, whole

#: Fewer forecasts than this cannot tell a good coverage from a poor one.
_ENOUGH = 20


@dataclass(frozen=True)
class Trial:
    """One forecast, made at `time` with `seen` bugs, of the `actual` number that followed."""

    series: str
    cut: float
    time: float
    seen: int
    actual: int
    median: float
    intervals: Mapping[float, tuple[float, float]]

    def covers(self, level: float) -> bool:
        """Return whether the interval at a level held the outcome."""
        low, high = self.intervals[level]
        return low <= self.actual <= high

    def score(self, level: float) -> float:
        """Return Gneiting and Raftery's interval score, on log(1 + count)."""
        low, high, actual = np.log1p([*self.intervals[level], self.actual])
        return float(high - low + 2 / (1 - level) * max(low - actual, actual - high, 0.0))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """What `backtest` gives: past forecasts against what happened.

    Attributes:
        model: the name of the model that made them.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.backtest("ntds", "goel-okumoto").table()[["cut", "seen", "actual"]]
            cut  seen  actual
        0  0.50    30       4
        1  0.75    31       3
    """

    model: str
    levels: tuple[float, ...]
    trials: tuple[Trial, ...]
    skipped: tuple[tuple[str, float, str], ...]
    conflicts: tuple[Finding, ...]

    @cached_property
    def coverage(self) -> dict[float, float]:
        """For each level, the share of intervals that held the outcome."""
        return {q: float(np.mean([t.covers(q) for t in self.trials])) for q in self.levels}

    @cached_property
    def score(self) -> dict[float, float]:
        """For each level, the mean interval score on log(1 + count). Lower is better."""
        return {q: float(np.mean([t.score(q) for t in self.trials])) for q in self.levels}

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        found: list[Finding] = [
            Finding(Kind.ASSUMED, f"{name} gave no forecast at {cut:.0%} of its length. {reason}")
            for name, cut, reason in self.skipped
        ]
        found += self.conflicts
        if len(self.trials) < _ENOUGH:
            found.append(
                Finding(
                    Kind.WEAK_MODEL,
                    "So few forecasts can expose a gross miss, but cannot confirm a coverage. "
                    "Give several series for that.",
                )
            )
        return tuple(found)

    def table(self) -> Frame:
        """Return a row for each forecast, with the ends of each interval."""
        return frame(
            {key: value for key, value in vars(trial).items() if key != "intervals"}
            | {
                f"{side}_{100 * level:g}": end
                for level, ends in trial.intervals.items()
                for side, end in zip(("low", "high"), ends, strict=True)
            }
            for trial in self.trials
        )

    def _json(self) -> dict[str, Any]:
        forecasts = [
            vars(trial)
            | {
                "median": whole(trial.median),
                "intervals": {q: [*map(whole, ends)] for q, ends in trial.intervals.items()},
            }
            for trial in self.trials
        ]
        return {
            "model": self.model,
            "coverage": self.coverage,
            "score": self.score,
            "forecasts": forecasts,
            "skipped": [{"series": s, "cut": c, "reason": r} for s, c, r in self.skipped],
        }

    def __repr__(self) -> str:
        level = self.levels[-1]
        held = f"{100 * level:g}% intervals held {self.coverage[level]:.0%}"
        return f"<Backtest of {self.model}: {held} of {len(self.trials)} outcomes>"


def _series(data: Any) -> dict[str, Record]:
    """Return the series by name. A list or dict of records or files is several, and all
    else one.
    """
    items = list(data.values()) if isinstance(data, Mapping) else data
    several = isinstance(items, list | tuple) and all(
        isinstance(item, Record | str) or hasattr(item, "__fspath__") or hasattr(item, "columns")
        for item in items
    )
    if several and items:
        return {name: resolve_timed(each) for name, each in read_groups(data).items()}
    record = resolve_timed(data)
    return {record.name or "data": record}


def _shares(name: str, values: float | Sequence[float]) -> list[float]:
    """Return one or more numbers between 0 and 1, checked and in order."""
    listed: list[Any] = np.ravel(np.asarray(values, dtype=object)).tolist()
    try:
        return sorted({check_level(value) for value in listed or [0]})
    except BayesSRError:
        raise BayesSRError(
            f"{name} are shares between 0 and 1, such as 0.5 and 0.75, not {values!r}."
        ) from None


@documented
def backtest(
    data: Any,
    model: str | None = None,
    *,
    cuts: float | Sequence[float] = (0.5, 0.75),
    levels: float | Sequence[float] = (0.5, 0.8, 0.9),
    prior: object = None,
    history: object = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Backtest:
    """Forecast the rest of each series from its start, and score the intervals.

    Args:
        data: A record, the name of a bundled dataset or anything that `read` takes; or a list or
            dict of several.
        cuts: Where to cut each series, as shares of the test's length. Counts are cut at the last
            interval that had ended.

    Returns:
        A `Backtest`, with the `coverage` and `score` at each level, and a `table` of the forecasts.

    References:
        Gneiting and Raftery, for the interval score.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.backtest("ntds", "goel-okumoto", cuts=0.5, levels=0.9).coverage
        {0.9: 1.0}
    """
    choices, wanted = Choices.among(locals()), _shares("levels", levels)
    shares = [0.5, *(end for level in wanted for end in interval_shares(level)[1:])]
    as_prior(split_size(prior)[1])  # a bad one is refused, where a cut that fails is only skipped
    cases = [(*each, cut) for each in _series(data).items() for cut in _shares("cuts", cuts)]
    trials, skipped, done, name_used = [], [], set(), ""
    conflicts: dict[str, Finding] = {}
    for name, record, cut in track(cases, "Backtesting"):
        try:
            past = record.until(cut * record.end)
            if (name, past.end) in done:
                raise BayesSRError("An earlier cut fell in the same interval.")
            done.add((name, past.end))
            known = choices.recipe(past).prior_for(past)
            ensemble = ensemble_for(past, model, known, None, overdispersion, seed)
            future = ensemble.future()
            median, *ends = future.quantiles(future.new_by(record.end - past.end), shares).tolist()
        except BayesSRError as error:
            skipped.append((name, cut, str(error)))
            continue
        for finding in conflict_findings(ensemble.leading):
            conflicts.setdefault(name, finding.prefixed(f"In {name}, cut at {cut:.0%}"))
        intervals = dict(zip(wanted, zip(ends[::2], ends[1::2], strict=True), strict=True))
        actual, name_used = record.faults_found - past.faults_found, ensemble.name
        trials.append(Trial(name, cut, past.end, past.faults_found, actual, median, intervals))
    if not trials:
        raise BayesSRError(f"No cut gave a forecast. {skipped[-1][2]}")
    return issued(
        Backtest(name_used, tuple(wanted), tuple(trials), tuple(skipped), (*conflicts.values(),))
    )
