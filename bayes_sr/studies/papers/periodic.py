"""The tables of the two papers on periodic debugging. Each test has length 10."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from bayes_sr.models import get_model
from bayes_sr.studies.papers.table import PRINTED_REPLICATES, PaperTable, Row
from bayes_sr.studies.performance import figure
from bayes_sr.studies.scenario import Scenario
from bayes_sr.studies.tally import Simulated, Tallies
from bayes_sr.studies.truth import by_share, design_for

_EXPONENTIAL = "Das, Dewanji and Chakraborty, Software Reliability Modeling with Periodic Debugging"
_RENEWAL = "Das, Dewanji and Kundu (2019), report ASU/2019/2"

_KEYS = {"nu": "ν", "undetected": "Undetected"}
_SWAPPED = (
    "The paper's s(ν̂) is set beside our sample s.d., and its sse(ν̂) beside our mean standard "
    "error: its headings say the reverse, but its figures match only this way round."
)
_FINITE = (
    "Means leave out infinite and failed estimates. The 95% Wald coverage also leaves out those "
    "with no standard error. The last column counts them all."
)


def _cell(law: str, shape: float | None, row: Row, seed: int) -> Scenario:
    model = get_model(f"periodic-{law}")
    shape = float(row["shape"]) if "shape" in row else shape
    truth = by_share(
        model,
        int(row.get("nu", 1000)),
        float(row.get("undetected", 0.2)),
        {} if shape is None else {"c": shape},
        design_for(model, int(row.get("periods", 10)), end=10.0),
    )
    return Scenario(
        truth, get_model(f"periodic-{row.get('fitted', 'exponential')}"), ("wald",), seed
    )


def _figures(_: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    found = {name: figure(tallies, name, "mle") for name in ("mean", "median", "sd")}
    found |= {name: figure(tallies, name) for name in ("mean_se", "median_se")}
    lost = tallies.missing("wald.coverage_if_finite")
    return found | {
        "s": found["sd"],
        "sse": found["mean_se"],
        "cp": figure(tallies, "coverage_if_finite", "wald"),
        "lost": Simulated(lost + tallies.sum("empty"), float("nan")),
    }


def _periodic_table(
    name: str,
    title: str,
    note: str,
    keys: Mapping[str, str],
    columns: Mapping[str, str],
    job: Callable[[Row, int], Scenario],
    replicates: int,
) -> PaperTable:
    source = _RENEWAL if "fitted" in keys else _EXPONENTIAL
    notes = (_FINITE, note) if note else (_FINITE,)
    every = {"mean": "Mean", **columns, "cp": "Coverage", "lost": "Left out"}
    return PaperTable(name, title, source, notes, keys, every, job, _figures, replicates)


def _exponential_fit(number: int, truth: str, law: str, shape: float | None) -> PaperTable:
    title = f"The exponential fit, when the gaps are {truth}"
    columns = {"s": "S.d.", "sse": "Mean s.e."}
    job, replicates = partial(_cell, law, shape), 1000 if shape else PRINTED_REPLICATES
    return _periodic_table(f"periodic-{number}", title, _SWAPPED, _KEYS, columns, job, replicates)


def _by_law(number: str, truth: str, law: str, shape: float | None) -> PaperTable:
    note = "The paper does not define s(ν̃); it is read as the median standard error."
    columns = {"median": "Median", "mean_se": "Mean s.e.", "median_se": "Med. s.e.", "sd": "S.d."}
    title, keys = f"Each fit, when the gaps are {truth}", {"fitted": "Fit", **_KEYS}
    return _periodic_table(f"renewal-{number}", title, note, keys, columns, partial(_cell, law, shape), 100)


def _by_periods(number: int, law: str) -> PaperTable:
    title = f"The number of debugging times, with {law} gaps, ν = 1000 and 20% undetected"
    keys = {"fitted": "Fit", "shape": "Shape", "periods": "Periods"}
    job = partial(_cell, law.lower(), None)
    return _periodic_table(f"renewal-{number}", title, "", keys, {"mean_se": "Mean s.e."}, job, 100)


_PERIODIC_TABLES = (
    _exponential_fit(1, "exponential", "exponential", None),
    replace(
        _exponential_fit(2, "exponential", "exponential", None),
        title="The number of debugging times, with 20% undetected",
        keys={"nu": "ν", "periods": "Periods"},
    ),
    _exponential_fit(3, "Weibull with shape 0.9", "weibull", 0.9),
    _exponential_fit(4, "Weibull with shape 1.1", "weibull", 1.1),
    replace(
        _by_law("1", "exponential", "exponential", None),
        in_full=lambda row: row["fitted"] == "exponential",
    ),
    _by_law("2a", "Weibull with shape 0.9", "weibull", 0.9),
    _by_law("2b", "Weibull with shape 1.1", "weibull", 1.1),
    _by_law("3a", "gamma with shape 0.9", "gamma", 0.9),
    _by_law("3b", "gamma with shape 1.1", "gamma", 1.1),
    _by_periods(4, "Weibull"),
    _by_periods(5, "gamma"),
)
