"""The likelihoods as ordinary PyMC models, for users who sample or extend them themselves."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.priors import likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.pooling import pool_of_rates
from bayes_sr.arguments import natural
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.errors import DataWarning, ModelError, PriorWarning
from bayes_sr.models import DEFAULT, Model, fixing
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.overdispersed import DISPERSION
from bayes_sr.options import documented
from bayes_sr.reading.datasets import resolve
from bayes_sr.records import Record

if TYPE_CHECKING:
    import pymc as pm


@documented
def build_model(
    data: Any,
    model: str | None = None,
    *,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    covariates: str | Sequence[str] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> "pm.Model":
    """A PyMC model with the number of faults summed out exactly, so that NUTS can sample it.

    Args:
        model: A name from `list_models`. The default is the textbook model for the data, or
            "spectrum" if there is `history`, `effort` or `lists`. "time-to-fix" is the model of how
            long a tracker's bugs stay open, which has no total.
        covariates: For counts, the columns that multiply each bug's hazard, such as hours and
            testers. The model is then the baseline of a proportional-hazards model, and each
            covariate has an effect.
        overdispersion: Let the failures of an NHPP come in bursts.

    Returns:
        A `pm.Model` that names the rate, each shape and `detected`, the chance that the test finds
        a given bug. `recover` turns its draws into a posterior of the total.

    Examples:
        >>> import bayes_sr as sr
        >>> model = sr.build_model("ntds", "jelinski-moranda")
        >>> model["phi"] in model.free_RVs, model["detected"] in model.deterministics
        (True, True)
    """
    choices = Choices.among(locals())
    record = choices.read(data)
    if model == fixing.NAME:
        return _of_fixes(record, [name for name in choices.for_fitting if name != "model"])
    model = model or (DEFAULT.name if choices.for_the_default_model else None)
    joint = Joint.of(*choices.bound(record, model))
    for note in joint.prior.notes:
        warnings.warn(PriorWarning(note), stacklevel=2)
    with hushed():
        import pymc as pm

        from bayes_sr.bayes.graph.models import build

        with build(methods_for(chosen := joint.likelihood.model).for_pymc(joint)) as built:
            if isinstance(chosen, ProportionalHazards) and chosen.covariates:
                pairs = zip(chosen.effects, chosen.covariates, strict=True)
                each = pm.math.stack([built[shape.name] / column.sd for shape, column in pairs])
                built.add_coord("covariate", chosen.effort_columns)
                pm.Deterministic("effect", each, dims="covariate")
    return built


def _of_fixes(record: Record, given: list[str]) -> "pm.Model":
    if given := [name for name in given if name != "overdispersion"]:
        raise ModelError(f"{fixing.NAME} takes no {given[0]}. For other priors, use `observe`.")
    with hushed():
        from bayes_sr.bayes.graph.models import new_model
        from bayes_sr.bayes.graph.observing import declare_fix_time

        with new_model() as model:
            declare_fix_time("age", fixing.Waits.of(record), {}, "")
    return model


def observe(name: str, data: Any, model: str | None = None, **parameters: Any) -> Any:
    """Add a dataset's likelihood to the current PyMC model, as an observed variable.

    Args:
        name: that variable's name. Those that it needs are called `<name>_<parameter>`.
        data: a record, a bundled dataset's name, or anything that `read` takes.
        model: a name from `list_models`. By default the textbook one for the data. Or
            "time-to-fix", whose parameters are `cumulative`, `scale` and `decay`.
        **parameters: `rate` and the model's shapes, each as a variable, a `.dist()` or a number.
            One that is left out gets its default prior, and a `dispersion` adds bursts to an NHPP.
            `total` is a prior, under which the total is summed out: a `.dist()`, whose parameters
            may be variables if it is Poisson or negative binomial, or a text such as "poisson:20".
            It may instead be a variable or a number. An NHPP's `a` is the Poisson mean of the
            total.

    Returns:
        The observed variable. After sampling, `recover` gives the dataset's total.

    Examples:
        >>> import bayes_sr as sr
        >>> import pymc as pm
        >>> with pm.Model() as model:
        ...     seen = sr.observe("nav", "ntds", rate=pm.LogNormal("rate", -5, 1))
        ...
        >>> [variable.name for variable in model.observed_RVs]
        ['nav']
    """
    with hushed():
        import pymc as pm

        from bayes_sr.bayes.graph import observing

        if pm.Model.get_context(error_if_none=False) is None:
            raise ModelError("Call sr.observe inside `with pm.Model():`.")
        record = resolve(data)
        if model == fixing.NAME:
            return observing.declare_fix_time(name, fixing.Waits.of(record), parameters, f"{name}_")
        likelihood = likelihood_for(record, model, None, DISPERSION.name in parameters)
        given = _by_usual_names(likelihood.model, parameters)
        settings = likelihood.model.settable
        fixed = {k: v for k, v in given.items() if k in settings and not observing.is_variable(v)}
        if fixed:
            likelihood = likelihood_for(record, likelihood.model, fixed)
        for note in (*record.notes, *likelihood.stats.notes):
            warnings.warn(DataWarning(f"In {name}: {note}"), stacklevel=2)
        return observing.observe(name, likelihood, given, methods_for(likelihood.model).for_pymc)


def _by_usual_names(model: Model, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with "rate" and "total" for the model's own names of those."""
    usual = {name: name for name in (*model.parameter_names, *model.settable)}
    if model.finite:
        usual |= {"total": "total", "nu": "total"}
    if model.finite and model.rate_name in usual:
        usual |= {"rate": "rate", model.rate_name: "rate"}
    if unknown := [name for name in parameters if name not in usual]:
        raise ModelError(
            f"{model.name} has no parameter {unknown[0]!r}. It takes {', '.join(usual)}."
        )
    given = {usual[name]: value for name, value in parameters.items() if value is not None}
    stated = sum(value is not None for value in parameters.values())
    if len(given) < stated or {"total", model.size_name} <= given.keys():
        raise ModelError(f"{' and '.join(parameters)} give one parameter twice. Give it once.")
    return given


def recover(model: "pm.Model", draws: Any, *, seed: int = 0) -> Any:
    """The total that was summed out of a PyMC model, drawn for each of the model's draws.

    Args:
        model: one of ours, changed or extended as you like, or your own with `observe` in it.
        draws: what `pm.sample` returned, or any other form of them that ArviZ takes.
        seed: the same seed gives the same totals.

    Returns:
        For `build_model` a `Posterior`, and for `build_pool_model` a `Pool`. With `observe`, a
        mapping from each dataset's name to its `Posterior`.

    Examples:
        >>> import bayes_sr as sr
        >>> import pymc as pm
        >>> model = sr.build_model("ntds")
        >>> draws = pm.sample(500, model=model, nuts_sampler="nutpie", progressbar=False)
        >>> sr.recover(model, draws).remaining.median < 5
        True
    """
    seed = natural("seed", seed)
    with hushed():
        from bayes_sr.bayes.graph.observing import read_back

        found = read_back(model, draws)
    results = {
        name: each.specification.posterior(each.sampled, seed + 2**32 * position)
        for position, (name, each) in enumerate(found.items())
    }
    first, result = next(iter(found.values())), next(iter(results.values()))
    if len(found) > 1 or not first.built:
        if any(isinstance(each, Pooled) for each in results.values()):
            raise ModelError(
                "A pool cannot be recovered beside sr.observe. Observe each group instead."
            )
        return Grouped(results, True, first.sampled.tree)
    return pool_of_rates(result, 0.95) if isinstance(result, Pooled) else result
