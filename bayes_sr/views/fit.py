"""A fit, leading with the answer in words."""

import math
from collections.abc import Iterator

from ..analysis.fitting import summary, unequal
from ..analysis.fitting.result import Fit
from ..bayes.diagnostics import Diagnostics
from ..errors import TrendWarning
from . import checks
from .document import Block, Document, Heading, Table, Text
from .numbers import bugs, chance, counted, duration, level, number, span
from .remaining import sentence


def describe(fit: Fit, *, sensitivity: bool = False) -> Document:
    shown = sensitivity or fit._needs_sensitivity
    return Document(
        [
            *answer(fit),
            *(Text(str(warning), "warning") for warning in fit.warnings),
            *comparison(fit),
            *reliability(fit),
            *without_a_model(fit),
            *(other_priors(fit) if shown else ()),
            *model(fit),
            *checks.blocks(fit),
            *diagnostics(fit),
        ]
    )


def answer(fit: Fit) -> Iterator[Block]:
    data, sentences = fit.data, [_remaining(fit), _mission(fit)]
    if unequal.rates_vary(fit):
        sentences = [_outlook(fit), _mission(fit), "Much less certain: " + _remaining(fit)]
    yield Text(sentences[0], "answer")
    yield from map(Text, sentences[1:])
    if any(isinstance(warning, TrendWarning) for warning in fit.warnings):
        yield Text("The data show no clear reliability growth.")
    if fit._misfit:
        yield Text("The data contradict this model, so distrust these figures: see the warnings.")
    if fit._prior_led:
        yield Text(
            f"The data {'hardly' if fit._unbounded else 'only weakly'} bound the number of bugs "
            "from above: the prior sets that upper end."
            + " The reliability is much better determined."
            * fit._reliability_is_firm
        )
    repeats = f" from {counted(data.faults_found, 'bug')}" * data.kind.startswith("periodic")
    standard = (
        f", the standard one for {data.kind.replace('-', ' ')}" * fit._settings.standard_model
    )
    yield Text(
        f"Based on {counted(data.n_failures, 'failure')}{repeats} in "
        f"{duration(data.end, data.unit)}, and the model {fit.model}"
        f"{' with overdispersion' * fit._settings.overdispersion}{standard}."
    )


def _remaining(fit: Fit) -> str:
    if not fit.posterior.model.finite:
        return "This model expects failures to go on for ever, so the bugs remaining are undefined."
    return sentence(fit.posterior.remaining, fit.level)


def _mission(fit: Fit) -> str:
    if not fit._methods.predicts:
        return "This model says nothing beyond the end of the test, so it gives no reliability."
    mission = fit._settings.mission
    value, low, high = fit.posterior.reliability(mission, fit.level)
    return (
        f"The chance of no failure in the next {duration(mission, fit.data.unit)} is "
        f"{chance(value)} ({chance(low)} to {chance(high)})."
    )


def _outlook(fit: Fit) -> str:
    rate, new = fit.posterior.intensity(fit.level), unequal.outlook(fit)["new_bugs"]
    return (
        f"Hidden bugs still cause about {number(rate.value, 3)} failures in "
        f"{duration(1, fit.data.unit)} ({level(fit.level)} interval {number(rate.low, 3)} to "
        f"{number(rate.high, 3)}). Testing as long again should find about "
        f"{counted(new['median'], 'new bug')} ({span(*map(bugs, new['interval']))})."
    )


def comparison(fit: Fit) -> Iterator[Block]:
    if not fit.posterior.model.finite:
        return
    yield Heading(f"Total bugs, counting the {bugs(fit.data.faults_found)} found")
    rows = [
        [r.label, bugs(r.estimate), span(bugs(r.low), bugs(r.high)), bugs(r.upper_bound), r.note]
        for r in fit._rows
    ]
    yield Table(
        ["Method", "Estimate", f"{level(fit.level)} interval", "At most", "Trust"], rows, "lrrrl"
    )
    if not fit._counts_faults:
        yield Text(
            "Wald, Wilks and the bootstrap are for the expected total m(∞), Bayes for the actual."
        )
    marks = summary.AT_MOST
    yield Heading("Bugs remaining")
    cells = [f"{fit.posterior.p_at_most(k):.3f}" for k in marks]
    yield Table(["At most", *map(str, marks)], [["Probability", *cells]])


def reliability(fit: Fit) -> Iterator[Block]:
    if not fit._methods.predicts:
        return
    unit, rows = fit.data.unit, []
    for name, figures, show in (
        (f"No failure in {duration(fit._settings.mission, unit)}", fit.reliability(), chance),
        (f"Failures in {duration(1, unit)}", summary.intensity(fit), lambda x: number(x, 3)),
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
    yield Heading("Reliability, once the bugs found are fixed")
    yield Table(["", rows[0][-1], rows[1][-1]], list(zip(labels, *rows, strict=False)))


def without_a_model(fit: Fit) -> Iterator[Block]:
    found = unequal.outlook(fit)
    if "chao1" in found:
        yield Heading("Without a model of the rates")
        rows = [
            [name, show(found[key]["estimate"]), span(*map(show, found[key]["interval"]))]
            for key, name, show in (
                ("chao1", "Chao1 lower bound on the total", bugs),
                ("good_turing", "Good-Turing chance that the next failure is new", chance),
            )
        ]
        yield Table(["", "Estimate", f"{level(fit.level)} interval"], rows)


def other_priors(fit: Fit) -> Iterator[Block]:
    table = fit._sensitivity
    columns = {
        "median": ("Total", lambda row: bugs(row["median"])),
        "low": ("Interval", lambda row: span(bugs(row["low"]), bugs(row["high"]))),
        "p_none_remaining": ("None left", lambda row: chance(row["p_none_remaining"])),
        "reliability": ("Reliability", lambda row: chance(row["reliability"])),
        "mle_total": ("MLE", lambda row: bugs(row.get("mle_total"))),
        "loglik": ("Log-lik.", lambda row: number(row.get("loglik"), 8)),
    }
    used = [column for key, column in columns.items() if key in table[-1]]
    yield Heading("Under other priors")
    yield Table(
        ["Prior", *(name for name, _ in used)],
        [[row["prior"], *(show(row) for _, show in used)] for row in table],
    )


def model(fit: Fit) -> Iterator[Block]:
    mle, posterior = fit.mle, fit.posterior.params(fit.level)
    yield Heading(f"Model: {fit._likelihood.model.formula}")
    rows = []
    for name, value in mle.params.items():
        digits = 12 if 0 < 1 - value < 1e-4 else 6
        median, low, high = posterior.get(name, (math.nan,) * 3)
        rows.append([name, number(value, digits), number(median), span(number(low), number(high))])
    yield Table(["Parameter", "MLE", "Posterior median", f"{level(fit.level)} interval"], rows)
    facts = []
    if fit._counts_faults and mle.finite and mle.total_se is not None:
        facts.append(
            f"Continuous root {number(mle.total_continuous, 6)}, s.e. {number(mle.total_se)}."
        )
    if fit._has_curve:
        kind = "Log-likelihood" if mle.finite else "Supremum of the log-likelihood"
        facts.append(f"{kind} {mle.loglik:.4f}, AIC {mle.aic:.2f}.")
    if facts:
        yield Text(" ".join(facts))
    yield from _curve(fit)
    for test in mle.conditions:
        yield Text(
            f"{'Finite' if test.holds else 'Not finite'} by {test.name}: {test.statement}."
            if test.holds or test.necessary
            else f"{test.name} does not settle whether it is finite."
        )
    yield from (Text(f"Prior on {name}: {text}.") for name, text in fit.prior.items())


def _curve(fit: Fit) -> Iterator[Block]:
    found = summary.curve_measures(fit)
    if measures := found.get("measures"):
        times = ", ".join(
            number(t, 5) if t < math.inf else "never" for t in measures["next_failure_times"][:3]
        )
        yield Text(f"Taken as exact, the curve reaches the next three failures at: {times}.")
        if "mean_squared_deviation" in measures:
            squares = number(measures["mean_squared_deviation"], 6)
            yield Text(f"Mean squared deviation of the failure times: {squares}.")
    if squares_fit := found.get("least_squares"):
        values = ", ".join(f"{k} = {number(v, 6)}" for k, v in squares_fit["params"].items())
        yield Text(f"The {squares_fit['curve']} curve by least squares: {values}.")


def diagnostics(fit: Fit) -> Iterator[Block]:
    if (found := fit.posterior.diagnostics) is not None:
        yield from sampling(found)


def sampling(found: Diagnostics) -> Iterator[Block]:
    yield Heading(f"Sampling: {found.draws:,} draws, {counted(found.divergences, 'divergence')}")
    rows = [
        [
            name,
            f"{v['r_hat']:.3f}",
            bugs(round(v["ess_bulk"], 0)),
            bugs(round(v["ess_tail"], 0)),
            number(v["mcse_median"], 2),
        ]
        for name, v in found.variables.items()
    ]
    yield Table(["Variable", "R-hat", "Bulk ESS", "Tail ESS", "MCSE of median"], rows)
