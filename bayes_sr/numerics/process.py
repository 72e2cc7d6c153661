"""Settings for a process that is ours alone. The library leaves a user's process as it is."""

import atexit
import gc
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_sr.errors import BayesSRWarning


@contextmanager
def tuned() -> Iterator[None]:
    """Our warnings are silent within it, since whoever shows a result shows those too."""
    os.environ.setdefault("MPLBACKEND", "Agg")
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or Python spends half a second on garbage as it exits
    # Once glibc has freed a block this large, it reuses the memory of smaller arrays. Until then
    # it asks the system for each, which takes a twentieth of the time.
    np.empty(24 * 2**20, np.uint8)
    # Our matrices are small. More threads gain nothing, and double the time on a busy machine.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesSRWarning)
        yield
