"""The result of `pool`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.borrowing.bugs import Bugs, Group
from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.analysis.deciding.together import Together
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.compat import for_arviz
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.export import on_log_scale
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    as_figures,
    describe_data,
    messages,
    outputs,
    plain,
    whole,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Result, ABC):
    """What `pool` gives: several groups under one population. Print it for the answer in words.

    Attributes:
        groups: by name, each with the distributions `total` and `remaining`, with
            `p_none_remaining`, and with `alone`, the posterior from its own data.
        system: the `total`, `remaining` and `p_none_remaining` of all groups together.
        level: the probability of every interval.
        posterior: each group's pooled posterior, by its name.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> pooled = sr.pool({"v1": v1, "v2": v2}, "spectrum")
        >>> pooled.system.remaining.median > pooled.groups["v1"].remaining.median
        True
    """

    groups: Mapping[str, Group]
    system: Bugs
    level: float
    posterior: Grouped
    seed: int

    def intervals(self) -> "pd.DataFrame":
        """Each group's total number of bugs, pooled and alone."""
        import pandas as pd

        return pd.DataFrame(self.rows).set_index("group")

    def next_prior(self, size: float | None = None) -> PooledPrior:
        """A prior for one more group from this population, for `fit`, `forecast` and `plan`.

        `size` is that group's, if the totals were pooled by size.
        """
        prior = self.carried()
        return prior if size is None else prior.sized(size)

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr pool --json` prints. An unbounded or undefined number is None."""
        system = self.system
        groups = [
            {
                "name": row["group"],
                "data": describe_data(group.data),
                "open_bugs": open_figures(group.data),
                "size": group.size,
                "intervals": {
                    "bayes": [whole(row["low"]), whole(row["high"])],
                    "alone": [whole(row["alone_low"]), whole(row["alone_high"])],
                },
                "total_median": whole(row["median"]),
                "total_median_alone": whole(row["alone_median"]),
                "p_none_remaining": row["p_none_remaining"],
                "params": {k: as_figures(v) for k, v in self.parameters_of(g).items()},
                "resemblance": self.resemblance[row["group"]],
            }
            for g, (row, group) in enumerate(zip(self.rows, self.groups.values(), strict=True))
        ]
        return plain(
            {
                "format": JSON_FORMAT,
                "model": self.model,
                "level": self.level,
                "unit": self.unit,
                "groups": groups,
                "system": {
                    "faults_found": system.found,
                    "total_median": whole(system.total.median),
                    "intervals": {"bayes": [*map(whole, system.total.interval(self.level))]},
                    "p_none_remaining": system.p_none_remaining,
                },
                "population": {name: as_figures(each) for name, each in self.population.items()},
                "prior": self.prior,
                "diagnostics": self.diagnostics and self.diagnostics.to_dict(),
                "warnings": messages(self.findings),
            }
        )

    def to_arviz(self, *, log_scale: bool = False) -> Any:
        """The draws by group, and their companions, as the type that the installed ArviZ takes.

        With `log_scale`, `log10_total` replaces the long-tailed totals.
        """
        groups = self.tree()
        return for_arviz(on_log_scale(groups) if log_scale else groups)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's bugs remaining, pooled and alone, on `ax` or on new axes."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        low, high = self.system.remaining.interval(self.level)
        return (
            f"<Pool of {len(self.groups)} groups under {self.model}: {self.system.found:,} bugs "
            f"found, {self.system.remaining.median:,.0f} remain ({100 * self.level:g}% interval "
            f"{low:,.0f} to {high:,.0f})>"
        )

    @cached_property
    def ensemble(self) -> Together:
        """What decisions rest on."""
        return Together.of(self.posterior, self.system.remaining, self.seed, *self.findings)

    # What each kind of pool gives.

    @property
    @abstractmethod
    def model(self) -> str:
        """The name of the model that every group follows."""

    @property
    @abstractmethod
    def formula(self) -> str: ...

    @property
    @abstractmethod
    def unit(self) -> str | None: ...

    @property
    @abstractmethod
    def diagnostics(self) -> Diagnostics | None:
        """The chains' R-hat, ESS and divergences. None under "spectrum", which has no chains."""

    @property
    @abstractmethod
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""

    @property
    @abstractmethod
    def population(self) -> dict[str, Estimate]: ...

    @property
    @abstractmethod
    def resemblance(self) -> dict[str, dict[str, float]]: ...

    @property
    @abstractmethod
    def shared(self) -> str:
        """A sentence on what is pooled."""

    @abstractmethod
    def parameters_of(self, group: int) -> dict[str, Estimate]: ...

    @abstractmethod
    def carried(self) -> PooledPrior: ...

    def tree(self) -> Any:
        """The draws, as a DataTree."""
        return self.posterior.groups()

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        shares, rows = interval_shares(self.level), []
        keys = ("median", "low", "high")
        for name, group in self.groups.items():
            alone = group.alone.total.quantile(shares) if group.alone else np.full(3, math.nan)
            rows.append(
                {
                    "group": name,
                    "found": group.found,
                    **dict(zip(keys, group.total.quantile(shares).tolist(), strict=True)),
                    "p_none_remaining": group.p_none_remaining,
                    **{f"alone_{k}": v for k, v in zip(keys, alone.tolist(), strict=True)},
                }
            )
        return rows
