"""How many bugs remain in your software, how sure that is, and whether to keep testing.

The names in `__all__` are the public interface. The subpackages are private.
"""

from . import errors, plots
from .analysis.catalogue import list_models
from .analysis.fit import fit, least_squares
from .analysis.pymc_models import build_model, recover
from .analysis.result import Fit
from .bayes.posterior import Posterior
from .classical.joe_reid import jm_cut_points, jm_mle_distribution
from .errors import BayesSRError, BayesSRWarning, DataError, ModelError, PriorError
from .io import list_datasets, load_dataset, read, read_groups, write_record
from .io.results import load
from .models import Law, Shape, register_law
from .records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents

__version__ = "0.1.0"

__all__ = [
    "BayesSRError",
    "BayesSRWarning",
    "DataError",
    "FailureCounts",
    "FailureTimes",
    "Fit",
    "Law",
    "ModelError",
    "PeriodicCounts",
    "PeriodicEvents",
    "Posterior",
    "PriorError",
    "Shape",
    "build_model",
    "errors",
    "fit",
    "jm_cut_points",
    "jm_mle_distribution",
    "least_squares",
    "list_datasets",
    "list_models",
    "load",
    "load_dataset",
    "plots",
    "read",
    "read_groups",
    "recover",
    "register_law",
    "write_record",
]
from ._api_decisions import *  # noqa: F403
from ._api_pooling import *  # noqa: F403
from ._api_studies import *  # noqa: F403
