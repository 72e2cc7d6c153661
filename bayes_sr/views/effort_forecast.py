"""What a plan of effort will find."""

from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast
from bayes_sr.text import number
from bayes_sr.views.document import Document, Table, Text, cautions
from bayes_sr.views.numbers import bugs, chance, counted, level, span
from bayes_sr.views.sentences import sentence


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
