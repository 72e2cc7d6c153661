"""The answer at each past date, leading with what changed since the last."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding.track import Step, Track
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.text import number
from bayes_sr.views import open_bugs
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.numbers import bugs, counted, duration, level, odds, span
from bayes_sr.views.sentences import after_fixes, based_on, heavier
from bayes_sr.views.targets import chance_now, in_brief, in_words


def describe(track: Track) -> Document:
    model = "no model" if track.model == "none" else f"the model {track.model}"
    basis = f"{based_on(track.data)}, and {model}. Each step uses only the data known by then."
    return Document(
        [
            *opening([*_changes(track), *open_bugs.now(track.data), *_record(track)]),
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
