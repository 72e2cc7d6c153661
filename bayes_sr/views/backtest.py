"""A backtest: how often the intervals held, and each forecast."""

from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.views.document import Document, Heading, Table, Text, cautions
from bayes_sr.views.numbers import bugs, counted, level, span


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
