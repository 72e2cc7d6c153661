"""`forecast`, and the kind of result that each kind of record gets."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_sr.analysis.deciding.choosing import Subject
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.more_testers import TesterForecast
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.arguments import check_level, natural
from bayes_sr.errors import BayesSRError
from bayes_sr.models.predictive import Planned
from bayes_sr.records import Record
from bayes_sr.results import issued


def forecast(
    data: Any,
    model: str | None = None,
    *,
    horizon: Length | None = None,
    level: float = 0.95,
    mission: Length | None = None,
    use: float | None = None,
    pace: float | None = None,
    next_failures: int = 3,
    by: str | Sequence[str] | None = None,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    planned: Any = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Forecast:
    """Predict the failures to come, allowing for unequal bugs and uneven testing.

    A length of time is a number in the data's unit, words such as "3 months", or a date to go on
    until. With `effort`, words in the effort's unit, such as "100 hours", are an amount of effort.
    With no failure and no prior the number of bugs is unknown, and `remaining` is None.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, which is not fitted again: a fit, a forecast, a plan, a pool, an effort result,
            or what `recover` gives. Then leave out the model, the evidence and their settings.
        model: by default "spectrum", or "mth" for testers' lists. "average" weighs several of the
            papers' models, and any other name from `list_models` is used alone.
        horizon: how far past the end of the test to look. By default, to the end of a `planned`
            list, or as long again; or for several testers' lists, by one more tester.
        level: the probability of every interval.
        mission: the length of use that the reliability is for, by default one time unit.
        use: how heavy use is after the release, as a multiple of the test's pace. Reliability and
            the MTBF are for that, and so is the horizon unless `pace` or `planned` is given.
        pace: how hard further testing is, as such a multiple. Both keep the mix of operations.
        next_failures: how many of the coming failures to give a waiting time for.
        by: a column of a tracker's labels, such as "Priority", or a list of two. Each value then
            gets its own bugs found, open and to come.
        prior: what you knew before the test. A text such as "90% sure it is between 5 and 40" or
            "poisson:20" for the total, a SciPy or PyMC distribution, or a list of these.
        history: earlier releases, as records or files; a pool or its prior; "earlier", for the
            versions before the `release` that was read; or "public-tests" or "public-releases".
        effort: for counts, the column that has the amount of testing in each interval.
        planned: the effort in each coming interval, as a list or as one number for all. By default,
            and after the list, it is the test's average.
        lists: what each of several inspectors found before the test, and was then fixed. A
            `BugLists`, a dict of lists, or a file.
        seeded: "7/10" or (7, 10), if this test found 7 of 10 faults that were planted on purpose.
        fixed: shapes of the named model to hold, such as {"c": 2}.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do, and the
            other models do not.
        seed: for sampling. The same seed gives the same result. With 0, what was fitted already
            keeps its own.

    Returns:
        A `Forecast`, with `new_failures`, `remaining`, `reliability`, `mtbf` and the one-sided
        `bounds`. Print it for the answer in words. Each reason for doubt is issued as a warning,
        and kept in its `warnings`.

    References:
        Miller, Exponential order statistic models (1986), for bugs with a spectrum of rates.

    Examples:
        >>> import bayes_sr as sr
        >>> next_year = sr.forecast("ntds", horizon=365)
        >>> next_year.model, next_year.new_failures.value < 10
        ('spectrum', True)
        >>> sr.forecast("ntds", "goel-okumoto").remaining.interval(0.9)
        (0.0, 6.0)
    """
    subject = Subject.of(data, Choices.among(locals()))
    if natural("next_failures", next_failures, 200) == 0:
        raise BayesSRError("next_failures must be 1 or more.")
    return issued(forecast_of(subject, locals()))


def forecast_of(subject: Subject, arguments: Mapping[str, Any]) -> Forecast:
    """From the arguments of `forecast`, or those of them that another function has."""
    record, mission = subject.record, arguments.get("mission")
    horizon, pace, use = (arguments.get(name) for name in ("horizon", "pace", "use"))
    ruler = subject.ruler_at(pace)
    span = (
        usual_horizon(record, subject.planned)
        if horizon is None
        else ruler.of_testing("horizon", horizon),
        1.0 if mission is None else ruler.of_use("mission", mission),
        check_level(arguments["level"]),
        int(arguments.get("next_failures", 3)),
    )
    ensemble = subject.ensemble(pace, use)
    if pace is None and not subject.planned:
        ensemble = ensemble.at(ensemble.use, ensemble.use)
    return kind_for(ensemble)(record, *span, ensemble, mission is not None)


def usual_horizon(record: Record, planned: Planned | None) -> float:
    return (planned.horizon if planned else None) or record.usual_horizon


def kind_for(ensemble: Ensemble) -> type[Forecast]:
    return Forecast if ensemble.record.timed else TesterForecast
