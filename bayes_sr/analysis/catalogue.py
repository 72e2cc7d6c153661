"""The registered models as a table."""

from typing import TYPE_CHECKING

from bayes_sr.models import Model, all_models
from bayes_sr.models.curves import Curve

if TYPE_CHECKING:
    import pandas as pd


def _family(model: Model) -> str:
    if model.counts_faults:
        return "fault count"
    if isinstance(model, Curve):
        return "NHPP" if model.finite else "NHPP, no total"
    return "no total"


def list_models() -> "pd.DataFrame":
    """List the models that `model=` can name, with any that you registered.

    Returns:
        A DataFrame of each model's name, family, data, formula, parameters, aliases and source.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.list_models().set_index("name").loc["goel-okumoto", "aliases"]
        ['go', 'exponential', 'exp']
    """
    import pandas as pd

    return pd.DataFrame(
        {
            "name": model.name,
            "family": _family(model),
            "data": list(model.kinds),
            "formula": model.formula,
            "parameters": list(model.parameter_names),
            "aliases": list(model.aliases),
            "source": model.source,
        }
        for model in all_models()
    )
