"""Recomputing the simulation tables of three papers, and marking where they differ from print.

A `PaperTable` says which simulation lies behind each row, and its `Column`s say how each figure
comes from that simulation's tallies. `paper_study` names the papers.
"""

import csv
import difflib
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from importlib import resources
from itertools import groupby
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from bayes_sr.arguments import at_least, check_seed
from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.errors import BayesSRError
from bayes_sr.models import get_model
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.options import documented
from bayes_sr.results import Frame, issued
from bayes_sr.studies.results import Simulated, Study, Tallies, quantiles
from bayes_sr.studies.running import MOST_REPLICATES, Job, Runner
from bayes_sr.studies.scenario import Scenario
from bayes_sr.studies.truth import by_share, design_for, stream
from bayes_sr.studies.vectorised import bisect

if TYPE_CHECKING:
    import xarray as xr

#: One row of a printed table, as text under the column names of its file.
Row = Mapping[str, str]

#: Every one of the papers ran this many replicates.
PRINTED_REPLICATES = 10_000


class Column(NamedTuple):
    """One column of figures, and how it is computed. A column that the paper lacks is ours alone.

    Attributes:
        name: its name in the printed table's file.
        heading: its heading, as it is shown.
        summary: the statistic that is taken of a tallied quantity.
        quantity: the name of that quantity. A name in braces stands for the row's own value.
        scale: the factor that gives the printed unit, such as 100 for a percentage.
    """

    name: str
    heading: str
    summary: Callable[[Tallies, str], Simulated]
    quantity: str
    scale: float = 1

    def figure(self, row: Row, tallies: Tallies) -> Simulated:
        """Return our figure for one row, from the tallies of that row's simulation."""
        if row.get("nu") == "inf":
            return Simulated(_LIMITS[self.name], 0.0)
        value, mcse = self.summary(tallies, self.quantity.format_map(row))
        return Simulated(self.scale * value, self.scale * mcse)


@dataclass(frozen=True)
class PaperTable(ABC):
    """One published table, whose printed figures are in `printed/<name>.csv`.

    Attributes:
        notes: the remarks that are shown under it.
        replicates: the number that each row runs by default.
    """

    name: str
    title: str
    source: str
    columns: tuple[Column, ...]
    notes: tuple[str, ...]
    replicates: int = PRINTED_REPLICATES

    #: The headings of the columns that can say which row is which, in the order of display.
    headings: ClassVar[Mapping[str, str]]

    @abstractmethod
    def job(self, row: Row, seed: int) -> Job | None:
        """Return the simulation behind a row, or None if a formula gives its figures."""

    def rows(self) -> list[dict[str, str]]:
        """Return the rows to compute, with their printed figures as text."""
        return printed_table(self.name)

    def replicates_for(self, row: Row) -> int:
        """Return the number of replicates that one row runs by default."""
        return self.replicates

    @property
    def keys(self) -> dict[str, str]:
        """The names and headings of the columns that say which row is which."""
        first = self.rows()[0]
        return {key: heading for key, heading in self.headings.items() if key in first}


# The two papers on periodic debugging


@dataclass(frozen=True)
class PeriodicTable(PaperTable):
    """A table of fits to simulated tests of length 10.

    Each bug's gaps follow the distribution `law`, whose shape is the row's own or else `shape`.
    """

    law: str = "exponential"
    shape: float | None = None

    headings: ClassVar = {
        "fitted": "Fit",
        "nu": "ν",
        "undetected": "Undetected",
        "shape": "Shape",
        "periods": "Periods",
    }

    def job(self, row: Row, seed: int) -> Scenario:
        model = get_model(f"periodic-{self.law}")
        shape = float(row["shape"]) if "shape" in row else self.shape
        nu, undetected = int(row.get("nu", 1000)), float(row.get("undetected", 0.2))
        design = design_for(model, int(row.get("periods", 10)), end=10.0)
        truth = by_share(model, nu, undetected, {} if shape is None else {"c": shape}, design)
        fitted = get_model(f"periodic-{row.get('fitted', 'exponential')}")
        return Scenario(truth, fitted, ("wald",), seed)

    def replicates_for(self, row: Row) -> int:
        """Return the paper's own number for the quick exponential fit to exponential gaps."""
        quick = self.law == row.get("fitted") == "exponential"
        return PRINTED_REPLICATES if quick else self.replicates


def _left_out(tallies: Tallies, name: str) -> Simulated:
    """Return the number of replicates that had no failure, or no value of this quantity."""
    return Simulated(tallies.missing(name) + tallies.sum("empty"), math.nan)


_MEAN = Column("mean", "Mean", Tallies.mean, "mle.estimate")
_MEDIAN = Column("median", "Median", Tallies.median, "mle.estimate")
_SD = Column("sd", "S.d.", Tallies.sd, "mle.estimate")
_MEAN_SE = Column("mean_se", "Mean s.e.", Tallies.mean, "standard_error")
_MEDIAN_SE = Column("median_se", "Med. s.e.", Tallies.median, "standard_error")
_COVERAGE = Column("cp", "Coverage", Tallies.share, "wald.coverage_if_finite")
_LOST = Column("lost", "Left out", _left_out, "wald.coverage_if_finite")

_EXPONENTIAL = "Das, Dewanji and Chakraborty, Software Reliability Modeling with Periodic Debugging"
_RENEWAL = "Das, Dewanji and Kundu (2019), report ASU/2019/2"
_SWAPPED = (
    "The paper's s(ν̂) is set beside our sample s.d., and its sse(ν̂) beside our mean standard "
    "error: its headings say the reverse, but its figures match only this way round."
)
_FINITE = (
    "Means leave out infinite and failed estimates. The 95% Wald coverage also leaves out those "
    "with no standard error. The last column counts them all."
)


def _exponential_fit(
    number: int, law: str = "exponential", shape: float | None = None
) -> PaperTable:
    """Return a table of Das, Dewanji and Chakraborty, who fit the exponential model alone."""
    title = f"The exponential fit, when the gaps are {law}{f' with shape {shape}' if shape else ''}"
    columns = _MEAN, _SD._replace(name="s"), _MEAN_SE._replace(name="sse"), _COVERAGE, _LOST
    name, notes = f"periodic-{number}", (_FINITE, _SWAPPED)
    replicates = 1000 if shape else PRINTED_REPLICATES
    return PeriodicTable(name, title, _EXPONENTIAL, columns, notes, replicates, law.lower(), shape)


def _each_fit(number: str, law: str = "exponential", shape: float | None = None) -> PaperTable:
    """Return a table of Das, Dewanji and Kundu that compares fits to one distribution of gaps."""
    title = f"Each fit, when the gaps are {law}{f' with shape {shape}' if shape else ''}"
    columns = _MEAN, _MEDIAN, _MEAN_SE, _MEDIAN_SE, _SD, _COVERAGE, _LOST
    notes = _FINITE, "The paper does not define s(ν̃); it is read as the median standard error."
    name = f"renewal-{number}"
    return PeriodicTable(name, title, _RENEWAL, columns, notes, 100, law.lower(), shape)


def _by_periods(number: int, law: str) -> PaperTable:
    """Return a table of Das, Dewanji and Kundu that varies the number of debugging periods."""
    title = f"The number of debugging times, with {law} gaps, ν = 1000 and 20% undetected"
    name, columns = f"renewal-{number}", (_MEAN, _MEAN_SE, _COVERAGE, _LOST)
    return PeriodicTable(name, title, _RENEWAL, columns, (_FINITE,), 100, law.lower())


_PERIODIC_TABLES = (
    _exponential_fit(1),
    replace(_exponential_fit(2), title="The number of debugging times, with 20% undetected"),
    _exponential_fit(3, "Weibull", 0.9),
    _exponential_fit(4, "Weibull", 1.1),
    _each_fit("1"),
    _each_fit("2a", "Weibull", 0.9),
    _each_fit("2b", "Weibull", 1.1),
    _each_fit("3a", "gamma", 0.9),
    _each_fit("3b", "gamma", 1.1),
    _by_periods(4, "Weibull"),
    _by_periods(5, "gamma"),
)


# van Pul's simulations of Jelinski-Moranda, with φT = 1 and ν treated as a real number

SOURCE = "van Pul (1991), Simulations on the Jelinski-Moranda Model of Software Reliability"
TOTALS = (50, 500, 5000)
LEVELS = tuple(f"{percent / 100:.2f}" for percent in range(50, 100, 5))
#: The quantities that his Figures 4 to 7 plot, with their labels.
PLOTTED = {"total": "N̂", "rate": "φ̂", "inverse": "1/N̂", "intensity": "λ̂ = φ̂(N̂ − n)"}
#: The equation numbers of his two rules for when an estimate is finite.
MOEK, STRICT = "(2.12)", "(3.6)"
#: The last row of his Table 3, where ν is infinite, from his (2.21) and (2.22).
_LIMITS = {
    "x_mean": 0.0,
    "x_variance": -math.expm1(-1) / (2 * math.cosh(1) - 3),
    "y_mean": 0.0,
    "y_variance": math.expm1(1) / (2 * math.cosh(1) - 3),
}


@dataclass(frozen=True)
class Experiment:
    """The `Job` of van Pul's tables: tests of `nu` faults, fitted by Jelinski-Moranda.

    With `intervals` it tallies the intervals at the ten levels of his Tables 4 to 6, and otherwise
    the estimates. The datasets are the same either way.
    """

    nu: int
    seed: int
    intervals: bool = False
    chunk: int = 1000

    @property
    def key(self) -> str:
        return repr(self)

    def tally(self, start: int, count: int) -> Tallies:
        """Run `count` replicates from number `start`, and tally them under both rules."""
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
        """Return each estimate's values, with the centre about which to tally them."""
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
        """Return each interval's ends and whether they hold the truth, with centres of 0."""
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
    """Return the real ν whose deviance is z², on the side of the estimate that z's sign gives."""
    floor = data.profile(data.root) - z**2 / 2
    outer = np.where(z < 0, 1 / data.found, 0.0)  # the search is in 1/ν, which is bounded

    def inside(inverse: Array) -> Array:
        return data.profile(np.maximum(1 / inverse, data.found)) >= floor

    end = bisect(inside, 1 / data.root, outer, 26)
    return 1 / np.where(inside(outer), outer, end)


class VanPulTable(PaperTable):
    """A table of van Pul's, in which each row states its rule for a finite estimate."""

    headings: ClassVar = {
        "nu": "N₀",
        "rule": "Rule",
        "method": "Method",
        "among": "Among",
        "level": "Level",
    }

    def job(self, row: Row, seed: int) -> Experiment | None:
        return None if row["nu"] == "inf" else Experiment(int(row["nu"]), seed, "level" in row)

    def rows(self) -> list[dict[str, str]]:
        """Return the rows, with ν = 50 under both rules because there the choice matters."""
        printed = super().rows()
        strict = [row | {"rule": STRICT} for row in printed if row["nu"] == "50"]
        return strict + [row | {"rule": MOEK} for row in printed]


def _van_pul(number: int, title: str, *columns: Column, note: str = "") -> PaperTable:
    """Return one of van Pul's tables, with the note that they all share and any of its own."""
    rules = (
        "The rule for a finite estimate is Moek's (2.12). The paper's Table 1 matches its stricter "
        "(3.6), which also drops the largest finite estimates, so N₀ = 50 is shown both ways. "
        "Under (2.12) the estimate has no finite mean, and at N₀ = 50 its averages do not settle."
    )
    notes = (rules, note) if note else (rules,)
    return VanPulTable(f"van-pul-{number}", title, SOURCE, columns, notes)


def _mean_with_infinite(tallies: Tallies, name: str) -> Simulated:
    """Return the mean of a quantity, which is infinite if any one replicate is."""
    return Simulated(math.inf, 0.0) if tallies.infinite(name) else tallies.mean(name)


def _sides(interval: str) -> list[Column]:
    """Return the columns of how often an interval is below the truth, holds it, or is above it."""
    sides = {"too_low": "Under %", "hit": "Hit %", "too_high": "Over %"}
    return [Column(k, text, Tallies.share, f"{interval} {k}", 100) for k, text in sides.items()]


#: The start of the name under which a row's interval is tallied.
_INTERVAL = "{rule} finite {method} {level}"
_UNBOUNDED = "One run with no upper end makes the mean ∞. Bounded is the mean of the other runs."

_VAN_PUL_TABLES = (
    _van_pul(
        1,
        "Finite estimates in 10,000",
        Column("finite", "K", Tallies.share, "{rule} kept", PRINTED_REPLICATES),
    ),
    _van_pul(
        2,
        "Means and mean square errors",
        Column("mean", "E N̂", Tallies.mean, "{rule} finite total"),
        Column("rate_mean", "E φ̂", Tallies.mean, "{rule} finite rate"),
        Column("relative_mse", "MSE N̂/N₀", Tallies.mean, "{rule} finite total_error"),
        Column("rate_mse", "MSE φ̂", Tallies.mean, "{rule} finite rate_error"),
    ),
    _van_pul(
        3,
        "The centred and scaled estimates",
        Column("x_mean", "E X̂", Tallies.mean, "{rule} finite x"),
        Column("x_variance", "Var X̂", Tallies.variance, "{rule} finite x"),
        Column("y_mean", "E Ŷ", Tallies.mean, "{rule} finite y"),
        Column("y_variance", "Var Ŷ", Tallies.variance, "{rule} finite y"),
    ),
    _van_pul(
        4,
        "One-sided upper bounds",
        Column("hit", "Hit %", Tallies.share, f"{_INTERVAL} bound_hit", 100),
        Column("mean_bound", "Mean bound", _mean_with_infinite, f"{_INTERVAL} bound"),
        Column("bounded", "Bounded", Tallies.mean, f"{_INTERVAL} bound"),
        note=_UNBOUNDED,
    ),
    _van_pul(
        5,
        "Two-sided intervals",
        *_sides(_INTERVAL),
        Column("mean_low", "Mean low", Tallies.mean, f"{_INTERVAL} low"),
        Column("mean_high", "Mean high", _mean_with_infinite, f"{_INTERVAL} high"),
        Column("bounded", "Bounded", Tallies.mean, f"{_INTERVAL} high"),
        note=_UNBOUNDED,
    ),
    _van_pul(
        6,
        "Two-sided Wilks intervals, with the infinite estimates",
        *_sides("{rule} {among} wilks {level}"),
    ),
    _van_pul(
        7,
        "The variances of the total and of the final failure rate",
        Column("variance", "Var N̂", Tallies.variance, "{rule} finite total"),
        Column("intensity_variance", "Var λ̂", Tallies.variance, "{rule} finite intensity"),
        Column("initial_variance", "Var φ̂N̂", Tallies.variance, "{rule} finite initial"),
        note="The printed Var λ̂ is near the variance of the initial rate φ̂N̂, which is shown "
        "beside it.",
    ),
)


# Running the tables, and comparing them with the printed figures

TABLES = {table.name: table for table in (*_VAN_PUL_TABLES, *_PERIODIC_TABLES)}
FIGURES = "van-pul-figures"
#: A figure is marked when it is further than this many standard errors from the printed one.
MARKED = 3.0

#: The variables that a study keeps for each figure.
_COLUMNS = ("table", "row", "column", "printed_text", "printed", "ours", "mcse", "z", "differs")
#: The number of quantiles that are kept of each estimate that van Pul plots.
_QUANTILES = 1000


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy(Study):
    """The result of `paper_study`: our figures beside a paper's. Print it for the tables.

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

    def to_frame(self) -> Frame:
        """Return a table with a row for each figure, which has the printed value and ours."""
        return self.dataset[list(_COLUMNS)].to_dataframe().reset_index(drop=True)

    def figures(self) -> dict[str, Any]:
        return {"figures": self.to_frame().to_dict("records")}


def catalogue() -> list[tuple[str, str, int]]:
    """Return the name, title and default number of replicates of each study."""
    rows = [(table.name, table.title, table.replicates) for table in TABLES.values()]
    title = "Histograms and Q-Q plots of the estimates"
    rows.insert(len(_VAN_PUL_TABLES), (FIGURES, title, PRINTED_REPLICATES))
    return rows


def distance(ours: Simulated, printed: str, replicates: int) -> float:
    """Return our figure less the printed one, in standard errors of that difference.

    Any part of the difference that the paper's rounding could explain is left out. The paper's own
    Monte Carlo error is taken to be ours, scaled to its number of replicates.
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
    """Return the names of the studies that a user's name stands for."""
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


def _compare(table: PaperTable, row: Row, tallies: Tallies, replicates: int) -> list[Any]:
    """Return the values of `_COLUMNS` for each figure in one row of a table."""
    label, entries = ", ".join(f"{key}={row[key]}" for key in table.headings if key in row), []
    for column in table.columns:
        text, ours = row.get(column.name, ""), column.figure(row, tallies)
        z, printed = distance(ours, text, replicates), float(text or "nan")
        entries.append((table.name, label, column.name, text, printed, *ours, z, abs(z) > MARKED))
    return entries


def _describe(table: PaperTable, replicates: int | None) -> dict[str, Any]:
    """Return what a study keeps about a table, so that a saved study can still show it."""
    notes = table.notes
    if not replicates and max(map(table.replicates_for, table.rows())) > table.replicates:
        notes += (f"The exponential fit has {PRINTED_REPLICATES:,} replicates.",)
    return {
        "title": table.title,
        "source": table.source,
        "notes": notes,
        "keys": table.keys,
        "columns": {column.name: column.heading for column in table.columns},
        "replicates": replicates or table.replicates,
    }


def _quantiles_to_plot(tallies: list[Tallies]) -> "xr.Dataset":
    """Return the quantiles of van Pul's plotted estimates, given tallies for each of `TOTALS`."""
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


@documented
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
            "periodic-4" for Das, Dewanji and Chakraborty; or "renewal-1" to "renewal-5" for Das,
            Dewanji and Kundu (2019). "van-pul", "periodic" and "renewal" run a whole paper.
        replicates: The simulated tests for each row. The default is the papers' 10,000 where the
            data and the fit are both exponential, and fewer elsewhere.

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
        """Return each job's tallies. Rows and tables that share a simulation run it once."""
        new = {job.key: job for job in jobs if job and (job.key, count) not in finished}
        results = runner.run(list(new.values()), count, f"Chunks of {what}")
        finished.update(zip(((key, count) for key in new), results, strict=True))
        return [finished[job.key, count] if job else Tallies() for job in jobs]

    entries, about, dataset = [], {}, xr.Dataset()
    for table in (TABLES[each] for each in names if each in TABLES):
        for count, group in groupby(table.rows(), table.replicates_for):
            rows, size = list(group), replicates or count
            results = run([table.job(row, seed) for row in rows], size, table.name)
            for row, tallies in zip(rows, results, strict=True):
                entries += _compare(table, row, tallies, size)
        about[table.name] = _describe(table, replicates)
    counts = [each["replicates"] for each in about.values()]
    if FIGURES in names:
        counts.append(replicates or PRINTED_REPLICATES)
        experiments: list[Job | None] = [Experiment(nu, seed) for nu in TOTALS]
        dataset = _quantiles_to_plot(run(experiments, counts[-1], FIGURES))
    kinds = (str,) * 4 + (float,) * 4 + (bool,)
    for at, (column, kind) in enumerate(zip(_COLUMNS, kinds, strict=True)):
        dataset[column] = "figure", np.array([entry[at] for entry in entries], dtype=kind)
    settings = {"name": str(name).strip().lower(), "replicates": min(counts), "seed": seed}
    return issued(PaperStudy.of(dataset, settings | {"tables": about}))


def printed_table(name: str) -> list[dict[str, str]]:
    """Return a paper's table as text, so that its rounding is kept. Its file gives the citation."""
    file = resources.files("bayes_sr") / "studies" / "printed" / f"{name}.csv"
    lines = file.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
