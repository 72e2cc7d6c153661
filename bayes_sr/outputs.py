"""Which view, plot and file belongs to each type of result."""

import os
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
from bayes_sr.views import (
    compare,
    covariates,
    fit,
    forecast,
    plan,
    pool,
    reading,
    report,
    studies,
    track,
)
from bayes_sr.views.document import Document
from bayes_sr.views.plots.decisions import (
    plot_comparison,
    plot_demonstration,
    plot_forecast_or_bounds,
    plot_plan_or_cost,
    plot_track,
)
from bayes_sr.views.plots.outlook import above_the_tracker, plot_more_testers
from bayes_sr.views.plots.posterior import plot_forest, plot_intervals
from bayes_sr.views.plots.studies import plot_calibration, plot_coverage, plot_paper


def describe(result: object, **options: bool) -> Document:
    """What is printed of it. A result is asked itself, since a saved one has its own words."""
    if isinstance(result, Result):
        return Document.from_data(result.blocks(**{name: on for name, on in options.items() if on}))
    return lay_out(result, **options)


@singledispatch
def lay_out(result: object, **options: bool) -> Document:
    """The result laid out as sentences and tables."""
    raise TypeError(f"A {type(result).__name__} has no description.")


@singledispatch
def figures(result: Any, *, details: bool = False, **options: bool) -> dict[str, Any]:
    """The result for JSON, which always has the details."""
    return dict(result.to_dict(**options))


@singledispatch
def plot(result: object, choice: Any) -> Any:
    """Its main plot. `choice` is the axes to draw on or, for a study, which plot to draw."""
    raise TypeError(f"A {type(result).__name__} has no plot.")


@singledispatch
def save(result: object, path: str | os.PathLike[str]) -> None:
    raise TypeError(f"A {type(result).__name__} cannot be saved.")


def _plot_fit(result: Fit, ax: Any) -> Any:
    return (covariates.plot if result.has_covariates else above_the_tracker(plot_intervals))(
        result, ax
    )


page = report.page
figures.register(Reading, reading.figures)

lay_out.register(Backtest, track.describe_backtest)
lay_out.register(CalibrationStudy, studies.describe_calibration)
lay_out.register(Checks, fit.describe_checks)
lay_out.register(Track, track.describe)
lay_out.register(Comparison, compare.describe)
lay_out.register(CoverageStudy, studies.describe_coverage)
lay_out.register(Demonstration, plan.describe_demonstration)
lay_out.register(Fit, fit.describe)
lay_out.register(Forecast, forecast.describe)
lay_out.register(PaperStudy, studies.describe_paper)
lay_out.register(Plan, plan.describe)
lay_out.register(Pool, pool.describe)
lay_out.register(PooledPrior, pool.describe_prior)
lay_out.register(Reading, reading.describe)
lay_out.register(TesterForecast, forecast.describe_testers)
lay_out.register(Report, report.describe)

plot.register(CalibrationStudy, plot_calibration)
plot.register(Track, plot_track)
plot.register(Comparison, plot_comparison)
plot.register(CoverageStudy, plot_coverage)
plot.register(Demonstration, plot_demonstration)
plot.register(Fit, _plot_fit)
plot.register(Forecast, above_the_tracker(plot_forecast_or_bounds))
plot.register(PaperStudy, plot_paper)
plot.register(Plan, above_the_tracker(plot_plan_or_cost))
plot.register(TesterForecast, plot_more_testers)
plot.register(Pool, plot_forest)

save.register(Result, loading.save)
save.register(Report, report.save)
