"""One model on one dataset, by every method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bayes_sr.analysis.deciding.breakdown import columns_for
from bayes_sr.analysis.deciding.choosing import Subject, ensemble_for
from bayes_sr.analysis.deciding.forecast import forecast_of
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.analysis.inputs.priors import for_other_models
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.arguments import check_engine, check_level, natural
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.models import DEFAULT, Likelihood
from bayes_sr.models.published import curves
from bayes_sr.options import documented
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import Record
from bayes_sr.results import Later, issued


@documented
def fit(
    data: Any,
    model: str | None = None,
    *,
    engine: str = "auto",
    by: str | Sequence[str] | None = None,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    planned: Any = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    level: float = 0.95,
    covariates: str | Sequence[str] | None = None,
    fixed: Mapping[str, object] | None = None,
    bootstrap: int | None = None,
    mission: Length | None = None,
    seed: int | None = 0,
    overdispersion: bool | None = None,
    draws: int = 2000,
    chains: int = 4,
) -> Fit | Any:
    """Estimate how many bugs remain, with Wald, Wilks, bootstrap and Bayesian intervals.

    With no model named, the result leads with its `answer`, which is what `forecast` gives. The
    rest of it compares the methods on the textbook model for the kind of data.

    Args:
        model: One name from the list of models, to fit that model alone. By default the answer is
            by "spectrum", and the methods are compared on the textbook model for the data.
        engine: How the posterior is computed. "auto" compiles nothing: it uses quadrature, or
            sequential Monte Carlo where there are many parameters. "pymc" uses NUTS, and with
            history, effort or lists and no model, it samples "spectrum" alone.
        covariates: For counts, the columns that multiply each bug's hazard, such as hours and
            testers. The model is then the baseline of a proportional-hazards model, and each
            covariate has an effect.
        overdispersion: Let the failures of an NHPP come in bursts. With covariates they do by
            default if the counts scatter more than chance would.

    Returns:
        A `Fit`. Print it for the answer in words, or see its `intervals()`, `mle` and `posterior`.
        Each reason for doubt is issued as a `BayesSRWarning`. The result's `warnings` keeps them,
        and adds any from the answer and from the checks that simulate.

        With no failure and no prior there are no methods to compare. Under the default model the
        result is then a `Forecast`.

    References:
        van Pul, Simulations on the Jelinski-Moranda model of software reliability (1991), for
        Wald against Wilks. `list_models` gives each model's source.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds-production", "jelinski-moranda", bootstrap=0)
        >>> fit.intervals().loc[["wald", "wilks", "bayes"], ["low", "high"]].round().values.tolist()
        [[20.0, 42.0], [26.0, 94.0], [27.0, 286.0]]
    """
    choices = Choices.among(arguments := dict(locals()))
    check_engine(engine)
    record = choices.read(data)
    if (
        model in (None, DEFAULT.name)
        and record.timed
        and not (record.faults_found or choices.has_hazards)
    ):
        subject = Subject.of(record, arguments | {"overdispersion": overdispersion or None})
        if subject.fit().clean:
            return issued(forecast_of(subject))
    # The textbook model could not stand beside such an answer.
    if choices.for_the_default_model and (engine == "pymc" or not record.faults_found):
        model = model or DEFAULT.name
    (likelihood, known), ruler = choices.bound(record, model), choices.ruler(record)
    settings = Settings(
        level=check_level(level),
        mission=1.0 if mission is None else ruler.of_use("mission", mission),
        mission_asked=mission is not None,
        seed=choices.seed,
        bootstrap=None if bootstrap is None else natural("bootstrap", bootstrap, 10_000_000),
        fixed=dict(fixed or {}),
        overdispersion=likelihood.model.bursty and likelihood.model.has_mle,
        standard_model=model is None and not choices.has_hazards and record.timed,
        planned=ruler.planned,
        by=columns_for(by, record),
    )
    result = fitted(record, likelihood, known, settings, engine, draws, chains)
    # The answer waits until it is looked at, unless it has evidence to judge or is all there is.
    with_answer = bool(prior is not None or seeded is not None or choices.for_the_default_model)
    with_answer |= likelihood.model.gives_the_answer
    return issued(result, result.findings_at_once(with_answer))


def fitted(
    record: Record,
    likelihood: Likelihood,
    prior: Prior,
    settings: Settings,
    engine: str = "auto",
    draws: int = 2000,
    chains: int = 4,
) -> Fit:
    """Do the work of `fit`, from checked arguments and with no warning issued."""
    default = None
    if settings.standard_model:
        default = Later(partial(ensemble_for, record, None, prior, seed=settings.seed))
        settings = replace(settings, unused=prior.for_the_default_model)
        prior = for_other_models(prior)
    joint, methods = Joint.of(likelihood, prior), methods_for(likelihood.model)
    posterior = Later(partial(methods.quick, joint, settings.seed))
    if engine == "pymc":
        posterior = Later.of(methods.pymc(joint, draws=draws, chains=chains, seed=settings.seed))
    elif default is None:
        posterior()  # it is all that was asked for, and its warnings are due now
    estimates = Estimates.of(*point_estimate(prior.with_its_data(likelihood)), settings)
    return Fit(record, estimates, posterior, default)


def least_squares(data: Any, curve: str) -> curves.LeastSquares:
    """The "logistic" or "gompertz" curve, fitted to the cumulative failures by least squares.

    `fit` takes the same names, and gives their likelihood fit with intervals.

    Args:
        data: failure times or counts: a record, a bundled dataset's name, or what `read` takes.
        curve: "logistic" for k / (1 + m·exp(−p t)), or "gompertz" for k·a^(b^t).

    Returns:
        The fit, whose `params` has the curve's parameters. Its total is k, with no interval.

    References:
        Hossain, Software Reliability Models (1989).

    Examples:
        >>> import bayes_sr as sr
        >>> round(sr.least_squares("ntds-production", "logistic").params["k"])
        25
    """
    return curves.least_squares(resolve_timed(data), curve)
