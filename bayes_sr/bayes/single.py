"""What a model must say of itself to become a PyMC model, and to be read back from its draws.

`Specification` is that description, and `Single` gives it for one dataset. Neither imports PyMC.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from bayes_sr.bayes.compat import shape_of, with_variables
from bayes_sr.bayes.diagnostics import diagnose
from bayes_sr.bayes.export import draw_new_bugs
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import Numbers, Parameter, parameters_of
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood, Model, Stats, Theta
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.parameters import with_prefix
from bayes_sr.numerics.arrays import Array, Namespace, T, pack, quiet, unpack
from bayes_sr.records import FailureCounts
from bayes_sr.records.writing import arrays_of, from_arrays

if TYPE_CHECKING:
    import xarray as xr

R = TypeVar("R")
#: The name of the PyMC data container that holds `Specification.packed`.
RECORD = "data_record"


class Sampled(NamedTuple):
    """Draws of a model, with those of all chains on the first axis of each array.

    Attributes:
        numbers: the statistics and hyperparameters that the model was sampled with.
        drawn: the hyperparameters that differ from draw to draw, as in a user's own hierarchy.
        tree: the draws as the sampler gave them.
        own_priors: whether the parameters had the priors that the specification gives them.
    """

    theta: Theta
    numbers: dict[str, Array]
    drawn: dict[str, Array]
    tree: "xr.DataTree"
    own_priors: bool = True


class Specification(ABC, Generic[R]):
    """A model's parameters and likelihood. `R` is the type of the posterior that it gives."""

    @property
    @abstractmethod
    def model(self) -> Model: ...

    @property
    @abstractmethod
    def numbers(self) -> dict[str, Array]:
        """Return every numeric input. A compiled model serves again when only these change."""

    @property
    @abstractmethod
    def structure(self) -> tuple[Any, ...]:
        """Return, as plain values, what else must match for a compiled model to serve again."""

    @property
    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @property
    @abstractmethod
    def observed(self) -> Array:
        """Return the new bugs in each stretch of time."""

    @property
    def packed(self) -> Array | None:
        """Return `observed` and the record's arrays in one vector, if `pm.set_data` can swap it."""
        return None

    @property
    def coords(self) -> dict[str, list[Any]]:
        """Return the labels of each vector parameter's axis."""
        return {each.dim: list(range(each.length)) for each in self.parameters if each.dim}

    @abstractmethod
    def log_likelihood(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> T:
        """Return the log-likelihood at θ, with every total summed out."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, numbers: Numbers, theta: Theta) -> Array:
        """Simulate `observed` in another test, for one θ."""

    @abstractmethod
    def derived(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        """Return further quantities to record with the draws."""

    @abstractmethod
    def posterior(self, sampled: Sampled, seed: int) -> R:
        """Return the posterior that these draws stand for."""

    def with_counts(self, numbers: Numbers, counts: Array) -> "Specification[R]":
        """Return the same model for a test of which only these counts are known."""
        raise ModelError(
            f"This form of {self.model.name} needs more than the new bugs in each stretch. "
            "Build the model again from the other data."
        )


PARTLY_SET = (
    "Only some of the model's data were set, so its test is not known. Give pm.set_data all the "
    "`data_vars` of a model that was built on the new data."
)


@dataclass(frozen=True, eq=False)
class Single(Specification[Posterior]):
    """The specification of one dataset's model. `kind` is the class of its posterior."""

    joint: Joint
    kind: type[Posterior] = Posterior

    @property
    def model(self) -> Model:
        return self.joint.likelihood.model

    @cached_property
    def numbers(self) -> dict[str, Array]:
        return self.joint.numbers

    @property
    def structure(self) -> tuple[Any, ...]:
        prior = self.joint.prior
        rate, lengths = replace(prior.rate, first=1.0, second=1.0), self.coords.values()
        return type(prior.total).__name__, repr(rate), *map(len, lengths)

    @cached_property
    def parameters(self) -> list[Parameter]:
        return parameters_of(self.joint)

    @cached_property
    def observed(self) -> Array:
        return self.model.stretches(self.joint.likelihood.stats).counts

    @cached_property
    def packed(self) -> Array:
        stats = self.joint.likelihood.stats
        return pack([self.observed, *arrays_of(stats.unmerged or stats.record)])

    def log_likelihood(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> T:
        return self.joint.with_numbers(numbers).log_joint(xp, theta)

    def derived(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        if not self.model.finite:
            return {}
        likelihood = self.joint.with_numbers(numbers).likelihood
        return {"detected": xp.exp(likelihood.log_exposure(xp, theta))}

    @quiet()
    def simulate(self, rng: np.random.Generator, numbers: Numbers, theta: Theta) -> Array:
        likelihood, theta = self.whole_likelihood(numbers), theta.map(lambda value: value[None])
        if not likelihood.tied:
            del theta["log_size"]
            hyper = with_prefix(numbers, "prior_")
            prior = self.joint.prior.total.with_hyper(hyper, likelihood.found)
            if (totals := prior.draw(rng, 1)) is not None:
                theta = theta.but(log_size=np.log(totals))
        return draw_new_bugs(rng, likelihood, theta, 1)[0]

    def with_counts(self, numbers: Numbers, counts: Array) -> "Single":
        likelihood = self.whole_likelihood(numbers)
        model = likelihood.model.of_first_failures
        if FailureCounts.kind not in model.kinds or isinstance(model, ProportionalHazards):
            super().with_counts(numbers, counts)
        record = FailureCounts(likelihood.model.stretches(likelihood.stats).times, counts)
        return replace(self, joint=Joint.of(Likelihood.of(model, record), self._prior(numbers)))

    def whole_likelihood(self, numbers: Numbers) -> Likelihood:
        """Return the likelihood that these inputs stand for. Raise if its record is unknown."""
        likelihood, whole = self._likelihood(numbers)
        if not whole:
            raise ModelError(PARTLY_SET)
        return likelihood

    def _likelihood(self, numbers: Numbers) -> tuple[Likelihood, bool]:
        """Return the likelihood that these inputs stand for, and whether they hold its record.

        If they do not, a record with the right length and number of bugs stands in.
        """
        own, values = self.joint.likelihood, with_prefix(numbers, "data_")
        fixed = {name: float(value) for name, value in with_prefix(numbers, "fixed_").items()}
        model, stats = replace(own.model, fixed=fixed), own.stats
        if RECORD in numbers and not np.array_equal(numbers[RECORD], self.packed):
            stats = model.statistics(from_arrays(own.record, unpack(numbers[RECORD])[1:]))
        if all(np.array_equal(values[name], value) for name, value in stats.values.items()):
            return Likelihood(model, stats), True
        record = FailureCounts([np.exp(values["log_end"])], [np.round(values["found"])])
        stats = Stats(record, {name: values[name] for name in stats.values})
        return Likelihood(model, stats), False

    def _prior(self, numbers: Numbers) -> Prior:
        """Return the prior whose hyperparameters are among these inputs."""
        hyper, prior = with_prefix(numbers, "prior_"), self.joint.prior
        hyper = {name: value if value.ndim else float(value) for name, value in hyper.items()}
        ranges = {
            shape.name: shape.range_of(hyper[f"{shape.name}_mean"], hyper[f"{shape.name}_sd"])
            for shape in self.joint.shapes
        }
        total = prior.total.with_hyper(hyper, round(float(numbers["data_found"])))
        prior = prior.given(*(term.with_hyper(hyper) for term in prior.evidence))
        return replace(prior, total=total, rate=prior.rate.with_hyper(hyper), shapes=ranges)

    def joint_of(self, sampled: Sampled) -> tuple[Joint, tuple[str, ...]]:
        """Return the density that was sampled, and the posterior's list of what is `unknown`."""
        numbers = self.numbers | sampled.numbers
        likelihood, whole = self._likelihood(numbers)
        same = all(np.array_equal(numbers[name], value) for name, value in self.numbers.items())
        if self.joint.prior.for_the_default_model and not same:
            raise ModelError(
                "History, effort and lists were worked out for the data and prior that the model "
                "was built on, so pm.set_data cannot swap those. Build the model again."
            )
        joint = Joint.of(likelihood, self._prior(numbers))
        unknown = [] if whole else ["data"]
        if sampled.drawn or not sampled.own_priors:
            unknown.append("prior")
        return joint, tuple(unknown)

    def posterior(self, sampled: Sampled, seed: int) -> Posterior:
        joint, unknown = self.joint_of(sampled)
        nodes, count = sampled.theta, sampled.theta.log_size.size
        if drawn := with_prefix(sampled.drawn, "prior_total_"):
            hyper = with_prefix(joint.hyper, "total_") | drawn
            nodes = nodes.but(**{f"total_{name}": v for name, v in hyper.items()}).broadcast(count)
        nodes = joint.with_drawn_part(nodes, seed)
        posterior = self.kind(joint, "pymc", nodes, np.full(count, 1 / count), unknown=unknown)
        theta = posterior.complete(np.arange(count), np.random.default_rng([seed, 2]))
        tree = with_variables(sampled.tree, posterior.as_dataset(theta, shape_of(sampled.tree)))
        coordinates = {each.coordinate_name for each in self.parameters}
        shown = [name for name in tree["posterior"].data_vars if name not in coordinates]
        return replace(posterior, sampled=tree, diagnostics=diagnose(tree, shown))
