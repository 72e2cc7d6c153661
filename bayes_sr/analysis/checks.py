"""Whether the data agree with the fitted model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..classical.goodness import tail_share
from ..errors import ModelFitWarning

if TYPE_CHECKING:
    from .result import Fit


def to_dict(fit: "Fit") -> dict[str, Any]:
    test, resampled = fit._goodness, fit._bootstrap
    if test is None:
        return {"ks": {"statistic": None}}
    checks: dict[str, Any] = {
        "ks": {
            "statistic": test.ks,
            "n": test.n,
            "p_value": test.ks_p_value,
            "p_value_bootstrap": tail_share(test.ks, resampled.ks) if resampled else None,
            "band": test.critical_distance(fit.level) if test.pearson is None else None,
        }
    }
    if test.pearson is not None:
        checks["chi_square"] = {
            "statistic": test.pearson,
            "p_value": test.pearson_p_value,
            "p_value_bootstrap": tail_share(test.pearson, resampled.pearson) if resampled else None,
        }
    return checks


def warnings(fit: "Fit") -> Iterator[ModelFitWarning]:
    yield from ()
