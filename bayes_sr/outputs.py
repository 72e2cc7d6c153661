"""Which view, plot and file belongs to each type of result."""

from collections.abc import Callable, Iterable
from functools import singledispatch
from typing import Any

from bayes_sr.analysis.comparing import Comparison
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast, TesterForecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.track import Track
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.pool_result import Pool
from bayes_sr.analysis.report import Report
from bayes_sr.reading.building import Reading
from bayes_sr.results import Result
from bayes_sr.storage import loading
from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import PaperStudy
from bayes_sr.views import fit, forecast, hindsight, plan, pool, reading, report, studies
from bayes_sr.views.document import Block, Document
from bayes_sr.views.plots import decisions, outlook, posterior
from bayes_sr.views.plots import studies as study_plots


def describe(result: object, **options: bool) -> Document:
    """Return what is printed of a result. One that was opened from a file keeps its saved words."""
    if isinstance(result, Result):
        return Document.from_data(result.blocks(**{name: on for name, on in options.items() if on}))
    return lay_out(result, **options)


def lay_out(result: object, **options: bool) -> Document:
    """Lay a result out afresh, as sentences and tables."""
    return Document(_view(result, **options))


@singledispatch
def _view(result: object, **options: bool) -> Iterable[Block]:
    raise TypeError(f"A {type(result).__name__} has no description.")


@singledispatch
def figures(result: Any, *, details: bool = False, **options: bool) -> dict[str, Any]:
    """Return a result as JSON data, which always has the details."""
    return dict(result.to_dict(**options))


@singledispatch
def plot(result: object, choice: Any) -> Any:
    """Draw a result's main plot. `choice` is the axes or, for a study, which plot to draw."""
    raise TypeError(f"A {type(result).__name__} has no plot.")


def _plot_fit(result: Fit, ax: Any) -> Any:
    """Draw the effect of a fit's covariates if it has any, and otherwise each method's interval."""
    usual = outlook.above_the_tracker(posterior.plot_intervals)
    return (posterior.plot_covariates if result.has_covariates else usual)(result, ax)


page = report.page
save = singledispatch(loading.save)
save.register(Report, report.save)
figures.register(Reading, reading.figures)

#: Each type of result has a view, and most have a main plot.
_OUTPUTS: dict[type, tuple[Callable[..., Iterable[Block]], Callable[..., Any] | None]] = {
    Backtest: (hindsight.describe_backtest, None),
    CalibrationStudy: (studies.describe_calibration, study_plots.plot_calibration),
    Checks: (fit.describe_checks, None),
    Comparison: (hindsight.describe_comparison, decisions.plot_comparison),
    CoverageStudy: (studies.describe_coverage, study_plots.plot_coverage),
    Demonstration: (plan.describe_demonstration, decisions.plot_demonstration),
    Fit: (fit.describe, _plot_fit),
    Forecast: (forecast.describe, outlook.above_the_tracker(decisions.plot_forecast_or_bounds)),
    PaperStudy: (studies.describe_paper, study_plots.plot_paper),
    Plan: (plan.describe, outlook.above_the_tracker(decisions.plot_plan_or_cost)),
    Pool: (pool.describe, posterior.plot_forest),
    PooledPrior: (pool.describe_prior, None),
    Reading: (reading.describe, None),
    Report: (report.describe, None),
    TesterForecast: (forecast.describe_testers, outlook.plot_more_testers),
    Track: (hindsight.describe_track, decisions.plot_track),
}
for kind, (view, main_plot) in _OUTPUTS.items():
    _view.register(kind, view)
    if main_plot:
        plot.register(kind, main_plot)
