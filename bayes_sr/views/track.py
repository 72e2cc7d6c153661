"""The answer at each past date, leading with what changed since the last.

A backtest: how often the intervals held, and each forecast.
"""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.track import Step, Track
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.text import number
from bayes_sr.views import evidence
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.sentences import (
    after_fixes,
    based_on,
    bugs,
    chance_now,
    counted,
    duration,
    heavier,
    in_brief,
    in_words,
    level,
    odds,
    span,
)


def describe(track: Track) -> Document:
    model = "no model" if track.model == "none" else f"the model {track.model}"
    basis = f"{based_on(track.data)}, and {model}. Each step uses only the data known by then."
    return Document(
        [
            *opening([*_changes(track), *evidence.open_now(track.data), *_record(track)]),
            Text(basis + heavier(1.0, track.use)),
            *cautions(track.findings),
            *_table(track),
        ]
    )


def _when(track: Track, step: Step) -> str:
    return track.date_of(step) or number(step.time, 6)


def _changes(track: Track) -> Iterator[str]:
    *earlier, now = track.steps
    if not earlier:
        yield "There is no earlier step to compare with. Give a shorter --every."
        return
    last, data = earlier[-1], track.data
    since = f"In the last {duration(now.time - last.time, data.unit)}"
    new = counted(now.found - last.found, "new bug") if now.found > last.found else "no new bug"
    yield (
        f"{f'Since {track.date_of(last)}' if data.calendar else since}, {new} came, where "
        f"{span(*map(bugs, last.new_failures[1:]))} were expected."
    )
    if now.open is not None and last.open not in (None, now.open):
        yield f"The open bugs went from {bugs(last.open)} to {bugs(now.open)}."
    for kind in (kind for kind in track.request.targets if kind != "max_open"):
        before, after = odds(last.chances[kind]), odds(now.chances[kind])
        moved = f"stayed at {after}" if before == after else f"went from {before} to {after}"
        if not math.isnan(now.chances[kind]):
            yield f"The chance of {in_words(track.request, data, kind)} {moved}{after_fixes(data)}."
    if not math.isnan(now.remaining.value):
        yield f"The bugs remaining went from {_cell(last.remaining)} to {_cell(now.remaining)}."


def _record(track: Track) -> Iterator[str]:
    if judged := track.steps[:-1]:
        held = sum(bool(step.held) for step in judged)
        over = sum((step.actual or 0) > step.new_failures.high for step in judged)
        forecasts = counted(len(judged), "earlier forecast")
        said = f"Of {forecasts}, {held} held in the {level(track.level)} interval."
        yield said + (f" More bugs came than that allowed in {over}." if over else "")


def _cell(estimate: Estimate) -> str:
    median, low, high = map(bugs, estimate)
    if math.isnan(estimate.high):
        return "unknown"
    return f"at most {high}" if math.isnan(estimate.value) else f"{median} ({span(low, high)})"


def _table(track: Track) -> Iterator[Block]:
    data, request = track.data, track.request
    fixes = bool(data.tracker and data.tracker.fixed is not None)
    rows = [
        [
            _when(track, step),
            bugs(step.found),
            *[bugs(step.open)] * fixes,
            _cell(step.remaining),
            *(chance_now(*each) for each in step.chances.items()),
            _cell(step.new_failures),
            "" if step.actual is None else bugs(step.actual) + ("" if step.held else " missed"),
        ]
        for step in track.steps
    ]
    when = "Date" if data.calendar else (data.unit or "time").capitalize()
    targets = [in_brief(request, kind) for kind in request.targets]
    yield Heading(f"As it stood, with {level(track.level)} intervals")
    known = ["Found", *["Open"] * fixes]
    yield Table([when, *known, "Remaining", *targets, "By the next step", "Came"], rows)


def describe_backtest(result: Backtest) -> Document:
    trials, widest = result.trials, result.levels[-1]
    held = sum(trial.covers(widest) for trial in trials)
    by = "the average" if result.model == "average" else result.model
    summary = [
        [
            level(q),
            f"{result.coverage[q]:.0%}",
            str(sum(t.actual < t.intervals[q][0] for t in trials)),
            str(sum(t.actual > t.intervals[q][1] for t in trials)),
            f"{result.score[q]:.2f}",
        ]
        for q in result.levels
    ]
    each = [
        [
            t.series,
            level(t.cut),
            *map(bugs, (t.seen, t.actual, t.median)),
            *(span(*map(bugs, t.intervals[q])) for q in result.levels),
            "held" if t.covers(widest) else "MISSED",
        ]
        for t in trials
    ]
    names = [level(q) for q in result.levels]
    return Document(
        [
            Text(
                f"The {level(widest)} interval of {by} held the outcome in {held} of "
                f"{counted(len(trials), 'forecast')}.",
                "answer",
            ),
            *cautions(result.findings),
            Heading("Intervals for the new failures after each cut"),
            Table(["Level", "Held", "Outcome below", "Outcome above", "Score"], summary),
            Text("The score is the interval score on log(1 + count). Lower is better."),
            Heading("Each forecast"),
            Table(["Series", "Cut", "Seen", "Actual", "Median", *names, level(widest)], each),
        ]
    )
