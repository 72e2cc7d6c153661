"""A fit, and its checks, into an archive and out of it."""

from dataclasses import asdict, replace
from functools import partial

from bayes_sr.analysis.deciding.choosing import ensemble_for
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.analysis.fitting.prequential import Predictions
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.fitting.settings import Settings
from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.bayes.rates import Detected
from bayes_sr.classical.bootstrap import Bootstrap
from bayes_sr.models import DEFAULT, Likelihood
from bayes_sr.models.predictive import Planned
from bayes_sr.models.seeds import Seeds
from bayes_sr.results import with_figures
from bayes_sr.storage.archive import Archive, Saved, mle_from, of_mle
from bayes_sr.storage.decisions import ensemble_from, put_ensemble


def put_fit(archive: Archive, fit: Fit) -> Saved:
    archive.put_draws(fit.posterior.groups())
    return _put_parts(archive, fit)


def _put_parts(archive: Archive, fit: Fit) -> Saved:
    if fit.estimates.bootstrap is not None:
        archive.put_arrays("bootstrap", vars(fit.estimates.bootstrap))
    header = {
        "model": fit.model,
        "data": archive.put_record("data", fit.data, fit.settings.by),
        "settings": asdict(fit.settings),
        "mle": of_mle(fit.mle),
        "mle_seeds": fit.estimates.likelihood.seeds,
        "held": {"mle": fit.estimates.model.fixed, "posterior": fit.posterior.model.fixed},
        **archive.put_posterior("nodes", fit.posterior),
    }
    if fit.default and fit.answer and fit.answer.ensemble.by_default_model:
        answer = fit.answer.ensemble.members[0].posterior
        header["answer"] = {"held": answer.model.fixed, **archive.put_posterior("answer", answer)}
    elif fit.default and fit.answer:  # as a report's fit can have
        header["other_answer"] = put_ensemble(archive, fit.answer.ensemble)
    return header


def fit_from(archive: Archive, header: Saved) -> Fit:
    record, planned = archive.record("data", header["data"]), header["settings"].get("planned")
    older = {"mission_asked": header["settings"]["mission"] != 1}
    settings = Settings(
        **older | header["settings"] | {"planned": planned and Planned.from_dict(planned)}
    )
    options = {k: v for k, v in settings.fixed.items() if k not in header["held"]["posterior"]}
    bound = likelihood_for(record, header["model"], options, settings.overdispersion)
    for_mle, for_posterior = (
        Likelihood(replace(bound.model, fixed=header["held"][key]), bound.stats)
        for key in ("mle", "posterior")
    )
    posterior, default = archive.posterior("nodes", header, for_posterior, archive.draws()), None
    if "answer" in header:
        likelihood = Likelihood.of(replace(DEFAULT, fixed=header["answer"]["held"]), record)
        answer = archive.posterior("answer", header["answer"], likelihood)
        default = partial(Ensemble.single, record, answer, settings.seed)
        settings = replace(settings, unused=answer.joint.prior.for_the_default_model)
    elif "other_answer" in header:
        default = partial(ensemble_from, archive, header["other_answer"])
    elif settings.standard_model:
        # Format 1 has no answer, and holds a default prior on the rate as if it had been stated.
        prior = posterior.joint.prior
        prior = replace(prior, rate=Detected()) if prior.rate == Detected() else prior
        default = partial(ensemble_for, record, None, prior, None, None, settings.seed)
    if seeds := header.get("mle_seeds"):  # older files have an MLE of the record alone
        for_mle = replace(for_mle, seeds=Seeds(*seeds))
    estimates = Estimates.of(for_mle, mle_from(header["mle"]), settings)
    if "bootstrap" in archive:
        estimates = with_figures(estimates, bootstrap=Bootstrap(**archive.arrays("bootstrap")))
    return Fit(record, posterior, estimates, default)


def put_checks(archive: Archive, checks: Checks) -> Saved:
    if checks.predictions:
        archive.put_arrays("predictions", vars(checks.predictions))
    parts, answer = checks.goodness, checks.answer
    fit = Fit(parts.data, parts.posterior, parts.estimates, (lambda: answer) if answer else None)
    return _put_parts(archive, fit) | {"predictor": checks.predictor}


def checks_from(archive: Archive, header: Saved) -> Checks:
    made = Predictions(**archive.arrays("predictions")) if "predictions" in archive else None
    fit = fit_from(archive, header)
    return Checks(
        fit.goodness, made, fit.ensemble if "answer" in header else None, header.get("predictor")
    )
