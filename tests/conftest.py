import gc
import os
from dataclasses import replace

import pytest

# Tests run side by side and draw on no screen.
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Small graphs that run once are quicker in Python than through the C compiler.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
gc.set_threshold(50_000)

_posteriors = {}


def pytest_collection_finish():
    gc.freeze()  # what was imported stays, so the collector need not keep looking through it


@pytest.fixture(autouse=True)
def _each_posterior_once(request, monkeypatch):
    """Many tests fit one model to the same data, prior and seed, and so share the particles."""
    from bayes_sr.bayes import particles

    def shared(joint, *rest, run=particles.particle_posterior, **options):
        model, prior = joint.likelihood.model, joint.prior
        numbers = [(name, value.tobytes()) for name, value in joint.numbers.items()]
        key = model.name, repr(prior.rate), type(prior.total), *rest, *options.items(), *numbers
        if key not in _posteriors:
            _posteriors[key] = run(joint, *rest, **options)
        joint = replace(joint, likelihood=joint.likelihood.condensed())
        return replace(_posteriors[key], joint=joint)

    if not request.node.get_closest_marker("afresh"):
        monkeypatch.setattr(particles, "particle_posterior", shared)


@pytest.fixture(scope="session")
def browser():
    from browsing import chromium

    with chromium() as launched:
        yield launched
