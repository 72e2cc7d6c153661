"""`models` and `datasets`."""

from ..analysis.catalogue import list_models
from ..display import plain
from ..io import list_datasets
from ..views import catalogue
from . import options
from .output import emit


def models(json: options.Json = False) -> None:
    """List the models, and the data that each takes."""
    table = list_models()
    emit(json, lambda: plain(table.to_dict("records")), lambda: catalogue.models(table))


def datasets(json: options.Json = False) -> None:
    """List the bundled datasets, with their units and sources."""
    table = list_datasets()
    emit(json, lambda: plain(table.to_dict("records")), lambda: catalogue.datasets(table))
