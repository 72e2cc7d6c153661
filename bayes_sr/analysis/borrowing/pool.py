"""Several releases or modules at once, each borrowing strength from the others."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayes_sr.analysis.borrowing.pool_inputs import Groups
from bayes_sr.analysis.borrowing.pool_of_curves import CurvePool
from bayes_sr.analysis.borrowing.pool_of_rates import RatePool
from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.arguments import check_level, check_seed
from bayes_sr.bayes import sampling
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.pooling.specification import Pooling
from bayes_sr.errors import ModelError
from bayes_sr.results import issued

if TYPE_CHECKING:
    import pymc as pm


def pool(
    data: Any,
    model: str | None = None,
    *,
    group: str | Sequence[str] | None = None,
    sizes: Any = None,
    prior: object = None,
    level: float = 0.95,
    fixed: Mapping[str, object] | None = None,
    seed: int | None = 0,
    draws: int = 2000,
    chains: int = 4,
) -> Pool:
    """Estimate the bugs remaining in several groups whose detection rates share a population.

    Args:
        data: a mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: "spectrum", which suits real releases and the default forecast; or Jelinski-Moranda,
            a periodic model or a finite NHPP. By default the textbook one for the data.
        group: the column that says which group a row is in, or a list of several.
        sizes: pool the totals too, in proportion to a size such as lines of code. A mapping by
            group name, a list in the groups' order, a file with those two columns, or "equal".
        prior: a text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.
        level: the probability of every interval.
        fixed: shapes to hold, such as {"c": 2}. Free shapes are common to all groups.
        seed: the same seed gives the same result.
        draws: for each chain of NUTS. A pool under spectrum has no chains.
        chains: the number of chains.

    Returns:
        A `Pool`, with the bugs of each group and of all together. It serves as the `history=` of a
        later release. Each reason for doubt is issued as a warning, and kept in its `warnings`.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.pool({"v1": v1, "v2": v2}, "spectrum").intervals().columns[:4].tolist()
        ['found', 'median', 'low', 'high']
    """
    level, seed = check_level(level), check_seed(seed)
    sampling.check_sampling(draws, chains)
    groups = Groups.of(data, model, group, sizes, prior, fixed)
    if not groups.share_a_law:
        return issued(CurvePool.of(groups, level, seed))
    pooling = Pooling(groups.hierarchy())
    # Chains enter the heavy tails seldom, so some need longer. A short run is meant to be quick.
    for thin in (1, 3) if draws >= 1000 else (1,):
        pooled = sampling.sample(
            pooling, draws=draws, chains=chains, seed=seed, accepts=(0.95, 0.99, 0.999), thin=thin
        )
        if pooled.diagnostics.long_enough:
            break
    return issued(RatePool.assemble(pooled, level))


def build_pool_model(
    data: Any,
    model: str | None = None,
    *,
    group: str | Sequence[str] | None = None,
    sizes: Any = None,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
) -> "pm.Model":
    """The model that `pool` samples, as a PyMC model with every group's total summed out.

    Args:
        data: a mapping of names to records; a list of records, paths or bundled names; a workbook;
            or one table with `group`. Use `read_groups` for other reading options.
        model: Jelinski-Moranda, a periodic model or a finite NHPP, but not "spectrum". By default
            the textbook one for the data.
        group: the column that says which group a row is in, or a list of several.
        sizes: pool the totals too, in proportion to a size such as lines of code. A mapping by
            group name, a list in the groups' order, a file with those two columns, or "equal".
        prior: a text such as "90% sure it is between 5 and 40", a distribution, or a list of these.
            One on the total holds for each group, and one on the rate for the typical rate.
        fixed: shapes to hold, such as {"c": 2}. Free shapes are common to all groups.

    Returns:
        A `pm.Model` that names each group's rate, `detected` and `expected_remaining`, and the
        population's parameters. `recover` turns its draws into a `Pool`.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.build_pool_model({"v1": v1, "v2": v2}).coords["group"]
        ('v1', 'v2')
    """
    groups = Groups.of(data, model, group, sizes, prior, fixed)
    if not groups.share_a_law:
        raise ModelError(
            "A pool under spectrum has no form in PyMC. Put each group in your own model with "
            "sr.observe, or pool under one of the papers' models."
        )
    hierarchy = groups.hierarchy()
    for note in hierarchy.notes:
        warnings.warn(note.warning, stacklevel=2)
    with hushed():
        from bayes_sr.bayes.graph.models import build

        return build(Pooling(hierarchy))
