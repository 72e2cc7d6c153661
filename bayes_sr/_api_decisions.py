"""Public names."""

from .analysis.backtest import Backtest, backtest
from .analysis.compare import Comparison, compare
from .analysis.forecast import Forecast, forecast
from .analysis.plan import Plan, plan
from .analysis.prequential import Checks, check
from .analysis.report import Report, report

__all__ = [
    "Backtest",
    "Checks",
    "Comparison",
    "Forecast",
    "Plan",
    "Report",
    "backtest",
    "check",
    "compare",
    "forecast",
    "plan",
    "report",
]
