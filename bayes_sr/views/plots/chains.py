"""ArviZ's trace and rank plots of a sampled posterior, in the house colours."""

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes.compat import for_arviz, hushed
from bayes_sr.errors import BayesSRError
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

if TYPE_CHECKING:
    import xarray as xr


def _draws(result: Any) -> "xr.Dataset":
    posterior = getattr(result, "posterior", result)
    sampled = getattr(posterior, "sampled", None)
    if sampled is None or getattr(posterior, "engine", "pymc") != "pymc":
        raise BayesSRError(
            "Trace and rank plots show how chains mixed, and only NUTS has chains. "
            'Pass a fit made with engine="pymc".'
        )
    draws = sampled["posterior"].to_dataset()
    repeats = ("remaining", "nu", "log10_total", "logit_detected") if "total" in draws else ()
    return draws[[n for n, v in draws.data_vars.items() if v.ndim == 2 and n not in repeats]]


def _plot(kind: str, result: Any) -> Any:
    import xarray as xr

    draws = _draws(result)
    if kind == "rank":  # ties in a count would look like chains that disagree
        rng = np.random.default_rng(0)
        draws = draws.map(lambda v: v + rng.random(v.shape) * bool((v % 1 == 0).all()))
    names, chains = list(draws.data_vars), draws.sizes["chain"]
    colours = [style.COLOURS[i % len(style.COLOURS)] for i in range(chains)]
    size: dict[str, Any] = {"figsize": (7.5, 0.4 + 1.6 * len(names)), "layout": "constrained"}
    data = for_arviz(xr.DataTree.from_dict({"posterior": draws}))
    with hushed():
        import arviz as az
        import matplotlib.pyplot as plt

        if not version("arviz").startswith("0."):
            options = {"color": colours, "col_wrap": 1, "figure_kwargs": size}
            made = getattr(az, f"plot_{kind}")(data, backend="matplotlib", **options)
            axes = np.array([made.viz["plot"][name].item() for name in names])
        elif kind == "rank":
            axes = plt.subplots(len(names), squeeze=False, **size)[1][:, 0]
            az.plot_rank(data, ax=axes, colors=colours, backend="matplotlib", show=False)
        else:
            # This version always draws a density beside each trace. It goes to a spare figure.
            axes = plt.subplots(len(names), squeeze=False, **size)[1][:, 0]
            spare, unseen = plt.subplots(len(names), squeeze=False)
            both = np.column_stack([unseen[:, 0], axes])
            az.plot_trace(data, axes=both, compact=False, chain_prop={"color": colours}, show=False)
            plt.close(spare)
    for ax, name in zip(axes, names, strict=True):
        ax.set_title("")
        x = ("Draw" if kind == "trace" else ax.get_xlabel()) if ax is axes[-1] else ""
        style.label(style.axes(ax), str(name), x, (ax.get_ylabel() if kind == "rank" else ""))
        low, high = float(draws[name].min()), float(draws[name].max())
        if kind == "trace" and low > 0 and high > 30 * low:
            ax.set(yscale="log", ylim=(low / 1.5, high * 1.5))
    return axes


@legible
def plot_trace(fit: Any) -> Any:
    """Each chain's draws in order.

    Args:
        fit: a `Fit` made with `engine="pymc"`, or a `Posterior` from `recover`.

    Returns:
        An array of matplotlib axes on a new figure, one for each variable.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", engine="pymc", draws=500, bootstrap=0)
        >>> sr.plots.trace(fit)[0].figure.savefig("trace.png")
    """
    return _plot("trace", fit)


@legible
def plot_rank(fit: Any) -> Any:
    """Each chain's ranks among all draws. They are uniform if the chains mixed.

    Args:
        fit: a `Fit` made with `engine="pymc"`, or a `Posterior` from `recover`.

    Returns:
        An array of matplotlib axes on a new figure, one for each variable.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", engine="pymc", draws=500, bootstrap=0)
        >>> sr.plots.rank(fit)[0].figure.savefig("rank.png")
    """
    return _plot("rank", fit)
