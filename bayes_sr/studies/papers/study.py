"""Running a paper's table, and marking where it differs from the printed one."""

import csv
import difflib
import math
import os
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.arguments import at_least, check_seed
from bayes_sr.errors import BayesSRError
from bayes_sr.results import issued
from bayes_sr.studies.papers import periodic, van_pul
from bayes_sr.studies.papers.table import PRINTED_REPLICATES, PaperTable
from bayes_sr.studies.results import Study
from bayes_sr.studies.running import MOST_REPLICATES, Job, Runner
from bayes_sr.studies.tally import Simulated, Tallies, quantiles

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

TABLES = {table.name: table for table in (*van_pul._VAN_PUL_TABLES, *periodic._PERIODIC_TABLES)}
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
    rows.insert(len(van_pul._VAN_PUL_TABLES), (FIGURES, title, PRINTED_REPLICATES))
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
    tables = [[t.table(f"{van_pul.MOEK} finite {q}") for t in tallies] for q in van_pul.PLOTTED]
    values = [
        [quantiles(*table, shares) if table[0].size else shares * np.nan for table in row]
        for row in tables
    ]
    variables = {
        "quantiles": (("quantity", "nu", "probability"), values),
        "infinite": ("nu", [1 - t.share(f"{van_pul.MOEK} kept").value for t in tallies]),
    }
    labels = {"quantity": list(van_pul.PLOTTED), "nu": list(van_pul.TOTALS), "probability": shares}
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
        experiments: list[Job | None] = [van_pul.Experiment(nu, seed) for nu in van_pul.TOTALS]
        dataset = _distributions(run(experiments, counts[-1], FIGURES))
    kinds = (str,) * 4 + (float,) * 4 + (bool,)
    for at, (column, kind) in enumerate(zip(_COLUMNS, kinds, strict=True)):
        dataset[column] = "figure", np.array([entry[at] for entry in entries], dtype=kind)
    settings = {"name": str(name).strip().lower(), "replicates": min(counts), "seed": seed}
    return issued(PaperStudy.of(dataset, settings | {"tables": about}))


def printed_table(name: str) -> list[dict[str, str]]:
    """A paper's table, as text so that its rounding is kept. Its file gives the citation."""
    file = resources.files("bayes_sr") / "studies" / "papers" / "printed" / f"{name}.csv"
    lines = file.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
