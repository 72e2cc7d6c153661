"""A fit, leading with the answer in words, and its checks.

With no model named, a fit has two: the default model gives the answer, and a textbook model gives
the classical intervals. Their figures can differ widely, so each section names its own model.
"""

import math
from collections.abc import Iterator
from typing import Any

from bayes_sr.analysis.data_checks import ALARM
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.fitting.checks import Checks, checks_without_refits
from bayes_sr.analysis.fitting.goodness_of_fit import Sensitivity
from bayes_sr.analysis.fitting.result import AT_MOST, Fit, without_a_model
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.results import plain
from bayes_sr.text import number
from bayes_sr.views import evidence, forecast
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening
from bayes_sr.views.sentences import between, bugs, chance, counted, duration, interval, level

#: The table of subsets of covariates shows so many of the best, and the empty and the full one.
_MOST_SUBSETS = 8
#: The name of each estimator for testers' lists, and what it assumes.
_ESTIMATORS = {
    "lincoln_petersen": ("Lincoln-Petersen", "equal bugs"),
    "chapman": ("Chapman", "equal bugs"),
    "chao2": ("Chao2", "nothing; a lower bound"),
    "jackknife": ("Jackknife", "like testers"),
}
#: The name of each statistic of the posterior predictive checks.
_FEATURES = {
    "late_bugs": "Bugs in the last quarter",
    "busiest_interval": "Bugs in the busiest interval",
    "empty_intervals": "Intervals with no bug",
}


def describe(fit: Fit, *, sensitivity: bool = False, details: bool = False) -> Iterator[Block]:
    """Yield all that is printed of a fit. The keywords are the flags of the same names."""
    if fit.data.timed:
        yield from _default_answer(fit.answer) if fit.answer else _own_answer(fit)
    else:
        yield from forecast.testers_answer(fit.decisive)
    yield from [*evidence.groups_table(fit.decisive), *forecast.evidence(fit.decisive)]
    yield from comparison(fit) if fit.estimates.model.has_mle else ()
    yield from [*_effects(fit), *_subsets(fit)] if fit.has_covariates and fit.effect_rows else ()
    yield from _estimators(fit)
    if found := fit.posterior.engine == "pymc" and fit.posterior.diagnostics:
        draws = f"{found.draws:,} draws, {counted(found.divergences, 'divergence')}"
        worst = f"R-hat at most {found.r_hat_max:.3f}, ESS at least {found.ess_min:,.0f}"
        yield Text(f"NUTS: {draws}, {worst}.")
    yield from cautions(fit.findings)
    # If the total depends on a shape that the data hardly identify, no single figure will do.
    unidentified = fit.estimates.model.unidentified is not None
    if sensitivity or unidentified or (details and fit.prior_matters):
        yield from other_priors(fit.answers_priors)
    if details:
        yield from [*_at_most(fit), *reliability(fit), *repeats(fit), *_parameters(fit)]
        yield from checks(checks_without_refits(fit))
        yield from say.sampling(found) if found else ()


def whose(fit: Fit) -> str:
    """Name the model of a fit's `mle` and `posterior`, and say so if it is not the answer's."""
    return f"the textbook model, {fit.model}" if fit.default else fit.model


def _short(value: float) -> str:
    return number(value, 3)


# The answer in words


def _default_answer(answer: Forecast) -> Iterator[Block]:
    """Yield the default model's answer, leading with the bugs remaining."""
    said = [forecast.remaining(answer), *forecast.mission(answer)]
    if answer.verdict.rejected:
        said = [say.contradicted(answer.ensemble.name), forecast.remaining(answer)]
    yield from opening([*said, *forecast.from_the_tracker(answer)])
    yield from [forecast.basis(answer.ensemble), *forecast.outlook(answer)]


def _own_answer(fit: Fit) -> Iterator[Block]:
    """Yield the answer of a model that the user named."""
    said = [remaining(fit), *_ahead(fit)]
    if fit.verdict.rejected:
        said = [say.contradicted(fit.model), remaining(fit)]
    elif fit.estimates.model.rates_vary and (new := fit.new_bugs):
        rate, unit = fit.posterior.intensity(fit.level), duration(1, fit.data.unit)
        firm = (
            f"Hidden bugs still cause about {_short(rate.value)} failures in {unit} "
            f"{say.aside(rate, fit.level, _short)}. Testing as long again should find about "
            f"{counted(new.value, 'new bug')} ({between(new[1:])})."
        )
        said = [firm, *_ahead(fit), "Much less certain: " + remaining(fit)]
    yield from opening([*said, *forecast.from_the_tracker(fit.decisive)])
    model = fit.model + (" with overdispersion" if fit.settings.overdispersion else "")
    model += " as the baseline, whose hazard the covariates scale" if fit.has_covariates else ""
    planned = evidence.effort(fit.ensemble) if fit.settings.planned else ""
    mills = say.by_mills(fit.posterior.joint.prior.seeded, fit.data.faults_found)
    yield Text(f"{say.based_on(fit.data)}, and the model {model}.{planned}{mills}")


def remaining(fit: Fit) -> str:
    """Say how many bugs remain by the fit's `posterior`, which may not be the answer's."""
    if not fit.posterior.model.finite:
        return "This model expects failures to go on for ever, so the bugs remaining are undefined."
    left, informed = fit.posterior.remaining, fit.posterior.total_is_informed
    return say.doubted(left, fit.level, fit.verdict) or say.bugs_remain(left, fit.level, informed)


def _ahead(fit: Fit) -> Iterator[str]:
    """Yield sentences on the reliability and the new failures, where those are called for."""
    mission = fit.settings.mission
    if not fit.estimates.likelihood.predicts:
        yield "This model says nothing beyond the end of the test, so it gives no reliability."
    elif fit.settings.mission_asked:
        reliability = fit.posterior.reliability(mission, fit.level)
        yield say.no_failure(reliability, duration(mission, fit.data.unit), fit.data)
    if fit.settings.planned or not (fit.settings.mission_asked or fit.posterior.model.finite):
        yield forecast.expected(fit.decisive)


# The total, by each method


def comparison(fit: Fit) -> Iterator[Block]:
    """Yield each method's interval for the total, with a word on whether to trust it."""
    if not fit.posterior.model.finite:
        return
    by = f" by {whose(fit)}" if fit.default else ""
    yield Heading(f"Total bugs{by}, counting the {bugs(fit.data.faults_found)} found")
    rows = [
        [r.label, bugs(r.estimate), between((r.low, r.high)), bugs(r.upper_bound), r.note]
        for r in fit.rows
    ]
    yield Table(["Method", "Estimate", interval(fit.level), "At most", "Trust"], rows, "lrrrl")
    if not fit.estimates.model.counts_faults:
        classical = "Wald, Wilks and the bootstrap are for the expected total m(∞)"
        yield Text(f"{classical}, Bayes for the actual.")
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
    """Whether either median lies outside the other interval, or the answer reaches twice as far."""
    own, other = fit.posterior.remaining, answer.bugs_left
    median, (low, high) = own.median, own.interval(fit.level)
    inside = low <= other.value <= high and other.low <= median <= other.high
    return not inside or other.high > 2 * high + 2


def _estimators(fit: Fit) -> Iterator[Block]:
    """Yield the usual capture-recapture estimates of the total, if the data are testers' lists."""
    found, rows = without_a_model(fit.data, fit.level), []
    for key, (name, assumes) in _ESTIMATORS.items():
        if key in found:
            estimate = [round(x, 1) for x in (found[key]["estimate"], *found[key]["interval"])]
            rows.append([name, *say.cells(estimate), assumes])
    if rows:
        yield Heading("Total bugs by the usual formulas")
        yield Table(["", "Estimate", interval(fit.level), "Assumes"], rows, "lrrl")
    if rows and fit.data.end > 2:
        yield Text("Lincoln-Petersen and Chapman set the longest list against all the others.")


def repeats(fit: Fit) -> Iterator[Block]:
    """Yield what the repeats of bugs within one period say, with no model of their rates."""
    if "chao1" not in (found := without_a_model(fit.data, fit.level)):
        return
    total, new = ([found[k]["estimate"], *found[k]["interval"]] for k in ("chao1", "good_turing"))
    rows = [
        ["Chao1 lower bound on the total", *say.cells(total)],
        ["Good-Turing chance that the next failure is new", *say.cells(new, chance)],
    ]
    yield Heading("Without a model of the rates")
    yield Table(["", "Estimate", interval(fit.level)], rows)


# Covariates


def _effects(fit: Fit) -> Iterator[Block]:
    """Yield each covariate's effect by every method, and then the Bayesian one in words."""
    covariates = fit.estimates.model.as_a(ProportionalHazards).covariates
    rows, sentences = [], []
    for covariate, row in zip(covariates, fit.effect_rows, strict=True):
        ends = [(row[f"{each}_low"], row[f"{each}_high"]) for each in ("wald", "wilks", "bayes")]
        intervals = (between(each, _short) for each in ends)
        rows.append([covariate.name, _short(row["mle"]), *intervals, number(row["p_value"], 2)])
        step = say.significant(covariate.sd, 1)
        factor = say.bracketed([math.exp(step * x) for x in (row["median"], *ends[-1])], _short)
        unclear = ", so it may have no effect" if row["bayes_low"] <= 0 <= row["bayes_high"] else ""
        raising = f"Raising {covariate.name} by {number(step)}"
        sentences.append(Text(f"{raising} multiplies a bug's hazard by {factor}{unclear}."))
    yield Heading(f"Effects on the log hazard for one unit, with {level(fit.level)} intervals")
    yield Table(["Covariate", "MLE", "Wald", "Wilks", "Bayes", "p"], rows)
    yield from sentences


def _subsets(fit: Fit) -> Iterator[Block]:
    """Yield the MLE with each subset of the covariates, from the best AIC down."""
    every, rows = fit.subset_rows, []
    for rank, row in enumerate(every):
        if rank < _MOST_SUBSETS or row["covariates"] in ((), fit.estimates.model.effort_columns):
            names = ", ".join(row["covariates"]) or "(none)"
            scores = (number(round(row[key], 2), 6) for key in ("loglik", "aic", "delta_aic"))
            rows.append([names, *scores, chance(round(row["weight"], 3)), bugs(row["total"])])
    of_all = f", of {len(every)}" if len(rows) < len(every) else ""
    yield Heading(f"Subsets of the covariates{of_all}")
    yield Table(["Covariates", "Log-lik.", "AIC", "Above best", "Weight", "MLE of total"], rows)


# The details


def _at_most(fit: Fit) -> Iterator[Block]:
    """Yield the probability that at most so many bugs remain, for a few round numbers."""
    if fit.posterior.model.finite:
        cells = [f"{fit.posterior.p_at_most(k):.3f}" for k in AT_MOST]
        yield Heading(f"Bugs remaining, by {whose(fit)}")
        yield Table(["At most", *map(str, AT_MOST)], [["Probability", *cells]])


def reliability(fit: Fit) -> Iterator[Block]:
    """Yield the reliability, the failure rate and the MTBF, by the MLE and by Bayes."""
    if not (fit.estimates.likelihood.predicts and fit.data.timed):
        return

    def column(figures: dict[str, Any], show: say.Show) -> list[str]:
        errors = [
            number(100 * error, 2) + "%" if show is chance and error >= 0 else number(error, 2)
            for error in (figures["se_delta"], figures["se_bootstrap"])
        ]
        bayes = say.cells([figures["bayes"], *figures["bayes_interval"]], show)
        return [show(figures["mle"]), *errors, *bayes]

    mission, unit = duration(fit.settings.mission, fit.data.unit), duration(1, fit.data.unit)
    errors = ["  s.e., delta method", "  s.e., bootstrap"]
    columns = {
        "": ["MLE", *errors, "Bayes", f"  {interval(fit.level)}"],
        f"No failure in {mission}": column(fit.reliability(), chance),
        f"Failures in {unit}": column(fit.intensity(), _short),
    }
    yield Heading(f"Reliability by {whose(fit)}, once the bugs found are fixed")
    yield Table.of(columns)
    mtbf = fit.mtbf()
    mle = say.three_digits(mtbf["mle"])
    bayes = say.bracketed([mtbf["bayes"], *mtbf["bayes_interval"]], say.three_digits)
    yield Text(f"The MTBF, one over that rate, is {mle} by the MLE, and by Bayes {bayes}.")


def other_priors(varied: Sensitivity) -> Iterator[Block]:
    """Yield the total and the reliability under each of several other priors."""
    rows = varied.table
    columns = {"Prior": [row["prior"] for row in rows]}
    for key, name, show in (
        ("median", "Total", lambda row: bugs(row["median"])),
        ("low", "Interval", lambda row: between((row["low"], row["high"]))),
        ("p_none_remaining", "None left", lambda row: chance(row["p_none_remaining"])),
        ("reliability", "Reliability", lambda row: chance(row["reliability"])),
        ("mle_total", "MLE", lambda row: bugs(row.get("mle_total"))),
        ("loglik", "Log-lik.", lambda row: number(row.get("loglik"), 8)),
    ):
        if key in rows[-1]:
            columns[name] = list(map(show, rows))
    yield Heading(f"{varied.posterior.model.name} under other priors")
    yield Table.of(columns)


def _parameters(fit: Fit) -> Iterator[Block]:
    """Yield the model's formula, parameters, likelihood, conditions for a finite MLE and priors."""
    mle, model, posterior = fit.mle, fit.estimates.model, fit.posterior.params(fit.level)
    rows, facts = [], []
    for name, value in mle.params.items():
        digits = 12 if 0 < 1 - value < 1e-4 else 6
        bayes = say.cells(posterior.get(name, [math.nan] * 3), number)
        rows.append([name, number(value, digits), *bayes])
    title = "The textbook model," if fit.default else "The model"
    yield Heading(f"{title} {fit.model}: {model.formula}")
    yield Table(["Parameter", "MLE", "Posterior median", interval(fit.level)], rows)
    if fit.has_covariates and fit.effect_rows:
        facts.append("Here each effect is for one standard deviation of its covariate.")
    if model.counts_faults and mle.finite and mle.total_se is not None:
        root = number(mle.total_continuous, 6)
        facts.append(f"Continuous root {root}, s.e. {number(mle.total_se)}.")
    if fit.estimates.likelihood.predicts and math.isfinite(mle.loglik):
        kind = "Log-likelihood" if mle.finite else "Supremum of the log-likelihood"
        facts.append(f"{kind} {mle.loglik:,.4f}, AIC {mle.aic:,.2f}.")
    if facts:
        yield Text(" ".join(facts))
    yield from map(Text, _curve(fit.estimates.curve_measures()))
    for test in mle.conditions:
        if test.holds or test.necessary:
            finite = "Finite" if test.holds else "Not finite"
            yield Text(f"{finite} by {test.name}: {test.statement}.")
        else:
            yield Text(f"{test.name} does not settle whether it is finite.")
    yield from (Text(f"Prior on {name}: {text}.") for name, text in fit.prior.items())


def _curve(found: dict[str, Any]) -> Iterator[str]:
    """Yield sentences on Hossain's measures of the fitted curve, and on its least-squares fit."""
    if measures := found.get("measures"):
        next_three = measures["next_failure_times"][:3]
        times = "; ".join(number(time, 5) if time < math.inf else "never" for time in next_three)
        yield f"Taken as exact, the curve reaches the next three failures at: {times}."
        if "mean_squared_deviation" in measures:
            squares = number(measures["mean_squared_deviation"], 6)
            yield f"Mean squared deviation of the failure times: {squares}."
    if squares_fit := found.get("least_squares"):
        values = ", ".join(f"{k} = {number(v, 6)}" for k, v in squares_fit["params"].items())
        yield f"The {squares_fit['curve']} curve by least squares: {values}."


# The checks


def describe_checks(result: Checks) -> list[Block]:
    """Return all that is printed of what `check` gives."""
    return [*checks(result), *cautions(result.findings)]


def checks(result: Checks) -> list[Block]:
    """Return a table of checks for each of a fit's models."""
    found = result.figures
    if not result.answer:
        return [*_checks_table(found, "Checks")]
    keys = ["trend", "posterior_predictive"] + ["u_plot", "prequential"] * (not result.predictor)
    own = {key: value for key, value in found.items() if key in keys}
    others = {key: value for key, value in found.items() if key not in keys}
    textbook = result.goodness.estimates.model.name
    first = _checks_table(own, f"Checks of {result.model}, which answers")
    return [*first, *_checks_table(others, f"Checks of the textbook model, {textbook}")]


def _check(
    name: str, statistic: float, textbook: Any, simulated: Any, note: str = "", fails: bool = False
) -> list[str]:
    """Return a check's row. It is judged by its simulated p-value if it has one."""
    p = textbook if simulated is None else simulated
    verdict = "FAILS" if fails else "" if p is None else "FAILS" if p < ALARM else "passes"
    shown = ["< 0.001" if v is not None and v < 0.001 else _short(v) for v in (textbook, simulated)]
    return [name, _short(statistic), *shown, "; ".join(filter(None, [verdict, note]))]


def _checks_table(found: dict[str, Any], heading: str) -> Iterator[Block]:
    """Yield a table of the checks in `found`, which has the keys that JSON has."""
    rows = []
    if (test := plain(found.get("trend"))) and test["statistic"] is not None:
        row = _check("Laplace trend", test["statistic"], test["p_value"], None)
        rows.append([*row[:-1], test["verdict"]])
    for key, name in (("ks", "Kolmogorov-Smirnov"), ("chi_square", "Chi-square on counts")):
        if (test := found.get(key)) and test["statistic"] is not None:
            p_values = test["p_value"], test["p_value_bootstrap"]
            rows.append(_check(name, test["statistic"], *p_values, fails=test.get("fails", False)))
    if test := found.get("dispersion"):
        rows.append(_check("Dispersion", test["statistic"], test["p_value"], None))
    if test := found.get("unequal_rates"):
        rows.append(_check("Equal rates", test["dispersion"], None, test["p_value"]))
    for key, test in found.get("posterior_predictive", {}).items():
        expects = f"expects {between(test['interval'])}"
        rows.append(_check(_FEATURES[key], test["statistic"], None, test["p_value"], expects))
    if test := found.get("u_plot"):
        bias = test["bias"] if test["p_value"] < 0.05 else ""
        rows.append(_check("U-plot", test["statistic"], test["p_value"], None, bias))
    if rows:
        yield Heading(heading)
        yield Table(["Check", "Statistic", "Textbook p", "Simulated p", "Result"], rows, "lrrrl")
    if test := found.get("prequential"):
        predictions = f"{test['predictions']} predictions made from earlier data alone"
        yield Text(f"Prequential log-likelihood {test['loglik']:,.2f}, over {predictions}.")
