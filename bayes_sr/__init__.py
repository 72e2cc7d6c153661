"""How many bugs remain in your software, how sure that is, and whether to keep testing.

The names in `__all__` are the public interface. The subpackages are private.
"""

from bayes_sr import errors, plots
from bayes_sr.analysis.comparing import Comparison, compare
from bayes_sr.analysis.deciding.backtest import Backtest, backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration, demonstrate
from bayes_sr.analysis.deciding.forecast import Forecast, forecast
from bayes_sr.analysis.deciding.plan import Plan, plan
from bayes_sr.analysis.deciding.track import Track, track
from bayes_sr.analysis.fitting.checks import Checks, check
from bayes_sr.analysis.fitting.fit import fit, least_squares
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.methods import list_models
from bayes_sr.analysis.pool_result import Pool
from bayes_sr.analysis.pooling import build_pool_model, pool
from bayes_sr.analysis.pymc_models import build_model, observe, recover
from bayes_sr.analysis.report import Report, report
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.classical.exponential import jm_cut_points, jm_mle_distribution
from bayes_sr.errors import BayesSRError, BayesSRWarning, DataError, ModelError, PriorError
from bayes_sr.models import Law, Shape, register_law
from bayes_sr.reading.api import read
from bayes_sr.reading.datasets import list_datasets, load_dataset
from bayes_sr.reading.groups import read_groups
from bayes_sr.records import BugLists, FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents
from bayes_sr.records.writing import write_record
from bayes_sr.storage.loading import load
from bayes_sr.studies.calibration import CalibrationStudy, calibration_study
from bayes_sr.studies.coverage import CoverageStudy, coverage_study
from bayes_sr.studies.papers import PaperStudy, paper_study
from bayes_sr.studies.truth import simulate
from bayes_sr.version import __version__ as __version__

__all__ = [
    "Backtest",
    "BayesSRError",
    "BayesSRWarning",
    "BugLists",
    "CalibrationStudy",
    "Checks",
    "Comparison",
    "CoverageStudy",
    "DataError",
    "Demonstration",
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
    "Track",
    "backtest",
    "build_model",
    "build_pool_model",
    "calibration_study",
    "check",
    "compare",
    "coverage_study",
    "demonstrate",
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
    "observe",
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
    "track",
    "write_record",
]
