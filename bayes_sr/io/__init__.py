"""Files to records, and results to and from files."""

from .datasets import list_datasets, load_dataset, resolve
from .groups import read_groups
from .reading.api import read
from .writing import write_record, write_table

__all__ = [
    "list_datasets",
    "load_dataset",
    "read",
    "read_groups",
    "resolve",
    "write_record",
    "write_table",
]
