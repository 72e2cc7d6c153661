"""Public names."""

from .analysis.carried import PooledPrior
from .analysis.effort import build_effort_model, effort
from .analysis.effort_result import Effort
from .analysis.pool import build_pool_model, pool
from .analysis.pool_result import Pool

__all__ = [
    "Effort",
    "Pool",
    "PooledPrior",
    "build_effort_model",
    "build_pool_model",
    "effort",
    "pool",
]
