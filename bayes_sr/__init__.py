"""How many bugs remain in your software, how sure that is, and whether to keep testing.

The names in `__all__` are the public interface. The subpackages are private.
"""

from . import errors, plots
from .analysis.borrowing.carried import PooledPrior
from .analysis.borrowing.effort import build_effort_model, effort
from .analysis.borrowing.effort_result import Effort
from .analysis.borrowing.pool import build_pool_model, pool
from .analysis.borrowing.pool_result import Pool
from .analysis.catalogue import list_models
from .analysis.deciding.backtest import Backtest, backtest
from .analysis.deciding.compare import Comparison, compare
from .analysis.deciding.forecast import Forecast, forecast
from .analysis.deciding.plan import Plan, plan
from .analysis.deciding.report import Report, report
from .analysis.fitting.fit import fit, least_squares
from .analysis.fitting.prequential import Checks, check
from .analysis.fitting.result import Fit
from .analysis.pymc_models import build_model, recover
from .bayes.posterior import Posterior
from .classical.joe_reid import jm_cut_points, jm_mle_distribution
from .errors import BayesSRError, BayesSRWarning, DataError, ModelError, PriorError
from .io import list_datasets, load_dataset, read, read_groups, write_record
from .io.results import load
from .models import Law, Shape, register_law
from .records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents
from .studies.calibration import CalibrationStudy, calibration_study
from .studies.coverage import CoverageStudy, coverage_study
from .studies.papers.study import PaperStudy, paper_study
from .studies.results import load_study
from .studies.truth import simulate

__version__ = "0.1.0"

__all__ = [
    "Backtest",
    "BayesSRError",
    "BayesSRWarning",
    "CalibrationStudy",
    "Checks",
    "Comparison",
    "CoverageStudy",
    "DataError",
    "Effort",
    "FailureCounts",
    "FailureTimes",
    "Fit",
    "Forecast",
    "Law",
    "ModelError",
    "PaperStudy",
    "PeriodicCounts",
    "PeriodicEvents",
    "Plan",
    "Pool",
    "PooledPrior",
    "Posterior",
    "PriorError",
    "Report",
    "Shape",
    "backtest",
    "build_effort_model",
    "build_model",
    "build_pool_model",
    "calibration_study",
    "check",
    "compare",
    "coverage_study",
    "effort",
    "errors",
    "fit",
    "forecast",
    "jm_cut_points",
    "jm_mle_distribution",
    "least_squares",
    "list_datasets",
    "list_models",
    "load",
    "load_dataset",
    "load_study",
    "paper_study",
    "plan",
    "plots",
    "pool",
    "read",
    "read_groups",
    "recover",
    "register_law",
    "report",
    "simulate",
    "write_record",
]
