"""The answer as it stood at each past date, and how its forecasts fared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bayes_sr.analysis.deciding import doubts, gate
from bayes_sr.analysis.deciding.backlog import OpenBugs, open_figures
from bayes_sr.analysis.deciding.choosing import Subject, as_it_stood
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.inputs.lengths import Length, round_step
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.options import documented
from bayes_sr.progress import side_by_side
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, Record
from bayes_sr.results import Frame, Plotted, as_figures, describe_data, frame, issued, whole
from bayes_sr.text import counted, number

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
        """Whether the forecast's interval held the bugs that came. None for the last step."""
        _, low, high = self.new_failures
        return None if self.actual is None else bool(low <= self.actual <= high)


@dataclass(frozen=True, eq=False, repr=False)
class Track(Plotted):
    """What `track` gives: the answer at each past date, from the data known then.

    `plot` draws the chances, the bugs remaining and the forecasts. On given axes it draws the
    first.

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

    def table(self) -> Frame:
        """Return a row for each step, with the bugs remaining, the next forecast and each
        chance.
        """

        def row(step: Step) -> dict[str, Any]:
            figures = {"date": self.date_of(step)} if self.data.calendar else {}
            cells: dict[str, Any] = {**figures, "found": step.found}
            cells |= {"open": step.open} if OpenBugs.of(self.data) else {}
            for name in ("remaining", "new_failures"):
                ends = zip((name, f"{name}_low", f"{name}_high"), getattr(step, name), strict=True)
                cells |= ends
            chances = {f"chance_{kind}": chance for kind, chance in step.chances.items()}
            return cells | {"actual": step.actual, "held": step.held} | chances

        return frame(map(row, self.steps), [step.time for step in self.steps], "time")

    def date_of(self, step: Step) -> str | None:
        """Return the date of a step, or None if the data have no dates."""
        return self.data.date_after(step.time - self.data.end)

    def _json(self) -> dict[str, Any]:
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
        return {
            "model": self.model,
            "data": describe_data(self.data),
            "open_bugs": open_figures(self.data),
            "every": self.every,
            "level": self.level,
            "confidence": self.request.confidence,
            "use": self.use,
            "steps": steps,
            "coverage": sum(map(bool, judged)) / len(judged) if judged else None,
        }

    def __repr__(self) -> str:
        return f"<Track by {self.model}: {counted(len(self.steps), 'step')}>"


@documented
def track(
    data: Any,
    model: str | None = None,
    *,
    every: Length | None = None,
    level: float | None = None,
    reliability: float | None = None,
    mission: Length | None = None,
    intensity: float | None = None,
    mtbf: Length | None = None,
    remaining: int | None = None,
    escapes: int | None = None,
    max_open: int | None = None,
    life: Length | None = None,
    confidence: float | None = None,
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

    Each step is fitted to the data up to then, and forecasts the bugs until the next. Any history
    is fitted once, as it stands today. A length of time is a number in the data's unit, or words
    such as "2 weeks".

    Args:
        data: A record, the name of a bundled dataset, or anything that `read` takes. Or a result,
            which is not fitted again, so that the model and the evidence are left out. A plan
            passes on its targets, if none is given.
        level: The probability of every interval. The default is 0.95.
        confidence: The chance that a target needs, which the plot marks. The default is 0.9.
        effort: The column that has the amount of testing in each interval of counts. An earlier
            step's forecast is then for the effort that followed it.
        seeded: How many of the planted faults were found by now, such as "7/10". Only the last step
            uses it.

    Returns:
        A `Track`. Print it, or see its `table()` and `plot()`.

    Examples:
        >>> import bayes_sr as sr
        >>> track = sr.track("ntds", "goel-okumoto", every="6 months", mtbf=60)
        >>> (track.table()["chance_mtbf"] > 0.9).tolist()
        [False, False, False, True, True]
    """
    subject = Subject.of(data, arguments := dict(locals()))
    record = resolve_timed(subject.record)
    if life is not None and escapes is None:
        raise BayesSRError(
            "life is the use in which bugs escape. Give escapes too, or leave it out."
        )
    request, level = Request.after(data, subject.ruler, arguments), subject.question.level
    request = replace(request, life=request.life_after(record))
    so_far = replace(subject.ruler, planned=None, pace=1.0)
    step = round_step(record, 1 / 12) if every is None else so_far.of_testing("every", every)
    *pasts, now = known_at_each_step(record, step)
    today = subject.ensemble().but(pace=1.0)
    if not (recipe := today.recipe):
        raise BayesSRError(
            "track fits each step afresh, and this result does not keep the evidence for that. "
            "Pass the data."
        )

    def earlier(past: Record, later: Record) -> Step | Finding:
        try:
            ensemble = as_it_stood(recipe, past, later, 1.0 if later is now else _PARTICLES)
            ensemble = ensemble.but(use=today.use)
            chances = [goal.by_batch(rough=True).chance for goal in request.goals(ensemble)]
        except BayesSRError as error:
            when = record.date_after(past.end - record.end) or number(past.end)
            return Finding(Kind.NO_ESTIMATE, f"There is no step at {when}: {error}")
        made = _step(past, ensemble, later.end - past.end, level, request, chances)
        return replace(made, actual=later.faults_found - past.faults_found)

    made = side_by_side([partial(earlier, *pair) for pair in pairwise([*pasts, now])], "Steps")
    findings = [*doubts.about(today), *(each for each in made if isinstance(each, Finding))]
    chances = [each.value for each in gate.chances_now(request.goals, today, request.confidence)]
    steps = [each for each in made if isinstance(each, Step)]
    steps.append(_step(now, today, step, level, request, chances))
    if today.seeded and pasts:
        text = "Only the last step uses the seeded faults, since nothing says when each was found."
        findings.append(Finding(Kind.ASSUMED, text))
    parts = step, level, request, today.use, tuple(steps), each_once(findings)
    return issued(Track(record, today.name, *parts))


def known_at_each_step(record: Record, every: float) -> list[Record]:
    """Return what was known at each step. Counts are known only at the ends of their intervals."""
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
    future = ensemble.future(0.4)
    new = Estimate(*future.quantiles(future.new_by(ahead), shares).tolist())
    by_target = dict(zip(request.targets, chances, strict=True))
    bugs = OpenBugs.of(past)
    if bugs and bugs.now <= request.targets.get("max_open", -1) < bugs.now + bugs.unclear:
        by_target["max_open"] = math.nan
    opened = bugs.now if bugs and not bugs.unclear else None
    return Step(past.end, past.faults_found, remaining, new, None, by_target, opened)
