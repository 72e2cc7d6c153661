"""The posterior of several datasets at once: that of a pool, or of a user's own PyMC model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes.compat import SAMPLER_GROUPS, for_arviz, groups_of
from bayes_sr.bayes.distributions import Counts, Shifted, tabulated
from bayes_sr.bayes.export import as_dataset, by_engine, on_log_scale, with_log_total
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import ModelError
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

_DRAWS = 40_000


@dataclass(frozen=True, eq=False, repr=False)
class Grouped(Mapping[str, Posterior]):
    """Each dataset's posterior by its name, and the bugs in all of them together.

    Attributes:
        aligned: whether they were sampled together, and so share each draw. If not, they are
            independent.
        sampled: the draws of the user's model, if there is one.
        known_sum: the bugs remaining in all, where that has been worked out already.
    """

    posteriors: Mapping[str, Posterior]
    aligned: bool
    sampled: "xr.DataTree | None" = None
    known_sum: Counts | None = None

    def __getitem__(self, name: str) -> Posterior:
        return self.posteriors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.posteriors)

    def __len__(self) -> int:
        return len(self.posteriors)

    def sample(self, n: int, rng: np.random.Generator) -> list[Theta]:
        """Return `n` draws for each dataset, as `Posterior.sample` gives them."""
        if not self.aligned:
            return [each.sample(n, rng) for each in self.values()]
        picks = next(iter(self.values())).picks(n, rng)
        return [each.in_batches(picks, rng) for each in self.values()]

    @property
    def finite(self) -> bool:
        return all(each.model.finite for each in self.values())

    @cached_property
    def remaining(self) -> Counts:
        """The bugs remaining in all the datasets together."""
        if endless := [name for name, each in self.items() if not each.model.finite]:
            raise ModelError(f"{endless[0]} has no finite total. Look at the others one by one.")
        if self.known_sum is not None:
            return self.known_sum
        if len(self) == 1:
            return next(iter(self.values())).remaining
        if self.sampled is not None:
            sums = self._stacked("remaining").sum("dataset").values.ravel()
        else:
            sums = self.remaining_draws().sum(axis=1)
        apart = math.prod(each.p_none_remaining for each in self.values())
        return tabulated(sums, float(np.mean(sums == 0)) if self.aligned else apart)

    def remaining_draws(self) -> Array:
        """Return draws of the bugs remaining, with the datasets on the last axis."""
        draws = self.sample(_DRAWS, np.random.default_rng(3))
        return np.column_stack([theta.remaining for theta in draws])

    @property
    def total(self) -> Counts:
        """The bugs found and not found, in all the datasets together."""
        return Shifted(self.remaining, sum(each.joint.likelihood.found for each in self.values()))

    def _stacked(self, variable: str) -> "xr.DataArray":
        import xarray as xr

        draws = {
            name: groups_of(each.sampled)["posterior"]
            for name, each in self.items()
            if each.model.finite
        }
        stacked = xr.concat([each[variable] for each in draws.values()], "dataset")
        return stacked.assign_coords(dataset=list(draws)).transpose(..., "dataset")

    def to_arviz(self, *, log_scale: bool = False) -> Any:
        """Each dataset's `total` and `remaining`. With your draws, also its data and LOO terms."""
        tree = self.groups()
        return for_arviz(on_log_scale(tree) if log_scale else tree)

    def groups(self) -> "xr.DataTree":
        """Return what `to_arviz` gives, as a DataTree whichever ArviZ is installed."""
        import xarray as xr

        if self.sampled is None:
            remaining, shape = self.remaining_draws(), (1, _DRAWS)
            totals = remaining + [each.joint.likelihood.found for each in self.values()]
            draws = as_dataset({"total": totals, "remaining": remaining}, shape, "group")
            draws = draws.merge(as_dataset({"system_remaining": remaining.sum(axis=1)}, shape))
            draws = with_log_total(draws.assign_coords(group=list(self)))
            worst = max(self.values(), key=lambda each: each.error or 0.0)
            return xr.DataTree.from_dict({"posterior": by_engine(draws, worst.engine, worst.error)})
        groups = {k: v for k, v in groups_of(self.sampled).items() if k in SAMPLER_GROUPS}
        if any(each.model.finite for each in self.values()):
            stacked = {name: self._stacked(name) for name in ("total", "remaining")}
            groups["posterior"] = with_log_total(groups["posterior"].assign(stacked))
        for name, each in self.items():
            for group, values in groups_of(each.groups()).items():
                if "new_bugs" in values:
                    own = values.rename(new_bugs=name, interval=f"{name}_interval")
                    groups[group] = groups.get(group, xr.Dataset()).merge(own)
        return xr.DataTree.from_dict(groups)

    def __repr__(self) -> str:
        return "\n".join(f"{name!r}: {each!r}" for name, each in self.items())
