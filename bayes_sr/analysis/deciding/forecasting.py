"""`forecast`, and the kind of result that each kind of record gets."""

from collections.abc import Mapping
from typing import Any

from bayes_sr.analysis.deciding.choosing import already_fitted, ensemble_for
from bayes_sr.analysis.deciding.forecast import Forecast, length_ahead
from bayes_sr.analysis.deciding.more_testers import TesterForecast
from bayes_sr.analysis.inputs.priors import with_seeded
from bayes_sr.arguments import check_level, natural, positive
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.datasets import resolve
from bayes_sr.records import Record
from bayes_sr.results import (
    issued,
)


def forecast(
    data: Any,
    model: str | None = None,
    *,
    horizon: float | None = None,
    level: float = 0.95,
    mission: float = 1.0,
    next_failures: int = 3,
    prior: object = None,
    seeded: str | tuple[int, int] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Forecast:
    """Predict the failures to come, allowing for unequal bugs and uneven testing.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, which is not fitted again: a fit, a forecast, a plan, or a posterior such as
            `recover` gives. Then leave out the model, its prior and its other settings.
        model: by default "spectrum". "average" weighs several of the papers' models, and any
            other name from `list_models` is used alone.
        horizon: how far past the end of the test to look. By default, as long again; or for
            the lists of several testers, by one more tester.
        level: the probability of every interval.
        mission: the length of use that the reliability is for.
        next_failures: how many of the coming failures to give a waiting time for.
        prior: as for `fit`.
        seeded: as for `fit`.
        fixed: shapes of the named model to hold.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do,
            and the other models do not.
        seed: for sampling. The same seed gives the same result. With 0, what was fitted already
            keeps its own.
    """
    fitted = already_fitted(data, seed, model, prior, seeded, fixed, overdispersion)
    record = fitted.record if fitted else resolve(data)
    ahead = checked_span(record, horizon, mission, level)
    if natural("next_failures", next_failures, 200) == 0:
        raise BayesSRError("next_failures must be 1 or more.")
    ensemble = fitted or ensemble_for(
        record, model, with_seeded(prior, seeded), fixed, overdispersion, seed
    )
    return issued(kind_for(record)(record, *ahead, int(next_failures), ensemble))


def checked_span(
    record: Record, horizon: float | None, mission: float, level: float
) -> tuple[float, float, float]:
    """The horizon, mission and level of a forecast."""
    return (
        length_ahead("horizon", record.usual_horizon if horizon is None else horizon, record),
        positive("mission", mission),
        check_level(level),
    )


def kind_for(record: Record) -> type[Forecast]:
    return Forecast if record.timed else TesterForecast
