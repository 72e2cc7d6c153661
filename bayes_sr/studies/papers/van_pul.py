"""van Pul's simulations of Jelinski-Moranda, with φT = 1 and ν treated as a real number."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.studies.papers.table import PRINTED_REPLICATES, PaperTable, Row
from bayes_sr.studies.tally import Simulated, Tallies
from bayes_sr.studies.truth import stream
from bayes_sr.studies.vectorised import bisect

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
