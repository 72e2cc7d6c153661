"""The nonparametric law of the gaps, against parametric fits."""

import numpy as np

from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.bayes.nonparametric import CountPosterior
from bayes_sr.errors import ModelError
from bayes_sr.views.numbers import level
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible


@legible
def plot_survival(fit: Fit, *others: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """The survival curve of a `periodic-nonparametric` fit with its band, and others' MLEs.

    Args:
        fit: a `Fit` of "periodic-nonparametric".
        *others: parametric fits of the same data, each with an MLE.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    References:
        Das, Dewanji and Kundu (2019), section 4.

    Examples:
        >>> import bayes_sr as sr
        >>> free = sr.fit("seeded-faults", "periodic-nonparametric", bootstrap=0)
        >>> exponential = sr.fit("seeded-faults", "periodic-exponential", bootstrap=0)
        >>> sr.plots.survival(free, exponential).figure.savefig("survival.png")
    """
    if not (isinstance(fit, Fit) and isinstance(fit.posterior, CountPosterior)):
        raise ModelError("Pass a periodic-nonparametric fit first, and then the parametric ones.")
    if any(other.data != fit.data or not other.estimates.has_curve for other in others):
        raise ModelError("The other fits must be parametric fits of the same data, with an MLE.")
    ax, end = style.axes(ax), fit.data.end
    gaps, curves = fit.posterior.survival(fit.level)
    x = np.concatenate([[0.0], gaps, [end]])
    median, low, high = np.hstack([np.ones((3, 1)), curves, curves[:, -1:]])
    band = f"{level(fit.level)} band"
    ax.fill_between(x, low, high, step="post", color=style.GREY, alpha=0.25, lw=0, label=band)
    ax.step(x, median, where="post", color=style.INK, lw=1.4, label="Nonparametric")
    times = np.linspace(0, end, 200)
    for i, other in enumerate(others):
        found = other.estimates.curve(times) / np.exp(other.mle.theta.log_size)
        ax.plot(
            times, 1 - found, color=style.COLOURS[i % 6], ls=style.DASHES[i % 6], label=other.model
        )
    ax.set(xlim=(0, end), ylim=(0, 1.02))
    title = style.titled("Distribution of one bug's gaps", fit.data.name)
    style.label(ax, title, style.time_label(fit.data.unit, "Gap"), "Chance of a longer gap")
    style.legend(ax)
    return ax
