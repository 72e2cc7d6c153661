"""Running a paper's table, and marking where it differs from the printed one.

What a printed table must say about itself to be recomputed.

The tables of the two papers on periodic debugging. Each test has length 10.

van Pul's simulations of Jelinski-Moranda, with φT = 1 and ν treated as a real number.
"""

import csv
import difflib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayes_sr.arguments import at_least, check_seed
from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.errors import BayesSRError
from bayes_sr.models import get_model
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.results import issued
from bayes_sr.studies.coverage import figure
from bayes_sr.studies.results import Study
from bayes_sr.studies.running import MOST_REPLICATES, Job, Runner
from bayes_sr.studies.scenario import Scenario, Simulated, Tallies, quantiles
from bayes_sr.studies.truth import by_share, design_for, stream
from bayes_sr.studies.vectorised import bisect

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

#: One line of a printed table, as text under its file's column names.
Row = Mapping[str, str]

#: Every one of the papers ran this many replicates.
PRINTED_REPLICATES = 10_000


@dataclass(frozen=True)
class PaperTable:
    """One table, whose printed figures are in `printed/<name>.csv`.

    Attributes:
        keys: the columns that say which row it is, with their headings.
        columns: the figures, with their headings. One that the paper lacks is ours alone.
        job: the simulation behind a row, given the seed. None for a row that is a formula.
        figures: our figures for a row, from that job's tallies.
        in_full: the rows that are quick, and by default take the paper's own replicates.
        variants: the rows to compute for one printed row, where there is more than one reading.
    """

    name: str
    title: str
    source: str
    notes: tuple[str, ...]
    keys: Mapping[str, str]
    columns: Mapping[str, str]
    job: Callable[[Row, int], Job | None]
    figures: Callable[[Row, Tallies], Mapping[str, Simulated]]
    replicates: int = PRINTED_REPLICATES
    in_full: Callable[[Row], bool] | None = None
    variants: Callable[[list[dict[str, str]]], list[dict[str, str]]] = list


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
    return _periodic_table(
        f"renewal-{number}", title, note, keys, columns, partial(_cell, law, shape), 100
    )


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


SOURCE = "van Pul (1991), Simulations on the Jelinski-Moranda Model of Software Reliability"
TOTALS = (50, 500, 5000)
LEVELS = tuple(f"{percent / 100:.2f}" for percent in range(50, 100, 5))
#: The quantities of his Figures 4 to 7.
PLOTTED = {"total": "N̂", "rate": "φ̂", "inverse": "1/N̂", "intensity": "λ̂ = φ̂(N̂ − n)"}

MOEK, STRICT = "(2.12)", "(3.6)"


@dataclass(frozen=True)
class Experiment:
    """With `intervals`, the ten levels of Tables 4 to 6. The datasets are the same either way."""

    nu: int
    seed: int
    intervals: bool = False
    chunk: int = 1000

    @property
    def key(self) -> str:
        return repr(self)

    def tally(self, start: int, count: int) -> Tallies:
        rng = stream(self.seed, "van Pul", self.nu, start)
        data, tallies = simulate_summaries(rng, self.nu, 1.0, count), Tallies()
        finite = np.isfinite(data.root)
        kept = {MOEK: finite, STRICT: finite & (2 * data.fixed - data.found - 1 > 0)}
        quantities = self._intervals(data) if self.intervals else self._estimates(data)
        for rule, among in kept.items():
            tallies.add(f"{rule} kept", among)
            for name, (values, centre) in quantities.items():
                ranked = rule == MOEK and name in PLOTTED
                tallies.add(f"{rule} finite {name}", values[among], centre, ranked=ranked)
                if name.startswith("wilks"):
                    tallies.add(f"{rule} infinite {name}", values[~among], centre)
                    tallies.add(f"{rule} all {name}", values, centre)
        return tallies

    def _estimates(self, data: Summaries) -> dict[str, tuple[Array, float]]:
        nu, total, rate = self.nu, data.root, data.hazard(data.root)
        return {
            "total": (total, nu),
            "rate": (rate, 1.0),
            "inverse": (1 / total, 1 / nu),
            "intensity": (data.intensity(total), nu / math.e),
            "initial": (rate * total, nu),
            "total_error": ((total / nu - 1) ** 2, 0.0),
            "rate_error": ((rate - 1) ** 2, 0.0),
            "x": ((total - nu) / math.sqrt(nu), 0.0),
            "y": ((rate - 1) * math.sqrt(nu), 0.0),
        }

    def _intervals(self, data: Summaries) -> dict[str, tuple[Array, float]]:
        levels = np.array(LEVELS, dtype=float)[:, None]
        both, one = special.ndtri((1 + levels) / 2), special.ndtri(levels)
        error = data.expected_error(periodic=False)
        ends = {
            "wald": [data.root + z * error for z in (-both, both, one)],
            "wilks": [wilks_end(data, z) for z in (-both, both, one)],
        }
        found: dict[str, tuple[Array, float]] = {}
        for method, rows in ends.items():
            for level, low, high, bound in zip(LEVELS, *rows, strict=True):
                each = {
                    "too_low": high < self.nu,
                    "hit": (low <= self.nu) & (self.nu <= high),
                    "too_high": low > self.nu,
                    "bound_hit": bound >= self.nu,
                    "low": low,
                    "high": high,
                    "bound": bound,
                }
                found |= {f"{method} {level} {name}": (v, 0.0) for name, v in each.items()}
        return found


@quiet()
def wilks_end(data: Summaries, z: Array) -> Array:
    """The real ν, on the side of the estimate that the sign of z gives, with deviance z²."""
    floor = data.profile(data.root) - z**2 / 2
    outer = np.where(z < 0, 1 / data.found, 0.0)  # the search is in 1/ν, which is bounded

    def inside(inverse: Array) -> Array:
        return data.profile(np.maximum(1 / inverse, data.found)) >= floor

    end = bisect(inside, 1 / data.root, outer, 26)
    return 1 / np.where(inside(outer), outer, end)


def _job(intervals: bool, row: Row, seed: int) -> Experiment | None:
    return None if row["nu"] == "inf" else Experiment(int(row["nu"]), seed, intervals)


def _both_rules(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """At ν = 50 the paper's mistaken criterion matters, so both readings are shown."""
    strict = [row | {"rule": STRICT} for row in rows if row["nu"] == "50"]
    return strict + [row | {"rule": MOEK} for row in rows]


def _times(factor: float, figure: Simulated) -> Simulated:
    return Simulated(factor * figure.value, factor * figure.mcse)


def _prefix(row: Row) -> str:
    parts = [row["rule"], row.get("among", "finite")]
    return " ".join([*parts, row.get("method", "wilks"), row["level"]] if "level" in row else parts)


def _table_1(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    return {"finite": _times(PRINTED_REPLICATES, tallies.share(f"{row['rule']} kept"))}


def _table_2(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    names = {"mean": "total", "rate_mean": "rate", "relative_mse": "total_error"}
    names["rate_mse"] = "rate_error"
    return {column: tallies.mean(f"{_prefix(row)} {name}") for column, name in names.items()}


def _table_3(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    if row["nu"] == "inf":
        divisor = 2 * math.cosh(1) - 3  # his (2.21) and (2.22)
        limits = {"x_variance": -math.expm1(-1) / divisor, "y_variance": math.expm1(1) / divisor}
        return {k: Simulated(v, 0.0) for k, v in (limits | {"x_mean": 0.0, "y_mean": 0.0}).items()}
    return {
        f"{name}_{summary.__name__}": summary(f"{_prefix(row)} {name}")
        for name in "xy"
        for summary in (tallies.mean, tallies.variance)
    }


def _upper_end(tallies: Tallies, name: str) -> tuple[Simulated, Simulated]:
    """The mean of an upper end, and its mean where it is finite."""
    bounded = tallies.mean(name)
    return Simulated(math.inf, 0.0) if tallies.infinite(name) else bounded, bounded


def _table_4(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    mean, bounded = _upper_end(tallies, f"{_prefix(row)} bound")
    hit = _times(100, tallies.share(f"{_prefix(row)} bound_hit"))
    return {"hit": hit, "mean_bound": mean, "bounded": bounded}


def _table_6(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    return {name: _times(100, tallies.share(f"{_prefix(row)} {name}")) for name in _SIDES}


def _table_5(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    mean, bounded = _upper_end(tallies, f"{_prefix(row)} high")
    low = tallies.mean(f"{_prefix(row)} low")
    return {**_table_6(row, tallies), "mean_low": low, "mean_high": mean, "bounded": bounded}


def _table_7(row: Row, tallies: Tallies) -> Mapping[str, Simulated]:
    names = {"variance": "total", "intensity_variance": "intensity", "initial_variance": "initial"}
    return {column: tallies.variance(f"{_prefix(row)} {name}") for column, name in names.items()}


def _van_pul_table(
    number: int,
    title: str,
    columns: Mapping[str, str],
    figures: Callable[[Row, Tallies], Mapping[str, Simulated]],
    *remarks: str,
    **keys: str,
) -> PaperTable:
    notes = (
        "The rule for a finite estimate is Moek's (2.12). The paper's Table 1 matches its stricter "
        "(3.6), which also drops the largest finite estimates, so N₀ = 50 is shown both ways. "
        "Under (2.12) the estimate has no finite mean, and at N₀ = 50 its averages do not settle.",
        *remarks,
    )
    job, every = partial(_job, "level" in keys), {"nu": "N₀", "rule": "Rule", **keys}
    name = f"van-pul-{number}"
    return PaperTable(
        name, title, SOURCE, notes, every, columns, job, figures, variants=_both_rules
    )


_SIDES = {"too_low": "Under %", "hit": "Hit %", "too_high": "Over %"}
_BOUNDED = {"bounded": "Bounded"}
_UNBOUNDED = "One run with no upper end makes the mean ∞. Bounded is the mean of the other runs."

_VAN_PUL_TABLES = (
    _van_pul_table(1, "Finite estimates in 10,000", {"finite": "K"}, _table_1),
    _van_pul_table(
        2,
        "Means and mean square errors",
        {"mean": "E N̂", "rate_mean": "E φ̂", "relative_mse": "MSE N̂/N₀", "rate_mse": "MSE φ̂"},
        _table_2,
    ),
    _van_pul_table(
        3,
        "The centred and scaled estimates",
        {"x_mean": "E X̂", "x_variance": "Var X̂", "y_mean": "E Ŷ", "y_variance": "Var Ŷ"},
        _table_3,
    ),
    _van_pul_table(
        4,
        "One-sided upper bounds",
        {"hit": "Hit %", "mean_bound": "Mean bound", **_BOUNDED},
        _table_4,
        _UNBOUNDED,
        method="Method",
        level="Level",
    ),
    _van_pul_table(
        5,
        "Two-sided intervals",
        {**_SIDES, "mean_low": "Mean low", "mean_high": "Mean high", **_BOUNDED},
        _table_5,
        _UNBOUNDED,
        method="Method",
        level="Level",
    ),
    _van_pul_table(
        6,
        "Two-sided Wilks intervals, with the infinite estimates",
        _SIDES,
        _table_6,
        among="Among",
        level="Level",
    ),
    _van_pul_table(
        7,
        "The variances of the total and of the final failure rate",
        {"variance": "Var N̂", "intensity_variance": "Var λ̂", "initial_variance": "Var φ̂N̂"},
        _table_7,
        "The printed Var λ̂ is near the variance of the initial rate φ̂N̂, which is shown beside it.",
    ),
)


TABLES = {table.name: table for table in (*_VAN_PUL_TABLES, *_PERIODIC_TABLES)}
FIGURES = "van-pul-figures"
#: A figure is marked when it is further than this many standard errors from the printed one.
MARKED = 3.0

_COLUMNS = ("table", "row", "column", "printed_text", "printed", "ours", "mcse", "z", "differs")
_QUANTILES = 1000


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy(Study):
    """What `paper_study` gives: our figures beside a paper's. Print it for the tables.

    `plot` takes "differences" or, for van Pul's figures, "estimates", "total", "rate", "inverse" or
    "intensity".

    Attributes:
        dataset: an xarray Dataset with each figure's `table`, `row` and `column`, the `printed`
            value, `ours` with its `mcse`, their distance `z` in standard errors, and whether it
            `differs`. For van Pul's figures it holds the estimates' `quantiles`.

    Examples:
        >>> import bayes_sr as sr
        >>> table = sr.paper_study("van-pul-1", replicates=100).to_frame()
        >>> table.loc[0, ["row", "printed"]].to_dict()
        {'row': 'nu=50, rule=(3.6)', 'printed': 9027.0}
    """

    kind = "paper"

    def to_frame(self) -> "pd.DataFrame":
        return self.dataset[list(_COLUMNS)].to_dataframe().reset_index(drop=True)

    def figures(self) -> dict[str, Any]:
        return {"figures": self.to_frame().to_dict("records")}


def catalogue() -> list[tuple[str, str, int]]:
    """Each study's name, title and default replicates."""
    rows = [(table.name, table.title, table.replicates) for table in TABLES.values()]
    title = "Histograms and Q-Q plots of the estimates"
    rows.insert(len(_VAN_PUL_TABLES), (FIGURES, title, PRINTED_REPLICATES))
    return rows


def distance(ours: Simulated, printed: str, replicates: int) -> float:
    """Ours less the printed figure, beyond its rounding, in standard errors of the difference.

    The paper's own Monte Carlo error is taken to be ours, scaled to its number of replicates.
    """
    if not printed or math.isnan(ours.value):
        return math.nan
    if ours.value == float(printed):
        return 0.0
    apart = ours.value - float(printed)
    if math.isinf(apart):
        return apart
    rounding = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    beyond = math.copysign(max(abs(apart) - rounding, 0.0), apart)
    error = ours.mcse * math.sqrt(1 + replicates / PRINTED_REPLICATES)
    if error:
        return beyond / error
    return math.copysign(math.inf, beyond) if beyond else beyond


def _chosen(name: str) -> list[str]:
    names, wanted = [row[0] for row in catalogue()], str(name).strip().lower()
    # A family's name runs all its tables, and "renewal-2" runs 2A and 2B.
    found = [n for n in names if wanted in (n, n.rpartition("-")[0], n.rstrip("ab"))]
    if not found:
        close = difflib.get_close_matches(wanted, names, n=1)
        raise BayesSRError(
            f"There is no study {name!r}. {f'Did you mean {close[0]}? ' if close else ''}"
            f"The names are {', '.join(names)}."
        )
    return found


def _entries(
    table: PaperTable, row: dict[str, str], tallies: Tallies, replicates: int
) -> list[Any]:
    figures, entries = table.figures(row, tallies), []
    label = ", ".join(f"{key}={row[key]}" for key in table.keys)
    for column in table.columns:
        text, ours = row.get(column, ""), figures[column]
        z = distance(ours, text, replicates)
        printed = float(text or "nan")
        entries.append((table.name, label, column, text, printed, *ours, z, abs(z) > MARKED))
    return entries


def _distributions(tallies: list[Tallies]) -> "xr.Dataset":
    import xarray as xr

    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    tables = [[t.table(f"{MOEK} finite {q}") for t in tallies] for q in PLOTTED]
    values = [
        [quantiles(*table, shares) if table[0].size else shares * np.nan for table in row]
        for row in tables
    ]
    variables = {
        "quantiles": (("quantity", "nu", "probability"), values),
        "infinite": ("nu", [1 - t.share(f"{MOEK} kept").value for t in tallies]),
    }
    labels = {"quantity": list(PLOTTED), "nu": list(TOTALS), "probability": shares}
    return xr.Dataset(variables, labels)


def paper_study(
    name: str,
    *,
    replicates: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> PaperStudy:
    """Recompute a published simulation table, and set it beside the printed figures.

    Args:
        name: "van-pul-1" to "van-pul-7" and "van-pul-figures" for van Pul (1991); "periodic-1" to
            "periodic-4" for Das, Dewanji and Chakraborty; "renewal-1" to "renewal-5" for Das,
            Dewanji and Kundu (2019). "van-pul", "periodic" and "renewal" run a whole paper.
        replicates: for each row. By default the papers' 10,000 where the data are exponential and
            the fit is too, and fewer elsewhere.
        seed: the same seed gives the same result, wherever and however it is run.
        workers: local processes. By default all cores, once the study proves slow enough.
        scheduler: a Dask scheduler's address, or a `distributed.Client`.
        checkpoint: a folder that keeps finished chunks. Run the study again to resume from them.

    Returns:
        A `PaperStudy`. Print it for each table, with a star on the figures that differ.

    References:
        van Pul (1991), Simulations on the Jelinski-Moranda Model of Software Reliability.

        Das, Dewanji and Chakraborty, Software Reliability Modeling with Periodic Debugging
        Schedule.

        Das, Dewanji and Kundu (2019), Software Reliability based on Renewal Process Modeling.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.paper_study("van-pul-1", replicates=100)
        <PaperStudy of van-pul-1: 100 replicates>
    """
    import xarray as xr

    runner, names = Runner(workers, scheduler, checkpoint), _chosen(name)
    seed = check_seed(seed)
    if replicates is not None:
        replicates = at_least("replicates", replicates, 2, MOST_REPLICATES)
    finished: dict[tuple[str, int], Tallies] = {}

    def run(jobs: list[Job | None], count: int, what: str) -> list[Tallies]:
        """Rows and tables that share a simulation run it once."""
        new = {job.key: job for job in jobs if job and (job.key, count) not in finished}
        results = runner.run(list(new.values()), count, f"Chunks of {what}")
        finished.update(zip(((key, count) for key in new), results, strict=True))
        return [finished[job.key, count] if job else Tallies() for job in jobs]

    entries, about, dataset = [], {}, xr.Dataset()
    for table in (TABLES[each] for each in names if each in TABLES):
        rows, count = table.variants(printed_table(table.name)), replicates or table.replicates
        full = [bool(table.in_full and not replicates and table.in_full(row)) for row in rows]
        for size, quick in ((PRINTED_REPLICATES, True), (count, False)):
            part = [row for row, is_quick in zip(rows, full, strict=True) if is_quick == quick]
            results = run([table.job(row, seed) for row in part], size, table.name) if part else []
            for row, tallies in zip(part, results, strict=True):
                entries += _entries(table, row, tallies, size)
        texts = {
            key: getattr(table, key) for key in ("title", "source", "notes", "keys", "columns")
        }
        if any(full):
            texts["notes"] += (f"The exponential fit has {PRINTED_REPLICATES:,} replicates.",)
        about[table.name] = texts | {"replicates": count}
    counts = [each["replicates"] for each in about.values()]
    if FIGURES in names:
        counts.append(replicates or PRINTED_REPLICATES)
        experiments: list[Job | None] = [Experiment(nu, seed) for nu in TOTALS]
        dataset = _distributions(run(experiments, counts[-1], FIGURES))
    kinds = (str,) * 4 + (float,) * 4 + (bool,)
    for at, (column, kind) in enumerate(zip(_COLUMNS, kinds, strict=True)):
        dataset[column] = "figure", np.array([entry[at] for entry in entries], dtype=kind)
    settings = {"name": str(name).strip().lower(), "replicates": min(counts), "seed": seed}
    return issued(PaperStudy.of(dataset, settings | {"tables": about}))


def printed_table(name: str) -> list[dict[str, str]]:
    """A paper's table, as text so that its rounding is kept. Its file gives the citation."""
    file = resources.files("bayes_sr") / "studies" / "printed" / f"{name}.csv"
    lines = file.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
