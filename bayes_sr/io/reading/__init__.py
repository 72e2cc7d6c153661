"""From a file, as its owner saved it, to a record."""

from .api import read, read_groups

__all__ = ["read", "read_groups"]
