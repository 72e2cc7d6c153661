"""An effort model, leading with the answer in words.

What a plan of effort will find.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from bayes_sr.analysis.fitting.effort import Effort, EffortForecast
from bayes_sr.analysis.prior_checks import beliefs_in
from bayes_sr.text import number
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.sentences import (
    at_its_word,
    bugs,
    chance,
    contradicted,
    counted,
    level,
    sampling,
    sentence,
    span,
)


def describe_effort_forecast(forecast: EffortForecast) -> Document:
    new, interval = forecast.new_failures, f"{level(forecast.level)} interval"
    rows = [
        [
            number(end, 6),
            *(number(values[i]) for values in forecast.plan.values()),
            *(
                cell
                for median, low, high in (forecast.each[:, i], forecast.so_far[:, i])
                for cell in (bugs(median), span(bugs(low), bugs(high)))
            ),
        ]
        for i, end in enumerate(forecast.ends)
    ]
    columns = ["Until", *forecast.plan, "Failures", interval, "So far", interval]
    return Document(
        [
            Text(
                f"The plan should bring about {counted(new.median, 'failure')} in "
                f"{counted(len(rows), 'interval')} ({interval} "
                f"{span(*map(bugs, new.interval(forecast.level)))}). "
                f"The chance of none is {chance(float(new.cdf(0)))}.",
                "answer",
            ),
            Text(
                sentence(
                    forecast.remaining,
                    forecast.level,
                    forecast.posterior.total_is_informed,
                    "After it, ",
                )
            ),
            *cautions(forecast.findings),
            Table(columns, rows, "r" * len(columns)),
        ]
    )


_MOST_SUBSETS = 8


def describe(result: Effort) -> Document:
    found = result.posterior.diagnostics if result.posterior.engine == "pymc" else None
    return Document(
        [
            *answer(result),
            *cautions(replace(result, ahead=None).findings if result.ahead else result.findings),
            *totals(result),
            *(effects(result) if result.covariates else ()),
            *(subsets(result) if result.covariates else ()),
            *baseline(result),
            *(sampling(found) if found else ()),
            *(_under_the_plan(result.ahead) if result.ahead else ()),
        ]
    )


def _under_the_plan(ahead: EffortForecast) -> list[Block]:
    return [Heading("Under the plan"), *describe_effort_forecast(ahead).blocks]


def answer(result: Effort) -> Iterator[Block]:
    remaining = result.posterior.remaining
    if result.verdict.rejected:
        yield from opening([contradicted(result.model), at_its_word(remaining, result.level)])
    else:
        yield Text(sentence(remaining, result.level, result.posterior.total_is_informed), "answer")
    for covariate, row in zip(result.hazards.covariates, result.effect_rows, strict=True):
        step = float(f"{covariate.sd:.0e}")
        ends = ("median", "bayes_low", "bayes_high")
        factor, low, high = (number(math.exp(step * row[key]), 3) for key in ends)
        unclear = ", so it may have no effect" if row["bayes_low"] <= 0 <= row["bayes_high"] else ""
        yield Text(
            f"Raising {covariate.name} by {number(step)} multiplies a bug's hazard by {factor} "
            f"({span(low, high)}){unclear}."
        )
    yield Text(
        f"Based on {counted(result.data.n_failures, 'failure')} in "
        f"{counted(result.data.times.size, 'interval')}, with {result.model} as the baseline."
    )


def _caveat(row: Mapping[str, Any], least: int) -> str:
    if row["low"] < least:
        return f"Distrust: starts below {least}."
    return "" if row["of"] == "total" else "For the expected total m(∞)."


def totals(result: Effort) -> Iterator[Block]:
    found = result.data.faults_found
    yield Heading(f"Total bugs, counting the {bugs(found)} found")
    least = found if result.hazards.counts_faults else 0
    rows = [
        [
            row["method"].capitalize(),
            bugs(row["estimate"]),
            span(bugs(row["low"]), bugs(row["high"])),
            _caveat(row, least),
        ]
        for row in result.total_rows
    ]
    for row in rows if beliefs_in(result.posterior) else ():
        row[-1] = f"{row[-1]} Ignores your prior.".lstrip()
    rows[-1][-1] = result.verdict.doubt or "Use this."
    yield Table(["Method", "Estimate", f"{level(result.level)} interval", ""], rows, "lrrl")


def effects(result: Effort) -> Iterator[Block]:
    yield Heading(f"Effects on the log hazard for one unit, with {level(result.level)} intervals")
    rows = [
        [
            name,
            number(row["mle"], 3),
            *(
                span(number(row[f"{method}_low"], 3), number(row[f"{method}_high"], 3))
                for method in ("wald", "wilks", "bayes")
            ),
            number(row["p_value"], 2),
        ]
        for name, row in zip(result.covariates, result.effect_rows, strict=True)
    ]
    yield Table(["Covariate", "MLE", "Wald", "Wilks", "Bayes", "p"], rows)


def subsets(result: Effort) -> Iterator[Block]:
    every = result.subset_rows
    shown = [
        row
        for rank, row in enumerate(every)
        if rank < _MOST_SUBSETS or row["covariates"] in ((), result.covariates)
    ]
    yield Heading(
        "Subsets of the covariates" + (f", of {len(every)}" if len(shown) < len(every) else "")
    )
    rows = [
        [
            ", ".join(row["covariates"]) or "(none)",
            *(number(round(row[key], 2), 6) for key in ("loglik", "aic", "delta_aic")),
            chance(round(row["weight"], 3)),
            bugs(row["total"]),
        ]
        for row in shown
    ]
    yield Table(["Covariates", "Log-lik.", "AIC", "Above best", "Weight", "MLE of total"], rows)


def baseline(result: Effort) -> Iterator[Block]:
    posterior = result.posterior.params(result.level)
    yield Heading(f"Baseline, at the test's average effort: {result.hazards.formula}")
    rows = []
    for name, value in result.baseline.items():
        show = bugs if name == result.hazards.size_name else number
        median, low, high = map(show, posterior.get(name, (math.nan,) * 3))
        rows.append([name, number(value, 6), median, span(low, high)])
    yield Table(["Parameter", "MLE", "Posterior median", f"{level(result.level)} interval"], rows)
    yield from (Text(f"Prior on {name}: {text}.") for name, text in result.prior.items())
