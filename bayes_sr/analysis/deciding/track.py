"""The answer as it stood at each past date, and how its forecasts fared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr import progress
from bayes_sr.analysis.deciding import doubts, gate
from bayes_sr.analysis.deciding.backlog import OpenBugs, open_figures
from bayes_sr.analysis.deciding.choosing import Subject
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Length, round_step
from bayes_sr.arguments import check_level, interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, Record
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    as_figures,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
    whole,
)
from bayes_sr.text import counted, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_STEPS = 400
#: The share of the usual particles for each step before the last two.
_PARTICLES = 0.5
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Step:
    """What was known at one time.

    Attributes:
        new_failures: the forecast for the time until the next step.
        actual: the new bugs that came by then. None for the last step.
        open: the known bugs that were not yet fixed. None if the data do not tell.
    """

    time: float
    found: int
    remaining: Estimate
    new_failures: Estimate
    actual: int | None
    chances: Mapping[str, float]
    open: int | None = None

    @property
    def held(self) -> bool | None:
        _, low, high = self.new_failures
        return None if self.actual is None else bool(low <= self.actual <= high)


@dataclass(frozen=True, eq=False, repr=False)
class Track(Result):
    """What `track` gives: the answer at each past date, from the data known then.

    Attributes:
        data: the record of the test so far.

    Examples:
        >>> import bayes_sr as sr
        >>> track = sr.track("ntds-production", "goel-okumoto", every=50)
        >>> track.table()["found"].tolist()
        [7, 18, 22, 23, 26]
    """

    data: Record
    model: str
    every: float
    level: float
    request: Request
    use: float
    steps: tuple[Step, ...]
    findings: tuple[Finding, ...]

    def table(self) -> "pd.DataFrame":
        """One row for each step, with the bugs remaining, the next forecast and each chance."""
        import pandas as pd

        def row(step: Step) -> dict[str, Any]:
            figures = {"date": self.date_of(step)} if self.data.calendar else {}
            cells: dict[str, Any] = {**figures, "found": step.found}
            cells |= {"open": step.open} if OpenBugs.of(self.data) else {}
            for name in ("remaining", "new_failures"):
                ends = zip((name, f"{name}_low", f"{name}_high"), getattr(step, name), strict=True)
                cells |= ends
            chances = {f"chance_{kind}": chance for kind, chance in step.chances.items()}
            return cells | {"actual": step.actual, "held": step.held} | chances

        times = pd.Index([step.time for step in self.steps], name="time")
        return pd.DataFrame(map(row, self.steps), times)

    def date_of(self, step: Step) -> str | None:
        return self.data.date_after(step.time - self.data.end)

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr track --json` prints. An unknown number is None."""
        judged = [step.held for step in self.steps[:-1]]
        steps = [
            {
                "time": step.time,
                "date": self.date_of(step),
                "found": step.found,
                "open": step.open,
                "remaining": as_figures(step.remaining, whole),
                "new_failures": as_figures(step.new_failures, whole),
                "actual": step.actual,
                "held": step.held,
                "targets": [
                    {"target": kind, "value": value, "chance_now": step.chances[kind]}
                    for kind, value in self.request.targets.items()
                ],
            }
            for step in self.steps
        ]
        return plain(
            {
                "format": JSON_FORMAT,
                "model": self.model,
                "warnings": messages(self.findings),
                "data": describe_data(self.data),
                "open_bugs": open_figures(self.data),
                "every": self.every,
                "level": self.level,
                "confidence": self.request.confidence,
                "use": self.use,
                "steps": steps,
                "coverage": sum(map(bool, judged)) / len(judged) if judged else None,
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chances, the bugs remaining and the forecasts. On `ax`, only the first."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        return f"<Track by {self.model}: {counted(len(self.steps), 'step')}>"


def track(
    data: Any,
    model: str | None = None,
    *,
    every: Length | None = None,
    level: float = 0.95,
    reliability: float | None = None,
    mission: Length | None = None,
    intensity: float | None = None,
    mtbf: Length | None = None,
    remaining: int | None = None,
    escapes: int | None = None,
    max_open: int | None = None,
    life: Length | None = None,
    confidence: float = 0.9,
    use: float | None = None,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    planned: Any = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Track:
    """Show the answer, and each target's chance, as they stood at each past date.

    Each step is fitted to the data up to then, and forecasts the bugs until the next. A length of
    time is a number in the data's unit, or words such as "2 weeks".

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes. Or a forecast or
            plan just made from those, which keeps the steps' fits for the next target.
        model: by default "spectrum". Or "average", or any name from `list_models`.
        every: the time between steps, which count back from the end of the test. By default a
            round length that gives about a dozen.
        level: the probability of every interval.
        reliability: a target for the chance of no failure in a mission.
        mission: the length of that mission, by default one time unit.
        intensity: a target for the failures in one time unit.
        mtbf: a target for the mean time between failures.
        remaining: a target for the most bugs left.
        escapes: a target for the most new bugs that show in the first `life` after a release.
        max_open: a target for the most known bugs that are open.
        life: that length of use. By default, the whole test's length.
        confidence: the chance that a target needs, which the plot marks.
        use: how heavy use is after a release, as a multiple of the test's pace.
        prior: what you knew before the test, such as "90% sure it is between 5 and 40".
        history: earlier releases, as records or files; a pool or its prior; "earlier", for the
            versions before the `release` that was read; or "public-tests" or "public-releases".
        effort: for counts, the column that has the amount of testing in each interval. An earlier
            step's forecast is then for the effort that followed it.
        planned: the effort in each coming interval, for the last step's forecast.
        lists: what each inspector found before the test, as a `BugLists`, a dict or a file.
        seeded: "7/10" or (7, 10), for the planted faults found by now. Only the last step uses it.
        fixed: shapes of the named model to hold, such as {"c": 2}.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do.
        seed: for sampling. The same seed gives the same result.

    Returns:
        A `Track`. Print it, or see its `table()` and `plot()`.

    Examples:
        >>> import bayes_sr as sr
        >>> track = sr.track("ntds", "goel-okumoto", every="6 months", mtbf=60)
        >>> (track.table()["chance_mtbf"] > 0.9).tolist()
        [False, False, False, True, True]
    """
    arguments = dict(locals())
    choices, level = Choices.among(arguments), check_level(level)
    subject = Subject.of(data, choices)
    record = resolve_timed(subject.record)
    if life is not None and escapes is None:
        raise BayesSRError(
            "life is the use in which bugs escape. Give escapes too, or leave it out."
        )
    request = Request.among(subject.ruler, arguments)
    request = replace(request, life=request.life_after(record))
    so_far = replace(subject.ruler, planned=None)
    step = round_step(record, 1 / 12) if every is None else so_far.of_testing("every", every)
    *pasts, now = known_at_each_step(record, step)
    today = subject.ensemble(None, use)
    if not today.pasts:
        raise BayesSRError(
            "track fits each step afresh, and this result does not keep the evidence for that. "
            "Pass the data."
        )
    findings, steps = list(doubts.about(today)), []
    for past, later in progress.track(list(zip(pasts, [*pasts[1:], now], strict=False)), "Steps"):
        try:
            ensemble = today.pasts(past, later, 1.0 if later is now else _PARTICLES)
            ensemble = ensemble.at(1.0, today.use)
            chances = [goal.by_batch(rough=True).chance for goal in request.goals(ensemble)]
        except BayesSRError as error:
            when = record.date_after(past.end - record.end) or number(past.end)
            findings.append(Finding(Kind.NO_ESTIMATE, f"There is no step at {when}: {error}"))
            continue
        made = _step(past, ensemble, later.end - past.end, level, request, chances)
        steps.append(replace(made, actual=later.faults_found - past.faults_found))
    chances = [each.value for each in gate.chances_now(request.goals, today, request.confidence)]
    steps.append(_step(now, today, step, level, request, chances))
    if today.seeded and pasts:
        text = "Only the last step uses the seeded faults, since nothing says when each was found."
        findings.append(Finding(Kind.ASSUMED, text))
    parts = step, level, request, today.use, tuple(steps), each_once(findings)
    return issued(Track(record, today.name, *parts))


def known_at_each_step(record: Record, every: float) -> list[Record]:
    """What was known at each step. Counts are known only at the ends of their intervals."""
    if record.end / every > _MOST_STEPS:
        raise BayesSRError(
            f"That makes {record.end / every:,.0f} steps, and the limit is {_MOST_STEPS}. Give an "
            f"every of {number(record.end / _MOST_STEPS, 2)} or more."
        )
    seen = record.detections()
    first = seen.times[0] * (1 - 1e-9) if isinstance(seen, FailureCounts) else every / 2
    cuts = record.end - every * np.arange(math.floor(record.end / every), 0, -1)
    earlier = {past.end: past for past in (record.until(cut) for cut in cuts if cut >= first)}
    return [*earlier.values(), record]


def _step(
    past: Record,
    ensemble: Ensemble,
    ahead: float,
    level: float,
    request: Request,
    chances: list[float],
) -> Step:
    shares, left = interval_shares(level), ensemble.remaining()
    remaining = _UNKNOWN if left is None else Estimate(*left.reported(level))
    new = Estimate(
        *ensemble.quantiles(lambda f: f.new(np.array([ahead]))[:, 0], shares, 0.4).tolist()
    )
    by_target = dict(zip(request.targets, chances, strict=True))
    bugs = OpenBugs.of(past)
    if bugs and bugs.now <= request.targets.get("max_open", -1) < bugs.now + bugs.unclear:
        by_target["max_open"] = math.nan
    opened = bugs.now if bugs and not bugs.unclear else None
    return Step(past.end, past.faults_found, remaining, new, None, by_target, opened)
