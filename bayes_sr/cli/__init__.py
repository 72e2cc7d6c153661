"""The `bayes-sr` command. These modules parse arguments and leave the work to the library."""

from .app import main

__all__ = ["main"]
