"""Every plot. Each takes a result and optional axes, and returns the matplotlib axes."""

from .views.plots.chains import plot_rank as rank
from .views.plots.chains import plot_trace as trace
from .views.plots.checks import plot_gaps as gaps
from .views.plots.checks import plot_ks as ks
from .views.plots.checks import plot_trend as trend
from .views.plots.checks import plot_u as u_plot
from .views.plots.decisions import plot_comparison as comparison
from .views.plots.decisions import plot_cost as cost
from .views.plots.decisions import plot_plan as plan
from .views.plots.intervals import plot_intervals as intervals
from .views.plots.outlook import plot_forecast as forecast
from .views.plots.outlook import plot_intensity as intensity
from .views.plots.outlook import plot_reliability as reliability
from .views.plots.outlook import plot_remaining as remaining
from .views.plots.survival import plot_survival as survival

__all__ = [
    "comparison",
    "cost",
    "forecast",
    "gaps",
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
