"""`save` and `load`, and the name that each kind of result has in its file."""

import json
import os
from collections.abc import Callable
from typing import Any

from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast
from bayes_sr.analysis.borrowing.effort_result import Effort
from bayes_sr.analysis.borrowing.pool_of_curves import CurvePool
from bayes_sr.analysis.borrowing.pool_of_rates import RatePool
from bayes_sr.analysis.comparing.compare import Comparison
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.track import Track
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.results import Result
from bayes_sr.storage import borrowing, decisions, fits
from bayes_sr.storage.archive import FORMAT, Archive, Saved
from bayes_sr.storage.studies import load_study

_KINDS: dict[str, tuple[type, Callable[..., Saved], Callable[[Archive, Saved], Result]]] = {
    "fit": (Fit, fits.put_fit, fits.fit_from),
    "checks": (Checks, fits.put_checks, fits.checks_from),
    "forecast": (Forecast, decisions.put_forecast, decisions.forecast_from),
    "plan": (Plan, decisions.put_plan, decisions.plan_from),
    "track": (Track, decisions.put_track, decisions.track_from),
    "comparison": (Comparison, decisions.put_comparison, decisions.comparison_from),
    "backtest": (Backtest, decisions.put_backtest, decisions.backtest_from),
    "demonstration": (Demonstration, decisions.put_demonstration, decisions.demonstration_from),
    "pool of curves": (CurvePool, borrowing.put_curve_pool, borrowing.curve_pool_from),
    "pool of rates": (RatePool, borrowing.put_rate_pool, borrowing.rate_pool_from),
    "effort": (Effort, borrowing.put_effort, borrowing.effort_from),
    "effort forecast": (
        EffortForecast,
        borrowing.put_effort_forecast,
        borrowing.effort_forecast_from,
    ),
}


def save(result: Result, path: str | os.PathLike[str]) -> None:
    [(name, put)] = [
        (name, put) for name, (kind, put, _) in _KINDS.items() if isinstance(result, kind)
    ]
    archive = Archive()
    archive.write({"result": name, **put(archive, result)}, path)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved result, study or pooled prior.

    A result under a distribution of your own needs its `register_law` to be called first.

    Args:
        path: a file that `save`, or a command's `--save` or `--save-prior`, wrote.

    Returns:
        What was saved, as the same class.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.forecast("ntds", "goel-okumoto").save("forecast.nc")
        >>> sr.load("forecast.nc").remaining.interval(0.9)
        (0.0, 6.0)
    """
    import xarray as xr

    if not os.path.isfile(os.path.expanduser(path)):
        raise DataError(f"There is no file {os.fspath(path)!r}. Check the path.")
    try:
        with open(os.path.expanduser(path), "rb") as file:
            if file.read(1) == b"{":
                return PooledPrior.load(path)
        with xr.open_datatree(os.path.expanduser(path), engine="h5netcdf") as opened:
            tree = opened.load()
        if "bayes_sr_study_format" in tree.attrs:
            return load_study(path)
        if (version := int(tree.attrs["bayes_sr_format"])) > FORMAT:
            raise DataError(
                f"{path} has format {version}, and this bayes_sr reads up to {FORMAT}. Upgrade it."
            )
        header = json.loads(tree.attrs["bayes_sr"])
        name = header.get("result", "fit").removeprefix("planned ")  # format 2's "planned effort"
        if name not in _KINDS:
            raise DataError(f"{path} holds a kind of result that this bayes_sr lacks. Upgrade it.")
        groups = {key: group.to_dataset() for key, group in tree.children.items()}
        return _KINDS[name][2](Archive(groups), header)
    except BayesSRError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise DataError(
            f"{path} is not a saved bayes_sr result, or is damaged ({type(error).__name__}). "
            "Pass a file written by --save; for failure data use `read`."
        ) from error
