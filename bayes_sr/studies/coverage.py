"""Coverage studies: how often each interval holds the true total, over a grid of problems.

Each cell of the grid is a `Scenario`. This module checks the user's choices, runs the cells, and
gathers their tallies into one Dataset.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_sr.analysis.inputs.priors import as_prior
from bayes_sr.arguments import at_least, check_level, check_seed, natural
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Model, get_model, overdispersed
from bayes_sr.options import documented
from bayes_sr.records import FailureTimes, Record
from bayes_sr.results import Frame, issued, whole
from bayes_sr.studies import truth
from bayes_sr.studies.results import UNKNOWN, Simulated, Study, Tallies, share_of
from bayes_sr.studies.running import MOST_REPLICATES, Runner
from bayes_sr.studies.scenario import METHODS, Scenario

if TYPE_CHECKING:
    import xarray as xr


class Variable(NamedTuple):
    """One variable of a coverage study, and how it is computed from a cell's tallies.

    Attributes:
        along: its dimension beyond the grid, "interval" or "estimator", if it has one.
        quantity: the name of the tallied quantity.
        summary: the statistic that is taken of that quantity.
        description: what the Dataset says of it.
    """

    along: str | None
    quantity: str
    summary: Callable[[Tallies, str], Simulated]
    description: str


def _infinite(tallies: Tallies, name: str) -> Simulated:
    """Return the share of the fitted replicates in which a quantity is infinite."""
    return share_of(tallies.infinite(name), tallies.finite("found"))


def _failed(tallies: Tallies, name: str) -> Simulated:
    """Return the share of the fitted replicates in which a quantity is missing."""
    return share_of(tallies.missing(name), tallies.finite("found"))


_of_estimates = partial(Variable, "estimator", "estimate")

_SHARES = {
    "coverage": "share of intervals that hold the truth; a missing interval is a miss",
    "too_low": "share of intervals that lie wholly below the truth",
    "too_high": "share of intervals that lie wholly above the truth",
    "no_interval": "share with no interval",
    "unbounded": "share of intervals with no upper end",
    "bound_coverage": "share of one-sided upper bounds that are at least the truth",
    "coverage_if_finite": "coverage among the intervals of replicates with a finite MLE",
}

VARIABLES = {
    **{name: Variable("interval", name, Tallies.share, text) for name, text in _SHARES.items()},
    "width": Variable("interval", "width", Tallies.median, "median width, unbounded ones included"),
    "mean_width": Variable("interval", "width", Tallies.mean, "mean width of bounded intervals"),
    "mean": _of_estimates(Tallies.mean, "mean of the finite estimates"),
    "bias": Variable("estimator", "error", Tallies.mean, "mean error of the finite estimates"),
    "median": _of_estimates(Tallies.median, "median estimate, infinite ones included"),
    "sd": _of_estimates(Tallies.sd, "standard deviation of the finite estimates"),
    "infinite": _of_estimates(_infinite, "share of estimates that are infinite"),
    "failed": _of_estimates(_failed, "share with no estimate"),
    "mean_se": Variable(None, "standard_error", Tallies.mean, "mean Wald standard error"),
    "median_se": Variable(None, "standard_error", Tallies.median, "median Wald standard error"),
    "at_found": Variable(None, "at_found", Tallies.share, "share of MLEs that leave no bug"),
    "found": Variable(None, "found", Tallies.mean, "mean number of bugs found"),
}


def figure(tallies: Tallies, variable: str, label: str | None = None) -> Simulated:
    """Return one variable of a cell. `label` names the method or estimator, if it needs one."""
    _, quantity, summary, _ = VARIABLES[variable]
    name = f"{label}.{quantity}" if label else quantity
    return summary(tallies, name) if name in tallies else UNKNOWN


def _as_dataset(
    cells: Iterable[Tallies], axes: Mapping[str, list[Any]], methods: tuple[str, ...]
) -> "xr.Dataset":
    """Return every variable of every cell. The cells come in the order of the axes' product."""
    import xarray as xr

    # A dimension named "method" would clash with the argument of xarray's `sel`.
    estimators = ["mle", "bayes"] if "bayes" in methods else ["mle"]
    labels = {"interval": list(methods), "estimator": estimators}
    rows: dict[str, list[Any]] = {name: [] for name in (*VARIABLES, "fitted", "no_failure")}
    for tallies in cells:
        rows["fitted"].append(tallies.finite("found"))
        rows["no_failure"].append(round(tallies.sum("empty")))
        for name, (along, *_) in VARIABLES.items():
            each = [figure(tallies, name, label) for label in labels.get(along or "", [""])]
            rows[name].append(each if along else each[0])

    def variable(values: Any, along: str | None, description: str) -> xr.Variable:
        shape = [*map(len, axes.values()), *np.shape(values)[1:]]
        dims = [*axes, along] if along else list(axes)
        return xr.Variable(dims, np.reshape(values, shape), {"description": description})

    variables = {}
    for name, (along, _, _, description) in VARIABLES.items():
        value, error = np.moveaxis(np.array(rows[name], dtype=float), -1, 0)
        variables[name] = variable(value, along, description)
        variables[f"{name}_mcse"] = variable(error, along, f"Monte Carlo standard error of {name}")
    variables["fitted"] = variable(rows["fitted"], None, "replicates behind every share")
    variables["no_failure"] = variable(rows["no_failure"], None, "replicates with nothing to fit")
    return xr.Dataset(variables, {**axes, **labels})


AXES = ("model", "schedule", "nu", "undetected")

#: The default number of bootstrap resamples in each replicate.
_RESAMPLES = 199
#: By default, the bootstrap runs only if it is vectorised and no true total is larger than this.
_BOOTSTRAP_UP_TO = 200


@dataclass(frozen=True, eq=False, repr=False)
class CoverageStudy(Study):
    """The result of `coverage_study`: how each interval behaved. Print it for a table.

    `plot` takes "coverage", "misses", "width" or "estimates".

    Attributes:
        dataset: an xarray Dataset over model, schedule, nu and undetected, with interval or
            estimator where they apply. Each variable has a description, and each figure a twin
            `<name>_mcse` with its Monte Carlo standard error. `study["name"]` gives a variable.

    Examples:
        >>> import bayes_sr as sr
        >>> study = sr.coverage_study(nu=[10, 20], undetected=0.2, replicates=100)
        >>> study.to_frame().pivot(index="nu", columns="interval", values="coverage").shape
        (2, 4)
    """

    kind = "coverage"

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Return warnings about replicates that had no estimate or no failure."""
        data, texts = self.dataset, []
        failed = (data["failed"] * data["fitted"]).fillna(0).sum(AXES).round()
        classical = bool((data["interval"] != "bayes").any())
        for estimator, count in failed.to_series().items():
            if count and (classical or estimator == "bayes"):
                what = {"mle": "maximum likelihood estimate", "bayes": "posterior"}[estimator]
                texts.append(
                    f"{count:,.0f} of {int(data['fitted'].sum()):,} replicates have no {what}, "
                    "because it does not exist for their data or could not be computed. An "
                    "interval that is missing counts as a miss."
                )
        if (empty := float((data["no_failure"] / self.settings["replicates"]).max())) > 0.05:
            texts.append(
                f"In one cell, {empty:.0%} of the tests found no failure. They cannot be fitted, "
                "and every figure is for the tests that found at least one."
            )
        return tuple(noted(Kind.NO_ESTIMATE, texts))

    def figures(self) -> dict[str, Any]:
        """Return a list of the cells, each with its labels and all its variables."""
        data = self.dataset
        arrays = {str(name): (v.values, v.dims[len(AXES) :]) for name, v in data.data_vars.items()}
        labels = {str(dim): data[dim].values.tolist() for dim in data.dims}
        cells = []
        for at in np.ndindex(data["fitted"].shape):
            cell = {axis: labels[axis][i] for axis, i in zip(AXES, at, strict=True)}
            for name, (values, more) in arrays.items():
                one = values[at].tolist()
                cell[name] = dict(zip(labels[str(more[0])], one, strict=True)) if more else one
            cells.append(cell)
        return {"cells": cells}

    def to_frame(self) -> Frame:
        """Return a row for each cell and method, with the estimator that the method goes with."""
        data = self.dataset
        own = data["interval"].copy(data=np.where(data["interval"] == "bayes", "bayes", "mle"))
        return data.sel(estimator=own).to_dataframe([*AXES, "interval"]).reset_index()


def _listed(name: str, given: Any) -> list[Any]:
    """Return an argument that is one value or several as a list, which must not be empty."""
    many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    items = list(given) if many else [given]
    if not items:
        raise BayesSRError(f"{name} is empty. Give at least one value.")
    return items


def _distinct(name: str, labels: list[Any]) -> list[Any]:
    """Return the labels of an axis, after checking that none is repeated."""
    for position, label in enumerate(labels):
        if label in labels[:position]:
            raise BayesSRError(f"{name} has {label} twice. Give each value once.")
    return labels


def _schedules(model: Model, periods: Any, debug_times: Any, end: Any) -> list[tuple[str, Record]]:
    """Return the label and the empty record of each debugging schedule that was asked for."""
    found = []
    if periods is not None or debug_times is None:
        for count in _listed("periods", periods):
            design = truth.design_for(model, count, end=end)
            timed = isinstance(design, FailureTimes)
            found.append(("instant" if timed else str(truth.ends_of(design).size), design))
    if debug_times is not None:
        lists = _listed("debug_times", debug_times)
        for times in lists if isinstance(lists[0], Iterable) else [lists]:
            design = truth.design_for(model, debug_times=times, end=end)
            found.append(("at " + ",".join(f"{t:.10g}" for t in truth.ends_of(design)), design))
    return found


def _model_to_fit(name: str, fixed: Mapping[str, object] | None, overdispersion: bool) -> Model:
    """Return a model with the user's options, after checking that it has a total to cover."""
    model = get_model(name)
    if not model.finite:
        raise ModelError(
            f"{model.name} has no finite total, so it gives no interval to cover. Choose a model "
            "with one; `bayes-sr models` lists them."
        )
    if fixed is not None and not isinstance(fixed, Mapping):
        raise ModelError(f"fixed maps names to values, such as {{'c': 2}}, not {fixed!r}.")
    return (overdispersed(model) if overdispersion else model).fixing(fixed)


def _methods(methods: Any, bootstrap: int | None) -> tuple[str, ...]:
    """Return the interval methods that were asked for, checked and in their usual order."""
    given = _listed("methods", METHODS if methods is None else methods)
    asked = [str(method).strip().lower() for method in given]
    if unknown := [method for method in asked if method not in METHODS]:
        raise BayesSRError(f"There is no method {unknown[0]!r}. Choose from {', '.join(METHODS)}.")
    if methods and bootstrap is not None and bool(bootstrap) != ("bootstrap" in asked):
        raise BayesSRError(
            f"bootstrap is {bootstrap}, but the methods are {', '.join(asked)}. Make them agree."
        )
    return tuple(m for m in METHODS if m in asked and (m != "bootstrap" or bootstrap != 0))


@documented
def coverage_study(
    model: str | Sequence[str] = "jelinski-moranda",
    *,
    nu: float | Sequence[float] = (10, 20, 50, 100),
    undetected: float | Sequence[float] = (0.2, 0.4),
    periods: int | Sequence[float | None] | None = None,
    debug_times: Sequence[float] | Sequence[Sequence[float]] | None = None,
    end: float | None = None,
    true_model: str | None = None,
    parameters: Mapping[str, object] | None = None,
    replicates: int | None = None,
    methods: Sequence[str] | None = None,
    bootstrap: int | None = None,
    level: float = 0.95,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
    seed: int | None = 0,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> CoverageStudy:
    """Simulate tests of known size, and measure how each interval for the total behaves.

    Args:
        model: The model to fit, or several.
        nu: The true totals. For an NHPP they are the means of the Poisson number of bugs.
        undetected: The shares of the bugs that the test is expected to miss.
        periods: The numbers of equal debugging periods, by default 10. For a true model that fixes
            each bug at once, they are numbers of intervals to count failures in, and by default the
            times are used.
        debug_times: One schedule of unequal periods, or several.
        end: The length of the test, by default 100. It matters only to a prior on the rate.
        true_model: The model that makes the data. The default is the first that is fitted.
        parameters: The true model's shapes. One that is left out takes the centre of its default
            prior.
        replicates: The simulated tests in each cell. The default is 2,000 for the exponential
            models, and otherwise 200.
        methods: Any of "wald", "wilks", "bootstrap" and "bayes". The default is all, but the
            bootstrap only for the exponential models with a total of up to 200.
        bootstrap: The resamples in each replicate, by default 199, or 0 for none.
        level: The probability of every interval, from 0.5 up.
        overdispersion: Let the failures of each fitted NHPP come in bursts.

    Returns:
        A `CoverageStudy`, with each method's coverage, width and bias. Print it for a table.

    Examples:
        >>> import bayes_sr as sr
        >>> coverage = sr.coverage_study(nu=20, undetected=0.2, replicates=200)["coverage"]
        >>> coverage.sel(interval="bayes").item() > coverage.sel(interval="wald").item()
        True
    """
    runner = Runner(workers, scheduler, checkpoint)
    names, seed = _listed("model", model), check_seed(seed)
    models = [_model_to_fit(name, fixed, overdispersion) for name in names]
    if (level := check_level(level)) < 0.5:
        raise BayesSRError(f"Give a level from 0.5 up, such as 0.95, not {level:g}.")
    resamples = None if bootstrap is None else natural("bootstrap", bootstrap, 1_000_000)
    if methods is None and not any(each.has_mle for each in models):
        methods = ["bayes"]
    chosen, belief = _methods(methods, resamples), as_prior(prior)
    source = truth.true_model(true_model or names[0], parameters)
    schedules = _schedules(source, periods, debug_times, end)
    totals, shares = _listed("nu", nu), _listed("undetected", undetected)
    truths = [
        truth.by_share(source, total, share, parameters, design)
        for (_, design), total, share in product(schedules, totals, shares)
    ]
    labels = [each.name for each in models], [label for label, _ in schedules]
    sizes = [t if t % 1 else whole(t) for t in totals]
    values: list[list[Any]] = [*labels, sizes, list(map(float, shares))]
    axes = {axis: _distinct(axis, each) for axis, each in zip(AXES, values, strict=True)}

    cells = [Scenario(t, m, chosen, seed, level).under(belief) for m, t in product(models, truths)]
    priors = {cell.model.name: cell.prior.describe(cell.model) for cell in cells[:: len(truths)]}
    quick = all(cell.form for cell in cells)
    if not methods and resamples is None and not (quick and max(totals) <= _BOOTSTRAP_UP_TO):
        chosen = tuple(method for method in chosen if method != "bootstrap")
    resamples = (resamples or _RESAMPLES) if "bootstrap" in chosen else 0
    bayes = tuple(method for method in chosen if method == "bayes")
    cells = [
        replace(cell, methods=chosen if cell.model.has_mle else bayes, resamples=resamples)
        for cell in cells
    ]
    if replicates is None:
        replicates = 2000 if quick else 200
    replicates = at_least("replicates", replicates, 1, MOST_REPLICATES)

    dataset = _as_dataset(runner.run(cells, replicates, "Chunks of replicates"), axes, chosen)
    shapes = {shape.name: truths[0].parameters[shape.name] for shape in source.shapes}
    settings = {
        "model": ", ".join(axes["model"]),
        "true_model": source.name,
        "parameters": shapes,
        "total_is_expected": not source.counts_faults,
        "end": end,
        "replicates": replicates,
        "bootstrap": resamples,
        "level": level,
        "prior": priors,
        "fixed": dict(fixed or {}),
        "overdispersion": bool(overdispersion),
        "seed": seed,
    }
    return issued(CoverageStudy.of(dataset, settings))
