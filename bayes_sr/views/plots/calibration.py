"""The ranks of a simulation-based calibration, against what a correct engine gives."""

import numpy as np

from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible

_BARS = 20


@legible
def plot_calibration(study: CalibrationStudy, what: str | None) -> "style.Figure":
    from scipy import stats

    style.choose(what, ["ranks"])
    settings, n = study.settings, max(int(study["fitted"]), 1)
    title = f"Ranks of the truth: {settings['model']}, {settings['engine']} engine"
    figure, grid = style.panels(
        title, 2, study["quantity"].size, (2.7, 2.1), sharex=True, sharey="row"
    )
    # Each grey band holds the whole of a correct engine's panel 99 times in 100.
    bars, reach = stats.binom.interval(1 - 0.01 / _BARS, n, 1 / _BARS), stats.kstwo.isf(0.01, n)
    for column, ranks in enumerate(study["ranks"]):
        above, below = grid[:, column]
        edges = np.linspace(0, 1, ranks.size + 1)
        counts = ranks.values.reshape(_BARS, -1).sum(axis=1)
        above.axhspan(*bars, color=style.GREY, alpha=0.15, linewidth=0)
        above.stairs(counts, np.linspace(0, 1, _BARS + 1), color=style.BLUE, linewidth=1.5)
        below.axhspan(-reach, reach, color=style.GREY, alpha=0.15, linewidth=0)
        below.plot(edges, np.append(0, np.cumsum(ranks.values)) / n - edges, color=style.BLUE)
        style.label(above, ranks["quantity"].item(), "", "" if column else "Replicates")
        style.label(below, "", "Rank (grey: 99% band)", "" if column else "CDF less uniform")
    return figure
