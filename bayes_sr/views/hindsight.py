"""Results that judge forecasts by what came afterwards: a track, a backtest and a comparison."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.comparing import ORIGINS, SHAKY, TRAINING, Comparison, Entry
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.track import Track
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.text import UNDEFINED, number
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import open_now
from bayes_sr.views.sentences import between, bugs, counted, level

# A track: the answer as it stood at each past date


def describe_track(track: Track) -> Iterator[Block]:
    """Yield what changed since the last step, how the past forecasts did, and then every step."""
    yield from opening([*_changes(track), *open_now(track.data), *_record(track)])
    model = "no model" if track.model == "none" else f"the model {track.model}"
    basis = f"{say.based_on(track.data)}, and {model}. Each step uses only the data known by then."
    yield Text(basis + say.paces(1.0, track.use))
    yield from cautions(track.findings)
    yield Heading(f"As it stood, with {level(track.level)} intervals")
    yield _steps(track)


def _changes(track: Track) -> Iterator[str]:
    """Yield a sentence on each figure's change between the last two steps."""
    *earlier, now = track.steps
    if not earlier:
        yield "There is no earlier step to compare with. Give a shorter --every."
        return
    last, data = earlier[-1], track.data
    since = f"In the last {say.duration(now.time - last.time, data.unit)}"
    since = f"Since {track.date_of(last)}" if data.calendar else since
    new = counted(now.found - last.found, "new bug") if now.found > last.found else "no new bug"
    yield f"{since}, {new} came, where {between(last.new_failures[1:])} were expected."
    if now.open is not None and last.open not in (None, now.open):
        yield f"The open bugs went from {bugs(last.open)} to {bugs(now.open)}."
    for kind in track.request.targets:
        if kind != "max_open" and not math.isnan(now.chances[kind]):
            before, after = say.odds(last.chances[kind]), say.odds(now.chances[kind])
            moved = f"stayed at {after}" if before == after else f"went from {before} to {after}"
            target = say.in_words(track.request, data, kind)
            yield f"The chance of {target} {moved}{say.after_fixes(data)}."
    if not math.isnan(now.remaining.value):
        yield f"The bugs remaining went from {_cell(last.remaining)} to {_cell(now.remaining)}."


def _record(track: Track) -> Iterator[str]:
    """Yield a sentence on how many of the earlier forecasts held."""
    if judged := track.steps[:-1]:
        held = sum(bool(step.held) for step in judged)
        over = sum((step.actual or 0) > step.new_failures.high for step in judged)
        forecasts = counted(len(judged), "earlier forecast")
        said = f"Of {forecasts}, {held} held in the {say.interval(track.level)}."
        yield said + (f" More bugs came than that allowed in {over}." if over else "")


def _cell(estimate: Estimate) -> str:
    """Write a step's estimate. Before the first failure it has at most an upper end."""
    if math.isnan(estimate.high):
        return "unknown"
    bound = f"at most {bugs(estimate.high)}"
    return bound if math.isnan(estimate.value) else say.bracketed(estimate)


def _steps(track: Track) -> Table:
    """Return a row for each step, with its forecast beside the bugs that then came."""
    data, rows = track.data, []
    fixes = bool(data.tracker and data.tracker.fixed is not None)
    for step in track.steps:
        when = track.date_of(step) or number(step.time, 6)
        known = [bugs(step.found), *[bugs(step.open)] * fixes]
        chances = (say.chance_now(*each) for each in step.chances.items())
        came = "" if step.actual is None else bugs(step.actual) + ("" if step.held else " missed")
        rows.append([when, *known, _cell(step.remaining), *chances, _cell(step.new_failures), came])
    when = "Date" if data.calendar else (data.unit or "time").capitalize()
    known = ["Found", *["Open"] * fixes]
    targets = [say.in_brief(track.request, kind) for kind in track.request.targets]
    return Table([when, *known, "Remaining", *targets, "By the next step", "Came"], rows)


# A backtest


def describe_backtest(result: Backtest) -> Iterator[Block]:
    """Yield how often the intervals of each level held, and then each forecast."""
    trials, levels, widest = result.trials, result.levels, result.levels[-1]
    by = "the average" if result.model == "average" else result.model
    held = f"{sum(trial.covers(widest) for trial in trials)} of {counted(len(trials), 'forecast')}"
    yield Text(f"The {say.interval(widest)} of {by} held the outcome in {held}.", "answer")
    yield from cautions(result.findings)
    columns = {
        "Level": [level(q) for q in levels],
        "Held": [f"{result.coverage[q]:.0%}" for q in levels],
        "Outcome below": [str(sum(t.actual < t.intervals[q][0] for t in trials)) for q in levels],
        "Outcome above": [str(sum(t.actual > t.intervals[q][1] for t in trials)) for q in levels],
        "Score": [f"{result.score[q]:.2f}" for q in levels],
    }
    yield Heading("Intervals for the new failures after each cut")
    yield Table.of(columns)
    yield Text("The score is the interval score on log(1 + count). Lower is better.")
    rows = []
    for trial in trials:
        counts = map(bugs, (trial.seen, trial.actual, trial.median))
        intervals = (between(trial.intervals[q]) for q in levels)
        outcome = "held" if trial.covers(widest) else "MISSED"
        rows.append([trial.series, level(trial.cut), *counts, *intervals, outcome])
    names = ["Series", "Cut", "Seen", "Actual", "Median", *map(level, levels), level(widest)]
    yield Heading("Each forecast")
    yield Table(names, rows)


# A comparison of models


def describe_comparison(result: Comparison) -> Iterator[Block]:
    """Yield all that is printed of a comparison of models."""
    yield from [*best_models(result), *map(Text, open_now(result.data))]
    yield from [*cautions(result.findings), *comparison_tables(result)]


def _by_likelihood(result: Comparison) -> dict[str, list[Entry]]:
    """Group the models by the data that their likelihood is of. Only a group's fits compare."""
    groups: dict[str, list[Entry]] = {}
    for entry in result.entries:
        groups.setdefault(entry.likelihood_of, []).append(entry)
    return groups


def best_models(result: Comparison) -> Iterator[Text]:
    """Yield a sentence on the model with the most weight, and one on the best predictor."""
    data, (first, *others) = next(iter(_by_likelihood(result).items()))
    if others:
        weight = say.share(first.weight)
        yield Text(f"{first.label} has the most weight on {data}: {weight}.", "answer")
    else:
        yield Text(f"Only {first.label} was fitted to {data}.", "answer")
    scored = [entry for entry in result.entries if math.isfinite(entry.lfo)]
    if len(scored) > 1:
        best = max(scored, key=lambda entry: entry.lfo)
        close = sum(entry.lfo > best.lfo - 2 for entry in scored) - 1
        but = f", but {counted(close, 'other')} came too close to tell apart" if close else ""
        yield Text(f"{best.label} best predicted the later data{but}.")


def _fixed(value: float, digits: int = 1) -> str:
    return f"{value:,.{digits}f}" if abs(value) < 1e9 else number(value)


def comparison_tables(result: Comparison) -> Iterator[Block]:
    """Yield one table of prediction, one of fit for each kind of likelihood, and the failures."""
    groups, rows = _by_likelihood(result), []
    for entry in result.entries:
        left = say.cells([entry.remaining_median, entry.remaining_low, entry.remaining_high])
        left = left if entry.finite_total else [UNDEFINED, "no finite total"]
        rows.append([entry.label, _fixed(entry.lfo), number(entry.holdout_mse, 3), *left])
    names = ["Model", "LFO score", "Hold-out MSE", "Remaining", say.interval(result.level)]
    yield Heading("Prediction and bugs remaining, comparable across all models")
    yield Table(names, rows)
    yield Text(
        f"LFO is the log chance given in advance to the new bugs in the last {1 - ORIGINS[0]:.0%} "
        "of the test: higher is better. The hold-out error is that of the MLE over the last "
        f"{1 - TRAINING:.0%}: lower is better."
    )
    apart = ", comparable within this table only" if len(groups) > 1 else ""
    for data, group in groups.items():
        if not all(math.isnan(entry.aic) for entry in group):
            yield Heading(f"Fit to {data}{apart}")
            yield _fits(group)
    yield Text(" ".join(_legend(result)))
    if result.failed:
        reasons: dict[str, list[str]] = {}
        for name, reason in result.failed.items():
            reasons.setdefault(reason, []).append(name)
        yield Heading("Models that failed")
        yield Table(["Model", "Reason"], [[", ".join(v), k] for k, v in reasons.items()], "ll")


def _fits(group: list[Entry]) -> Table:
    """Return the measures of fit of some models whose likelihoods are of the same data."""
    columns = {
        "Model": [e.label + ("" if e.mle_finite else "*") for e in group],
        "Weight": ["twin" if math.isnan(e.weight) else _fixed(e.weight, 3) for e in group],
        "AIC": [_fixed(e.aic) for e in group],
        "AIC weight": [_fixed(e.aic_weight, 3) for e in group],
        "BIC": [_fixed(e.bic) for e in group],
        "KS": [_fixed(e.ks, 3) for e in group],
        "PSIS-LOO": [("! " if e.pareto_k_max > SHAKY else "") + _fixed(e.loo) for e in group],
    }
    return Table.of(columns)


def _legend(result: Comparison) -> Iterator[str]:
    """Yield a sentence for each mark or caveat that the tables of fit have."""
    yield "Weight is the posterior probability of the model, from equal prior odds."
    if any(math.isnan(e.weight) and not math.isnan(e.aic) for e in result.entries):
        yield "A twin has the same posterior as the model above it, and is counted once."
    if not all(entry.mle_finite for entry in result.entries):
        yield "* The MLE is infinite, so AIC and BIC use the likelihood's supremum."
    if any(entry.pareto_k_max > SHAKY for entry in result.entries):
        yield f"! A Pareto k is above {SHAKY}, so this PSIS-LOO is not reliable."
    if result.rough:
        yield f"The quadrature may be off by over 2% for {', '.join(result.rough)}."
    if result.zeros_moved:
        yield "Models that cannot take a time or gap of 0 read it as half a tick of the clock."
