"""Whether a sampler's chains can be trusted, by ArviZ's rank-based statistics."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes.distributions import Counts
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.numerics.arrays import Array, quiet

if TYPE_CHECKING:
    import xarray as xr

_MOST_R_HAT, _LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The convergence statistics of a sample.

    Attributes:
        variables: for each variable, its `r_hat`, `ess_bulk`, `ess_tail` and `mcse_median`. The
            error is that of the median because a total's mean can be infinite.
        divergences: the number of divergent transitions.
        draws: the number of draws in all the chains.
    """

    variables: Mapping[str, Mapping[str, float]]
    divergences: int
    draws: int

    def _extreme(self, key: str, pick: Any) -> float:
        values = [row[key] for row in self.variables.values() if not math.isnan(row[key])]
        return float(pick(values, default=math.nan))

    @property
    def r_hat_max(self) -> float:
        return self._extreme("r_hat", max)

    @property
    def ess_bulk_min(self) -> float:
        return self._extreme("ess_bulk", min)

    @property
    def ess_tail_min(self) -> float:
        return self._extreme("ess_tail", min)

    @property
    def ess_min(self) -> float:
        return min(self.ess_bulk_min, self.ess_tail_min)

    @property
    def _chains_agree(self) -> bool:
        return self.r_hat_max <= _MOST_R_HAT

    @property
    def long_enough(self) -> bool:
        """Whether the chains agree, and hold enough independent draws."""
        return self._chains_agree and self.ess_min >= _LEAST_ESS

    def to_dict(self) -> dict[str, Any]:
        return {
            "r_hat_max": self.r_hat_max,
            "ess_bulk_min": self.ess_bulk_min,
            "ess_tail_min": self.ess_tail_min,
            "divergences": self.divergences,
            "draws": self.draws,
            "variables": {name: dict(row) for name, row in self.variables.items()},
        }

    def findings(self) -> list[Finding]:
        """Return a warning for each sign that the sample cannot be trusted."""
        texts = []
        if not self._chains_agree:
            texts.append(
                f"The chains disagree (R-hat {self.r_hat_max:.3f}, above {_MOST_R_HAT}), so the "
                "sampled intervals cannot be trusted. Raise --draws."
            )
        if (least := self.ess_min) < _LEAST_ESS:
            texts.append(
                f"The draws are worth only {least:,.0f} independent ones, below {_LEAST_ESS}, so "
                "the ends of the sampled intervals are noisy. Raise --draws."
            )
        if self.divergences:
            texts.append(
                f"{self.divergences} of {self.draws:,} transitions diverged, so the sampler may "
                "have missed part of the posterior. Compare with the grid, or use a firmer prior."
            )
        return noted(Kind.INACCURATE, texts)


@quiet()
def diagnose(tree: "xr.DataTree", names: Iterable[Any]) -> Diagnostics:
    """Return the diagnostics of the named posterior variables, element by element."""
    from arviz_stats.base import array_stats

    posterior, rows = tree["posterior"].to_dataset(), {}
    for name in names:
        variable = posterior[name].transpose(..., "chain", "draw")
        for index in np.ndindex(variable.shape[:-2]):
            draws = variable.values[index].astype(float)
            if np.ptp(draws) == 0:
                continue
            if len(draws) == 1:  # R-hat can then only compare the chain's halves
                draws = draws[0, draws.size % 2 :].reshape(2, -1)
            places = zip(variable.dims, index, strict=False)
            labels = [str(variable[dim].values[i]) for dim, i in places]
            rows[f"{name}[{', '.join(labels)}]" if labels else str(name)] = {
                "r_hat": float(array_stats.rhat(draws)),
                "ess_bulk": float(array_stats.ess(draws, method="bulk")),
                "ess_tail": float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
                "mcse_median": float(array_stats.mcse(draws, method="median")),
            }
    stats = tree.children.get("sample_stats")
    diverged = int(stats["diverging"].sum()) if stats is not None and "diverging" in stats else 0
    return Diagnostics(rows, diverged, posterior.sizes["chain"] * posterior.sizes["draw"])


@quiet()
def disagreement(draws: Array, exact: Counts, exact_ess: float = math.inf) -> float:
    """Return how far draws of a count are from its exact distribution, in Monte Carlo errors.

    `draws` has the shape (chains, draws). The result is the largest gap between the two CDFs at the
    2.5%, 50% and 97.5% points. If `exact` comes from draws too, `exact_ess` is their effective
    size.
    """
    from arviz_stats.base import array_stats

    gaps = []
    for mark in exact.quantile([0.025, 0.5, 0.975]):
        below, share = (draws <= mark).astype(float), float(exact.cdf(mark))
        ess = float(array_stats.ess(below, method="mean")) if np.ptp(below) else below.size
        error = math.sqrt(share * (1 - share) * (1 / ess + 1 / exact_ess)) + 1 / ess
        gaps.append(abs(below.mean() - share) / error)
    return max(gaps)
