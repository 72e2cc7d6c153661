"""A term of the joint density, beside the prior and the record's likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self

from bayes_sr.errors import PriorError
from bayes_sr.models import DEFAULT, Model, Stats, Theta
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array, Namespace, T


@dataclass(frozen=True)
class Point(Generic[T]):
    """Where a term is evaluated.

    Attributes:
        hyper: the numbers of the prior and of every term.
        log_hazard: log(−log S), where S is the chance that the test misses a given bug.
        log_totals: for a term that `weighs_total`, values of log ν on a last axis.
    """

    hyper: Mapping[str, T]
    stats: Stats[T]
    theta: Theta[T]
    log_hazard: T
    log_totals: T


@dataclass(frozen=True)
class Evidence(ABC):
    """Its fields are plain data, which is what a saved result holds of it."""

    #: The keyword that gives it, and its name in JSON and in saved files.
    source: ClassVar[str]
    #: Whether other models than the default take it.
    for_any_model: ClassVar[bool] = False
    #: Whether it speaks of other software, and so counts with the prior and not the likelihood.
    is_prior: ClassVar[bool] = False

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        return cls(**saved)

    @abstractmethod
    def describe(self) -> str:
        """A few words, to follow "Without"."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """What it assumes, which every result repeats."""
        return ()

    def on(self, model: Model) -> Model:
        """The model that takes it. Raises if that one cannot."""
        if not (self.for_any_model or isinstance(model, Spectrum)):
            raise PriorError(
                f"{model.name} cannot use {self.describe()}. Leave the model out, so that "
                f"{DEFAULT.name} answers, or leave out {self.source}."
            )
        return model

    def off(self, model: Model) -> Model:
        """The inverse of `on`."""
        return model

    def hyper(self, stats: Stats) -> dict[str, Any]:
        """The numbers that its formulas take, so that a compiled model serves for others."""
        return {}

    def with_hyper(self, hyper: Mapping[str, Any]) -> Self:
        """The inverse of `hyper`. `pm.set_data` can change only a term that is `for_any_model`."""
        return self

    @property
    def measures_total(self) -> bool:
        """Whether it can bound all the bugs, even those too rare to leave a trace in a test."""
        return False

    @property
    def weighs_total(self) -> bool:
        """Whether it depends on ν. It then gives a value for each of the point's `log_totals`."""
        return False

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T | float:
        return 0.0

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        """For each figure that it speaks of, the chance that it has no bearing on this test."""
        return {}
