"""The bugs found as testers are added, and what further ones would add."""

import numpy as np

from bayes_sr.analysis.deciding.more_testers import TesterForecast
from bayes_sr.arguments import interval_shares
from bayes_sr.views.numbers import level
from bayes_sr.views.plots import style
from bayes_sr.views.plots.fonts import legible


@legible
def plot_more_testers(forecast: TesterForecast, ax: "style.Axes | None" = None) -> "style.Axes":
    data, ax = forecast.data, style.axes(ax)
    seen = data.detections().columns()
    ax.plot(
        seen["time"],
        seen["count"].cumsum(),
        "o-",
        color="black",
        label="Found, in the list's order",
    )
    further = np.unique(np.round(np.linspace(1, max(forecast.horizon, data.end), 6)))
    laws = (forecast.posterior.new_bugs(n, forecast.ensemble.seed) for n in further)
    new = [law.quantile(interval_shares(forecast.level)) for law in laws]
    median, low, high = data.faults_found + np.array([(0, 0, 0), *new]).T
    testers = data.end + np.append(0, further)
    ax.fill_between(
        testers,
        low,
        high,
        color=style.BLUE,
        alpha=0.2,
        lw=0,
        label=f"{level(forecast.level)} interval",
    )
    ax.plot(testers, median, color=style.BLUE, label="Median")
    ax.locator_params(integer=True)
    ax.set_ylim(0)
    style.label(ax, style.titled("With more testers", data.name), "Testers", "Bugs found")
    style.legend(ax)
    return ax
