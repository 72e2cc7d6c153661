"""The figures of a coverage study, from its cells' tallies."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_sr.studies.tally import UNKNOWN, Simulated, Tallies, share_of

if TYPE_CHECKING:
    import xarray as xr


class Variable(NamedTuple):
    """`summary` is applied to the tallied `quantity`, for each label of `along` if there is one."""

    along: str | None
    quantity: str
    summary: Callable[[Tallies, str], Simulated]
    description: str


def _infinite(tallies: Tallies, name: str) -> Simulated:
    return share_of(tallies.infinite(name), tallies.finite("found"))


def _failed(tallies: Tallies, name: str) -> Simulated:
    return share_of(tallies.missing(name), tallies.finite("found"))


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
    "mean": Variable("estimator", "estimate", Tallies.mean, "mean of the finite estimates"),
    "bias": Variable("estimator", "error", Tallies.mean, "mean error of the finite estimates"),
    "median": Variable(
        "estimator", "estimate", Tallies.median, "median estimate, infinite ones included"
    ),
    "sd": Variable(
        "estimator", "estimate", Tallies.sd, "standard deviation of the finite estimates"
    ),
    "infinite": Variable(
        "estimator", "estimate", _infinite, "share of estimates that are infinite"
    ),
    "failed": Variable("estimator", "estimate", _failed, "share with no estimate"),
    "mean_se": Variable(None, "standard_error", Tallies.mean, "mean Wald standard error"),
    "median_se": Variable(None, "standard_error", Tallies.median, "median Wald standard error"),
    "at_found": Variable(None, "at_found", Tallies.share, "share of MLEs that leave no bug"),
    "found": Variable(None, "found", Tallies.mean, "mean number of bugs found"),
}


def figure(tallies: Tallies, variable: str, label: str | None = None) -> Simulated:
    """One variable, for one method or estimator where it needs one."""
    _, quantity, summary, _ = VARIABLES[variable]
    name = f"{label}.{quantity}" if label else quantity
    return summary(tallies, name) if name in tallies else UNKNOWN


def as_dataset(
    cells: Iterable[Tallies], axes: Mapping[str, list[Any]], methods: tuple[str, ...]
) -> "xr.Dataset":
    """The cells come in the order of the axes' product."""
    import xarray as xr

    # A dimension named "method" would clash with the argument of xarray's `sel`.
    labels = {
        "interval": list(methods),
        "estimator": ["mle"] + (["bayes"] if "bayes" in methods else []),
    }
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
