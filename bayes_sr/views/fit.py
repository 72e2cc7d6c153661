"""A fit, leading with the answer in words.

A fit's checks as a table.
"""

import math
from collections.abc import Iterator
from typing import Any

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.fitting import result as summary
from bayes_sr.analysis.fitting.checks import Checks, checks_without_refits
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.analysis.fitting.goodness_of_fit import Sensitivity
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.results import plain
from bayes_sr.text import number
from bayes_sr.views import covariates, evidence, forecast, sentences
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.sentences import (
    bugs,
    chance,
    counted,
    duration,
    level,
    sampling,
    sampling_in_brief,
    span,
    three_digits,
)

_FEATURES = {
    "late_bugs": "Bugs in the last quarter",
    "busiest_interval": "Bugs in the busiest interval",
    "empty_intervals": "Intervals with no bug",
}


def describe_checks(result: Checks) -> Document:
    return Document([*describe_all(result), *cautions(result.findings)])


def describe_all(result: Checks) -> Iterator[Block]:
    found = result.figures
    if not result.answer:
        yield from table(found, "Checks")
        return
    own = [
        "trend",
        "posterior_predictive",
        *(() if result.predictor else ("u_plot", "prequential")),
    ]
    standard = result.goodness.estimates.model.name
    yield from table({key: found[key] for key in own}, f"Checks of {result.model}, which answers")
    others = {key: value for key, value in found.items() if key not in own}
    yield from table(others, f"Checks of the textbook model, {standard}")


def _row(
    name: str,
    statistic: float,
    textbook: Any,
    simulated: Any,
    note: str = "",
    *,
    fails: bool = False,
) -> list[str]:
    p = textbook if simulated is None else simulated
    verdict = (
        "FAILS" if fails else "" if p is None else "FAILS" if p < data_checks.ALARM else "passes"
    )
    shown = [
        "< 0.001" if v is not None and v < 0.001 else number(v, 3) for v in (textbook, simulated)
    ]
    return [name, number(statistic, 3), *shown, "; ".join(filter(None, [verdict, note]))]


def table(found: dict[str, Any], heading: str) -> Iterator[Block]:
    rows = []
    if (test := plain(found.get("trend"))) and test["statistic"] is not None:
        row = _row("Laplace trend", test["statistic"], test["p_value"], None)
        rows.append([*row[:-1], test["verdict"]])
    for key, name in (("ks", "Kolmogorov-Smirnov"), ("chi_square", "Chi-square on counts")):
        if (test := found.get(key)) and test["statistic"] is not None:
            p_values = test["p_value"], test["p_value_bootstrap"]
            rows.append(_row(name, test["statistic"], *p_values, fails=test.get("fails", False)))
    if test := found.get("dispersion"):
        rows.append(_row("Dispersion", test["statistic"], test["p_value"], None))
    if test := found.get("unequal_rates"):
        rows.append(_row("Equal rates", test["dispersion"], None, test["p_value"]))
    for key, test in found.get("posterior_predictive", {}).items():
        expects = f"expects {span(*map(bugs, test['interval']))}"
        rows.append(_row(_FEATURES[key], test["statistic"], None, test["p_value"], expects))
    if test := found.get("u_plot"):
        bias = test["bias"] if test["p_value"] < 0.05 else ""
        rows.append(_row("U-plot", test["statistic"], test["p_value"], None, bias))
    if rows:
        yield Heading(heading)
        yield Table(["Check", "Statistic", "Textbook p", "Simulated p", "Result"], rows, "lrrrl")
    if test := found.get("prequential"):
        yield Text(
            f"Prequential log-likelihood {test['loglik']:,.2f}, over {test['predictions']} "
            "predictions made from earlier data alone."
        )


def describe(fit: Fit, *, sensitivity: bool = False, details: bool = False) -> Document:
    if fit.data.timed:
        blocks = [*(_default_answer(fit.answer) if fit.answer else _own_answer(fit))]
    else:
        blocks = [*forecast.testers_answer(fit.answer or fit.forecast_by(None))]
    blocks += [*evidence.groups_table(fit.decisive), *forecast.evidence(fit.decisive)]
    if fit.estimates.model.has_mle:
        blocks += comparison(fit)
    blocks += [*covariates.describe(fit), *forecast.estimators(fit.data, fit.level)]
    if found := fit.posterior.engine == "pymc" and fit.posterior.diagnostics:
        blocks.append(sampling_in_brief(found))
    blocks += cautions(fit.findings)
    # Where the total follows a shape that the data hardly identify, no one figure will do.
    unpinned = fit.estimates.model.unidentified is not None
    if sensitivity or unpinned or (details and fit.prior_matters):
        blocks += other_priors(fit.answers_priors)
    if details:
        blocks += [*_at_most(fit), *reliability(fit), *without_a_model(fit), *model(fit)]
        blocks += [
            *describe_all(checks_without_refits(fit)),
            *(sampling(found) if found else ()),
        ]
    return Document(blocks)


def _default_answer(answer: Forecast) -> Iterator[Block]:
    said = [forecast.remaining(answer), *forecast.mission(answer)]
    if rejection := forecast.rejection(answer):
        said = [*rejection, forecast.remaining(answer)]
    yield from opening([*said, *forecast.known(answer)])
    yield forecast.basis(answer.ensemble)
    yield from forecast.outlook(answer)


def _own_answer(fit: Fit) -> Iterator[Block]:
    said = [remaining(fit), *_mission(fit)]
    if fit.verdict.rejected:
        said = [sentences.contradicted(fit.model), remaining(fit)]
    elif fit.estimates.model.rates_vary and fit.new_bugs:
        said = [_outlook(fit, fit.new_bugs), *_mission(fit), "Much less certain: " + remaining(fit)]
    yield from opening([*said, *forecast.known(fit.decisive)])
    bursts = " with overdispersion" if fit.settings.overdispersion else ""
    bursts += " as the baseline, at the average of the covariates" * fit.has_covariates
    mills = sentences.by_mills(fit.posterior.joint.prior.seeded, fit.data.faults_found)
    yield Text(f"{sentences.based_on(fit.data)}, and the model {fit.model}{bursts}.{mills}")


def remaining(fit: Fit) -> str:
    if not fit.posterior.model.finite:
        return "This model expects failures to go on for ever, so the bugs remaining are undefined."
    if fit.verdict.unknowable:
        return sentences.without_growth(fit.posterior.remaining, fit.level)
    if fit.verdict.rejected:
        return sentences.at_its_word(fit.posterior.remaining, fit.level)
    return sentences.sentence(fit.posterior.remaining, fit.level, fit.posterior.total_is_informed)


def _mission(fit: Fit) -> Iterator[str]:
    mission = fit.settings.mission
    if not fit.estimates.likelihood.predicts:
        yield "This model says nothing beyond the end of the test, so it gives no reliability."
    elif fit.settings.mission_asked:
        reliability = fit.posterior.reliability(mission, fit.level)
        yield sentences.no_failure(reliability, duration(mission, fit.data.unit), fit.data)
    if fit.settings.planned or not (fit.settings.mission_asked or fit.posterior.model.finite):
        yield forecast.expected(fit.decisive)


def _outlook(fit: Fit, new: Estimate) -> str:
    rate = fit.posterior.intensity(fit.level)
    return (
        f"Hidden bugs still cause about {number(rate.value, 3)} failures in "
        f"{duration(1, fit.data.unit)} ({level(fit.level)} interval {number(rate.low, 3)} to "
        f"{number(rate.high, 3)}). Testing as long again should find about "
        f"{counted(new.value, 'new bug')} ({span(bugs(new.low), bugs(new.high))})."
    )


def comparison(fit: Fit) -> Iterator[Block]:
    if not fit.posterior.model.finite:
        return
    by = f" by the textbook model, {fit.model}" if fit.default else ""
    yield Heading(f"Total bugs{by}, counting the {bugs(fit.data.faults_found)} found")
    rows = [
        [r.label, bugs(r.estimate), span(bugs(r.low), bugs(r.high)), bugs(r.upper_bound), r.note]
        for r in fit.rows
    ]
    yield Table(
        ["Method", "Estimate", f"{level(fit.level)} interval", "At most", "Trust"], rows, "lrrrl"
    )
    if not fit.estimates.model.counts_faults:
        yield Text(
            "Wald, Wilks and the bootstrap are for the expected total m(∞), Bayes for the actual."
        )
    if any("at this size" in row.note for row in fit.rows):
        yield Text(
            '"Held" is how often such 95% intervals held the truth, in simulated tests that found '
            "about as many bugs."
        )
    if fit.default and fit.answer and not fit.settings.unused and _disagree(fit, fit.answer):
        low, high = fit.posterior.remaining.interval(fit.level)
        left = f"{bugs(low)} to {bugs(high)} bugs" if high else "no bug at all"
        yield Text(
            f"This model disagrees with the answer above: it leaves {left}. It takes all bugs as "
            "equally easy to find and testing as steady, which real data often refute."
        )


def _disagree(fit: Fit, answer: Forecast) -> bool:
    """Whether a median lies outside the other's interval, or the answer reaches twice as far."""
    own, other = fit.posterior.remaining, answer.bugs_left
    median, (low, high) = own.median, own.interval(fit.level)
    inside = low <= other.value <= high and other.low <= median <= other.high
    return not inside or other.high > 2 * high + 2


def _at_most(fit: Fit) -> Iterator[Block]:
    if not fit.posterior.model.finite:
        return
    marks = summary.AT_MOST
    yield Heading(f"Bugs remaining, by {fit.model}")
    cells = [f"{fit.posterior.p_at_most(k):.3f}" for k in marks]
    yield Table(["At most", *map(str, marks)], [["Probability", *cells]])


def reliability(fit: Fit) -> Iterator[Block]:
    if not (fit.estimates.likelihood.predicts and fit.data.timed):
        return
    unit, rows = fit.data.unit, []
    for name, figures, show in (
        (f"No failure in {duration(fit.settings.mission, unit)}", fit.reliability(), chance),
        (f"Failures in {duration(1, unit)}", fit.intensity(), lambda x: number(x, 3)),
    ):
        errors = [figures["se_delta"], figures["se_bootstrap"]]
        cells = [
            number(100 * e, 2) + "%" if show is chance and e >= 0 else number(e, 2) for e in errors
        ]
        ends = span(*map(show, figures["bayes_interval"]))
        rows.append([show(figures["mle"]), *cells, show(figures["bayes"]), ends, name])
    labels = [
        "MLE",
        "  s.e., delta method",
        "  s.e., bootstrap",
        "Bayes",
        f"  {level(fit.level)} interval",
    ]
    yield Heading(f"Reliability by {fit.model}, once the bugs found are fixed")
    yield Table(["", rows[0][-1], rows[1][-1]], list(zip(labels, *rows, strict=False)))
    mtbf = fit.mtbf()
    yield Text(
        f"The MTBF, one over that rate, is {three_digits(mtbf['mle'])} by the MLE, and by Bayes "
        f"{three_digits(mtbf['bayes'])} "
        f"({span(*map(three_digits, mtbf['bayes_interval']))})."
    )


def without_a_model(fit: Fit) -> Iterator[Block]:
    if "chao1" in (found := summary.without_a_model(fit.data, fit.level)):
        yield Heading("Without a model of the rates")
        rows = [
            [name, show(found[key]["estimate"]), span(*map(show, found[key]["interval"]))]
            for key, name, show in (
                ("chao1", "Chao1 lower bound on the total", bugs),
                ("good_turing", "Good-Turing chance that the next failure is new", chance),
            )
        ]
        yield Table(["", "Estimate", f"{level(fit.level)} interval"], rows)


def other_priors(varied: Sensitivity) -> Iterator[Block]:
    table = varied.table
    columns = {
        "median": ("Total", lambda row: bugs(row["median"])),
        "low": ("Interval", lambda row: span(bugs(row["low"]), bugs(row["high"]))),
        "p_none_remaining": ("None left", lambda row: chance(row["p_none_remaining"])),
        "reliability": ("Reliability", lambda row: chance(row["reliability"])),
        "mle_total": ("MLE", lambda row: bugs(row.get("mle_total"))),
        "loglik": ("Log-lik.", lambda row: number(row.get("loglik"), 8)),
    }
    used = [column for key, column in columns.items() if key in table[-1]]
    yield Heading(f"{varied.posterior.model.name} under other priors")
    yield Table(
        ["Prior", *(name for name, _ in used)],
        [[row["prior"], *(show(row) for _, show in used)] for row in table],
    )


def model(fit: Fit) -> Iterator[Block]:
    mle, posterior = fit.mle, fit.posterior.params(fit.level)
    yield Heading(f"The model {fit.model}: {fit.estimates.model.formula}")
    rows = []
    for name, value in mle.params.items():
        digits = 12 if 0 < 1 - value < 1e-4 else 6
        median, low, high = posterior.get(name, (math.nan,) * 3)
        rows.append([name, number(value, digits), number(median), span(number(low), number(high))])
    yield Table(["Parameter", "MLE", "Posterior median", f"{level(fit.level)} interval"], rows)
    facts = []
    if fit.estimates.model.counts_faults and mle.finite and mle.total_se is not None:
        facts.append(
            f"Continuous root {number(mle.total_continuous, 6)}, s.e. {number(mle.total_se)}."
        )
    if fit.estimates.likelihood.predicts and math.isfinite(mle.loglik):
        kind = "Log-likelihood" if mle.finite else "Supremum of the log-likelihood"
        facts.append(f"{kind} {mle.loglik:,.4f}, AIC {mle.aic:,.2f}.")
    if facts:
        yield Text(" ".join(facts))
    yield from _curve(fit.estimates)
    for test in mle.conditions:
        yield Text(
            f"{'Finite' if test.holds else 'Not finite'} by {test.name}: {test.statement}."
            if test.holds or test.necessary
            else f"{test.name} does not settle whether it is finite."
        )
    yield from (Text(f"Prior on {name}: {text}.") for name, text in fit.prior.items())


def _curve(estimates: Estimates) -> Iterator[Block]:
    found = estimates.curve_measures()
    if measures := found.get("measures"):
        times = "; ".join(
            number(t, 5) if t < math.inf else "never" for t in measures["next_failure_times"][:3]
        )
        yield Text(f"Taken as exact, the curve reaches the next three failures at: {times}.")
        if "mean_squared_deviation" in measures:
            squares = number(measures["mean_squared_deviation"], 6)
            yield Text(f"Mean squared deviation of the failure times: {squares}.")
    if squares_fit := found.get("least_squares"):
        values = ", ".join(f"{k} = {number(v, 6)}" for k, v in squares_fit["params"].items())
        yield Text(f"The {squares_fit['curve']} curve by least squares: {values}.")
