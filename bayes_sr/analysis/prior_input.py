"""What every function's `prior=` accepts."""

from ..bayes.priors import Prior


def as_prior(given: object) -> Prior:
    return Prior.of(given)
