"""A comparison of models: one table of fit for each kind of likelihood, and one of prediction."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.comparing import ORIGINS, SHAKY, TRAINING, Comparison, Entry
from bayes_sr.text import UNDEFINED, number
from bayes_sr.views import evidence
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions
from bayes_sr.views.forecast import share
from bayes_sr.views.sentences import bugs, counted, level, span


def describe(result: Comparison) -> Document:
    warnings = cautions(result.findings)
    return Document(
        [*answer(result), *map(Text, evidence.open_now(result.data)), *warnings, *tables(result)]
    )


def _groups(result: Comparison) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in result.entries:
        groups.setdefault(entry.likelihood_of, []).append(entry)
    return groups


def answer(result: Comparison) -> Iterator[Block]:
    data, group = next(iter(_groups(result).items()))
    if len(group) == 1:
        yield Text(f"Only {group[0].label} was fitted to {data}.", "answer")
    else:
        weight = share(group[0].weight)
        yield Text(f"{group[0].label} has the most weight on {data}: {weight}.", "answer")
    scored = [entry for entry in result.entries if math.isfinite(entry.lfo)]
    if len(scored) > 1:
        best = max(scored, key=lambda entry: entry.lfo)
        close = sum(entry.lfo > best.lfo - 2 for entry in scored) - 1
        others = f", but {counted(close, 'other')} came too close to tell apart" if close else ""
        yield Text(f"{best.label} best predicted the later data{others}.")


def _fixed(value: float, digits: int = 1) -> str:
    return f"{value:,.{digits}f}" if abs(value) < 1e9 else number(value)


def _remaining(entry: Entry) -> list[str]:
    if not entry.finite_total:
        return [UNDEFINED, "no finite total"]
    return [
        bugs(entry.remaining_median),
        span(bugs(entry.remaining_low), bugs(entry.remaining_high)),
    ]


def tables(result: Comparison) -> Iterator[Block]:
    groups, entries = _groups(result), result.entries
    yield Heading("Prediction and bugs remaining, comparable across all models")
    yield Table(
        ["Model", "LFO score", "Hold-out MSE", "Remaining", f"{level(result.level)} interval"],
        [[e.label, _fixed(e.lfo), number(e.holdout_mse, 3), *_remaining(e)] for e in entries],
    )
    yield Text(
        f"LFO is the log chance given in advance to the new bugs in the last {1 - ORIGINS[0]:.0%} "
        "of the test: higher is better. The hold-out error is that of the MLE over the last "
        f"{1 - TRAINING:.0%}: lower is better."
    )
    for data, group in groups.items():
        if all(math.isnan(entry.aic) for entry in group):
            continue
        yield Heading(
            f"Fit to {data}" + (", comparable within this table only" if len(groups) > 1 else "")
        )
        yield Table(
            ["Model", "Weight", "AIC", "AIC weight", "BIC", "KS", "PSIS-LOO"],
            [
                [
                    e.label + ("" if e.mle_finite else "*"),
                    "twin" if math.isnan(e.weight) else _fixed(e.weight, 3),
                    _fixed(e.aic),
                    _fixed(e.aic_weight, 3),
                    _fixed(e.bic),
                    _fixed(e.ks, 3),
                    ("! " if e.pareto_k_max > SHAKY else "") + _fixed(e.loo),
                ]
                for e in group
            ],
        )
    yield Text(" ".join(_legend(result)))
    if result.failed:
        reasons: dict[str, list[str]] = {}
        for name, reason in result.failed.items():
            reasons.setdefault(reason, []).append(name)
        yield Heading("Models that failed")
        yield Table(["Model", "Reason"], [[", ".join(v), k] for k, v in reasons.items()], "ll")


def _legend(result: Comparison) -> Iterator[str]:
    entries = result.entries
    yield "Weight is the posterior probability of the model, from equal prior odds."
    if any(math.isnan(e.weight) and not math.isnan(e.aic) for e in entries):
        yield "A twin has the same posterior as the model above it, and is counted once."
    if not all(entry.mle_finite for entry in entries):
        yield "* The MLE is infinite, so AIC and BIC use the likelihood's supremum."
    if any(entry.pareto_k_max > SHAKY for entry in entries):
        yield f"! A Pareto k is above {SHAKY}, so this PSIS-LOO is not reliable."
    if result.rough:
        yield f"The quadrature may be off by over 2% for {', '.join(result.rough)}."
    if result.zeros_moved:
        yield "Models that cannot take a time or gap of 0 read it as half a tick of the clock."
