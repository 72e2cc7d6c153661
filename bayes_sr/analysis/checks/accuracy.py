"""Whether a posterior was computed accurately."""

from collections.abc import Iterator

from bayes_sr.bayes.diagnostics import disagreement
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.findings import Finding, Kind

#: The error of a posterior's chances that is worth a warning.
MOST_ERROR = 0.02


def inaccurate(posterior: Posterior) -> Finding:
    name = posterior.model.name
    if posterior.engine == "smc":
        return Finding(
            Kind.INACCURATE,
            f"The quick sampler of {name} did not settle on these data, so its intervals may be "
            f"too narrow. Check them with `bayes-sr fit --model {name} --engine pymc`.",
        )
    return Finding(
        Kind.INACCURATE,
        f"The grid's error for {name} may be as large as {posterior.error:.0%}, which happens when "
        "a posterior has several peaks or an extreme tail. Use a firmer prior, or check with "
        f"`bayes-sr fit --model {name} --engine pymc`.",
    )


#: Sampled and exact CDFs may differ by this many Monte Carlo errors.
_MOST_DISAGREEMENT = 4.0


def accuracy_findings(posterior: Posterior, quick: Posterior) -> Iterator[Finding]:
    """`quick` is the same posterior without PyMC, which may be that one itself."""
    if quick.error is not None and not quick.error < MOST_ERROR:
        yield inaccurate(quick)
    if posterior.diagnostics is None:
        return
    yield from posterior.diagnostics.findings()
    if posterior.sampled is not None and quick.model.finite:
        gap = disagreement(
            posterior.sampled["posterior"].to_dataset()["total"].values, quick.total, quick.ess
        )
        if gap > _MOST_DISAGREEMENT:
            yield Finding(
                Kind.INACCURATE,
                f"PyMC and the default engine differ by {gap:.1f} Monte Carlo errors. Trust the "
                "one that has no other warning, and raise --draws.",
            )
