"""Every plot. Each takes a result and optional axes, and returns the matplotlib axes."""

from .views.plots.intervals import plot_intervals as intervals
from .views.plots.survival import plot_survival as survival

__all__ = ["intervals", "survival"]
