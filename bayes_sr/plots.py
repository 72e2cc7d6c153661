"""Every plot, by its public name. Each returns its matplotlib axes, and most take axes."""

from bayes_sr.views.plots.checks import plot_gaps as gaps
from bayes_sr.views.plots.checks import plot_ks as ks
from bayes_sr.views.plots.checks import plot_survival as survival
from bayes_sr.views.plots.checks import plot_trend as trend
from bayes_sr.views.plots.checks import plot_u as u_plot
from bayes_sr.views.plots.decisions import plot_comparison as comparison
from bayes_sr.views.plots.decisions import plot_cost as cost
from bayes_sr.views.plots.decisions import plot_demonstration as demonstration
from bayes_sr.views.plots.decisions import plot_plan as plan
from bayes_sr.views.plots.outlook import plot_backlog as backlog
from bayes_sr.views.plots.outlook import plot_forecast as forecast
from bayes_sr.views.plots.outlook import plot_groups as groups
from bayes_sr.views.plots.outlook import plot_intensity as intensity
from bayes_sr.views.plots.outlook import plot_reliability as reliability
from bayes_sr.views.plots.outlook import plot_remaining as remaining
from bayes_sr.views.plots.posterior import plot_intervals as intervals
from bayes_sr.views.plots.posterior import plot_rank as rank
from bayes_sr.views.plots.posterior import plot_trace as trace

__all__ = [
    "backlog",
    "comparison",
    "cost",
    "demonstration",
    "forecast",
    "gaps",
    "groups",
    "intensity",
    "intervals",
    "ks",
    "plan",
    "rank",
    "reliability",
    "remaining",
    "survival",
    "trace",
    "trend",
    "u_plot",
]
